import { mayWrite } from '../engine/writes/is-write.js';
import { findOffence, innermostVerb } from '../sandbox/statement-rules.js';
import type { Plan, Statement, TableReference } from '../transpile/plan.js';

export const OWN_WRITES = 'it may write to an API, and the journal of writes is on this machine';

/** Table functions that read files, or describe the DuckDB that they run in. */
const LOCAL_FUNCTION =
  /^(?:read_\w+|parquet_\w+|glob|sniff_csv|query_table|duckdb_(?:settings|extensions|secrets|temporary_files)|which_secret)$/i;
/** DuckDB takes such a name for a file, with or without quotes. */
const FILE_NAME = /[/\\]|\.(?:csv|tsv|json|jsonl|ndjson|parquet|gz|zst|db|duckdb|ddb|xlsx)"?$/i;

/** Why only the client could run its script, if that is so. `localTables` are the names that it has files for. */
export function findLocalNeed(plan: Plan, localTables: readonly string[]): string | undefined {
  if (plan.dataHints[0]) return `the script reads the local file ${plan.dataHints[0].path}`;
  for (const statement of plan.statements) {
    const reader = localSource(statement) ?? localReference(statement, plan.text, localTables);
    if (reader !== undefined) return `${reader} needs this machine's files`;
    const offence = findOffence(statement);
    if (offence) return `a server does not run ${offence.what.replace(/,$/, '')}`;
  }
  return undefined;
}

/**
 * Only its request shows whether a POST writes. A write of the first statement is refused before anything is printed,
 * and the script is handed back then. One of a later statement would be found too late.
 */
export function findLateWrite({ statements }: Plan): string | undefined {
  return statements.slice(1).some(({ sources }) => sources.some(({ web }) => mayWrite(web))) ? OWN_WRITES : undefined;
}

function localSource({ sources, tokens }: Statement): string | undefined {
  if (tokens.key(innermostVerb(tokens)) === 'COPY') return 'COPY';
  return sources.find(({ web }) => web.local || web.form.some(({ kind }) => kind === 'file'))?.name;
}

function localReference({ references }: Statement, text: string, localTables: readonly string[]): string | undefined {
  const spelling = ({ span }: TableReference): string => text.slice(span.start, span.end);
  const found = references.find((reference) => {
    const { kind, name, target } = reference;
    if (kind === 'function') return LOCAL_FUNCTION.test(name);
    return (
      !target && (kind === 'string' || FILE_NAME.test(spelling(reference)) || localTables.includes(name.toLowerCase()))
    );
  });
  return found && (found.kind === 'function' ? `${found.name}()` : `the table ${spelling(found)}`);
}
