import { sqlName } from '../../catalog/table-info.js';
import { printSql } from '../commands/explain-command.js';
import type { Invocation } from '../invocation.js';
import { changesData, readRequest, study } from './study.js';
import { writeScript } from './write-script.js';

export async function probeCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const request = await readRequest(args, invocation);
  const found = await study(request, invocation);
  if (found.kind === 'document') {
    invocation.terminal.say(
      'This is an OpenAPI document. To declare a table for each of its operations, write sqlx add NAME in place of sqlx probe.',
    );
    return;
  }
  if (changesData(request))
    invocation.notify(
      'warning',
      `The ${request.method} was not sent, since it would change data. The script sends it.`,
    );
  const name = sqlName(found.name);
  await printSql(writeScript(name, [...found.request, ...found.reading], found.comments), invocation);
  for (const note of found.notes) invocation.notify('note', note);
}
