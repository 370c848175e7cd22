import { sqlName } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { decodeText } from '../../core/files/text-file.js';
import { counted } from '../../core/quantity.js';
import { typeSql } from '../../duckdb/column-type.js';
import type { Sample } from '../../engine/check/sample.js';
import type { Probed } from '../../engine/commands/probe.js';
import { printable } from '../../output/terminal-text.js';
import { nameForUrl } from '../../transpile/inline-source.js';
import type { Invocation } from '../invocation.js';
import { readInput } from '../read-script.js';
import { type CurlRequest, parseCurl, USAGE_HINT } from './curl.js';
import { doubtfulPlaces, hideSecrets } from './secret-variables.js';
import { shellWords } from './shell-words.js';
import { requestClauses, writeScript } from './write-script.js';

/** A source that makes a request and reads all of its rows. */
export interface Study {
  readonly kind: 'source';
  readonly name: string;
  /** The clauses that make the request, with a variable for each secret. */
  readonly request: readonly string[];
  /** The clauses that say how to read the responses. */
  readonly reading: readonly string[];
  /** What each variable is to hold. */
  readonly comments: readonly string[];
  /** What to tell the user once the source is written. */
  readonly notes: readonly string[];
}

const AUTO_RECORDS = 'JSON_PATH AUTO';
const AUTO_PAGES = 'PAGINATE AUTO';
const SAMPLE_PAGES = 2;
const CURL = /^curl(?:\.exe)?$/i;
const NAME_WIDTH = 40;

export function changesData({ method = '' }: CurlRequest): boolean {
  return /^(?:PUT|PATCH|DELETE)$/.test(method);
}

/** Sends a request, unless it would change data, and describes its first pages on stderr. */
export async function study(given: CurlRequest, invocation: Invocation): Promise<Study | Exclude<Probed, Sample>> {
  for (const ignored of given.ignored) invocation.notify('warning', `The script does not honour ${ignored}`);
  const env = { ...invocation.env, ...invocation.runOptions.vars };
  const { request, variables } = hideSecrets(given, env);
  const source: Study = {
    kind: 'source',
    name: nameForUrl(request.url),
    request: requestClauses(request, env),
    reading: [AUTO_RECORDS],
    comments: variables.map(({ name, place }) => `Set ${name} to ${place}.`),
    notes: [
      ...variables
        .filter(({ name, value }) => env[name] !== value)
        .map(({ name, place }) => `The script takes ${place} from \${${name}}. Export it first.`),
      ...doubtfulPlaces(request).map(
        (place) => `The ${place} keeps a value that looks random. If it may be a secret, put a variable there.`,
      ),
    ],
  };
  if (changesData(request)) return source;

  const engine = await invocation.engine();
  const clauses = [...source.request, AUTO_RECORDS, `${AUTO_PAGES} (max_pages = ${SAMPLE_PAGES})`];
  const text = writeScript(sqlName(source.name), clauses);
  const secrets = Object.fromEntries(variables.map(({ name, value }) => [name, value]));
  invocation.progress?.start();
  const sample = await engine.probe({ text, file: 'probe' }, invocation.runOptions, secrets);
  invocation.progress?.stop();
  if (sample.kind === 'document') return sample;
  for (const { message } of sample.warnings) invocation.notify('warning', engine.redact(message));
  if (!invocation.flags.quiet) invocation.terminal.say(engine.redact(describe(sample)));
  return { ...source, reading: clausesFor(sample, (clause) => engine.redact(clause)) };
}

/** Reads the request from the arguments, from one argument that holds the whole command, or from stdin. */
export async function readRequest(
  args: readonly string[],
  { terminal, signal, flags }: Invocation,
): Promise<CurlRequest> {
  const [first = '-'] = args;
  if (args.length === 0 && terminal.isInteractive)
    terminal.say('Paste a URL or a curl command, and then press Enter and Ctrl-D.');
  const text = first === '-' ? decodeText(await readInput(signal), 'stdin', 'USAGE').trim() : first;
  const words = args.length > 1 ? args : /^\S*$|^https?:.*$/i.test(text) ? [text] : shellWords(text);
  const [command = ''] = words;
  const isUrl = words.length === 1 && /^(?:https?:\/\/|\$\{)/i.test(command);
  if (!isUrl && !CURL.test(command))
    throw new SqlxError('USAGE', 'A request is one http: or https: URL, or a curl command', { hint: USAGE_HINT });
  const headers = (flags.header ?? []).flatMap((header) => ['-H', header]);
  return parseCurl([...headers, ...(isUrl ? ['--globoff', ...words] : words.slice(1))]);
}

/** The clauses that the sample found. One stays AUTO if the sample was inconclusive, or if it would hold a secret. */
function clausesFor(sample: Sample, redact: (text: string) => string): string[] {
  const isUnsettled = sample.table.rowCount === 0 || sample.warnings.length > 0;
  const choose = (clause: string | undefined, auto: string): string[] => {
    if (clause === undefined) return isUnsettled ? [auto] : [];
    return [redact(clause) === clause ? clause : auto];
  };
  return [...choose(sample.recordsClause, AUTO_RECORDS), ...choose(sample.pagingClause, AUTO_PAGES)];
}

function describe(sample: Sample): string {
  const { columns, pages } = sample;
  const rows = sample.table.rowCount;
  const names = columns.map(({ name }) => printable(name));
  const width = Math.min(NAME_WIDTH, Math.max(0, ...names.map(({ length }) => length)));
  return [
    `Read ${counted(rows, 'row')} from ${counted(pages, 'page')}, with ${counted(columns.length, 'column')}${rows > 0 ? ':' : '.'}`,
    ...columns.map(
      ({ type }, index) => `  ${names[index]?.padEnd(width)}  ${type ? printable(typeSql(type)) : 'only NULL'}`,
    ),
    describeWhole(sample),
  ].join('\n');
}

function describeWhole({ table, pages, hasNextPage, total, totalPages, warnings }: Sample): string {
  const stated = total === undefined ? 'The API gives no total' : `The API gives a total of ${counted(total, 'row')}`;
  if (hasNextPage) {
    const requests = totalPages ? counted(totalPages, 'request') : `more than ${counted(pages, 'request')}`;
    return `${stated}. The whole will take ${requests}.`;
  }
  if (warnings.length > 0) return `${stated}. There may be more than was read.`;
  return `That is the whole: a total of ${counted(table.rowCount, 'row')}, in ${counted(pages, 'request')}.`;
}
