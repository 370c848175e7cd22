import { SqlxError } from '../core/error.js';
import { printSql } from './explain-command.js';
import type { Invocation } from './invocation.js';
import { readScript } from './read-script.js';

export async function templateCommand(
  action: string | undefined,
  args: readonly string[],
  invocation: Invocation,
): Promise<void> {
  if (action !== 'expand') throw new SqlxError('USAGE', `There is no command sqlx template ${action}`);
  const engine = await invocation.engine();
  const { plan } = await engine.prepare(await readScript(args, invocation), invocation.runOptions);
  await printSql(engine.redact(plan.text), invocation);
}
