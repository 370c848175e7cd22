import { withCandidates } from '../../catalog/openapi/sources-file.js';
import { describeDeclarations, type TableInfo } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { suggest } from '../../core/suggestion.js';
import type { Finding } from '../../engine/check/checker.js';
import type { Invocation } from '../invocation.js';
import { chooseDestination, showListing, textColumns } from '../results.js';
import { parseName, readSchemaFile, type SchemaFile, writeSchemaFile } from './schema-file.js';

const USAGE = 'sqlx check NAME, or sqlx check NAME.TABLE';

export async function checkCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { schema, table } = parseName(args.join(' '), USAGE);
  const destination = await chooseDestination(invocation);
  const file = await readSchemaFile(schema, invocation);
  if (file.text === '')
    throw new SqlxError('USAGE', `There is no ${file.path}`, { hint: `sqlx add ${schema} DOCUMENT writes one.` });
  const isChosen = (info: TableInfo): boolean => !table || info.table.toLowerCase() === table.toLowerCase();
  if (table && !file.tables.some(isChosen)) {
    const names = file.tables.map((info) => info.table);
    throw new SqlxError('USAGE', `${file.path} has no table ${table}`, {
      hint: suggest(table, names, 'Its tables'),
    });
  }

  const text = withCandidates(file.text, file.tables.filter(isChosen));
  const tables = describeDeclarations(text, file.path, schema);
  const findings: Finding[] = [];
  const { runOptions, progress } = invocation;
  const request = {
    tables,
    chosen: tables.filter(isChosen),
    keys: runOptions.vars ?? {},
    onFinding: (finding: Finding) => findings.push(finding),
  };
  const engine = await invocation.engine();
  progress?.start();
  try {
    await engine.check(request, { ...runOptions, sourceTexts: { [schema.toLowerCase()]: text } });
  } finally {
    // What was found before a limit or a failure still holds.
    progress?.stop();
    if (findings.length > 0 && !invocation.signal.aborted) {
      const rows = findings.map(({ table, filter, result, detail }) => [
        table,
        filter?.replace(/^WHEN | SEND .*/g, '') ?? null,
        result,
        detail,
      ]);
      await conclude(findings, file, invocation);
      await showListing(
        invocation,
        () => ({ columns: textColumns('table', 'filter', 'result', 'detail'), rows }),
        destination,
      );
    }
  }
}

/** Turns on the candidates that passed, if asked to, and fails for an active filter that loses rows. */
async function conclude(findings: readonly Finding[], file: SchemaFile, invocation: Invocation): Promise<void> {
  const isActive = ({ table, filter }: Finding): boolean =>
    file.tables.some(({ name, filters }) => name === table && filters.some(({ written }) => written === filter));
  const proved = findings.filter((finding) => finding.result === 'passes' && !isActive(finding));
  const isProved = (name: string, written: string): boolean =>
    proved.some(({ table, filter }) => table === name && filter?.slice('WHEN'.length) === written.slice('WHEN'.length));
  const filters = counted(proved.length, 'filter');
  if (invocation.flags.write) await writeSchemaFile(file, withCandidates(file.text, file.tables, isProved));
  if (proved.length > 0)
    invocation.notify(
      'note',
      invocation.flags.write ? `Turned on ${filters} in ${file.path}.` : `--write would turn on ${filters}.`,
    );
  for (const { table, filter, result } of findings.filter(isActive)) {
    if (result === 'loses rows') invocation.exitCode = 3;
    if (result === 'loses rows' || result === 'changes rows')
      invocation.notify('warning', `${table} has ${filter}, which ${result}. Remove it from ${file.path}.`);
  }
}
