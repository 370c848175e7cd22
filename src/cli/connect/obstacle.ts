import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { filesNamed } from '../../engine/local-tables.js';
import { findOffence, innermostVerb } from '../../server/statement-rules.js';
import type { Plan, Statement, TableReference } from '../../transpile/plan.js';
import type { Job } from './run-on-server.js';

/** Table functions that read files, or describe the DuckDB that they run in. */
const LOCAL_FUNCTION =
  /^(?:read_\w+|parquet_\w+|glob|sniff_csv|query_table|duckdb_(?:settings|extensions|secrets|temporary_files)|which_secret)$/i;
/** DuckDB takes such a name for a file, with or without quotes. */
const FILE_NAME = /[/\\]|\.(?:csv|tsv|json|jsonl|ndjson|parquet|gz|zst|db|duckdb|ddb|xlsx)"?$/i;

/** Why the flags alone keep a run on this machine, if they do. */
export function flagObstacle({ invocation: { flags }, destination: { file } }: Job): string | undefined {
  if (flags.db !== undefined) return '--db names a local file';
  if (flags.table) return '--table names a local file';
  return file && !isReplaceable(file.path) ? `${file.path} is not a regular file` : undefined;
}

/** Why a server could not give what a direct run would, if it could not. */
export function scriptObstacle(plan: Plan, { script, invocation }: Job): string | undefined {
  if (plan.dataHints[0]) return `the script reads the local file ${plan.dataHints[0].path}`;
  const folder = script.path === undefined ? invocation.cwd : dirname(script.path);
  for (const statement of plan.statements) {
    const reader = localSource(statement) ?? localReference(statement, plan.text, folder);
    if (reader !== undefined) return `${reader} needs this machine's files`;
    const offence = findOffence(statement);
    if (offence) return `a server does not run ${offence.what.replace(/,$/, '')}`;
  }
  return undefined;
}

/** Whether running it twice could do anything twice. */
export function hasEffects({ statements }: Plan): boolean {
  return statements.some(({ sources }) => sources.some(({ web }) => web.method !== 'GET'));
}

/** A regular file, or none yet. What has gone into any other cannot be taken back if the server is lost. */
function isReplaceable(path: string): boolean {
  const isRegular = statSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
  return isRegular && !/^\/(?:dev\/(?:fd\/|std)|proc\/)/.test(path);
}

function localSource({ sources, tokens }: Statement): string | undefined {
  if (tokens.key(innermostVerb(tokens)) === 'COPY') return 'COPY';
  return sources.find(({ web }) => web.local || web.form.some(({ kind }) => kind === 'file'))?.name;
}

function localReference({ references }: Statement, text: string, folder: string): string | undefined {
  const spelling = ({ span }: TableReference): string => text.slice(span.start, span.end);
  const found = references.find((reference) => {
    const { kind, name, target } = reference;
    if (kind === 'function') return LOCAL_FUNCTION.test(name);
    return !target && (kind === 'string' || FILE_NAME.test(spelling(reference)) || filesNamed(name, folder).length > 0);
  });
  return found && (found.kind === 'function' ? `${found.name}()` : `the table ${spelling(found)}`);
}
