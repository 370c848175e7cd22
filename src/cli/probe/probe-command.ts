import { SqlxError } from '../../core/error.js';
import { decodeText } from '../../core/files/text-file.js';
import { counted } from '../../core/quantity.js';
import type { Database } from '../../duckdb/database.js';
import { quoteName } from '../../duckdb/quote.js';
import type { Sample } from '../../engine/commands/probe.js';
import { printable } from '../../output/terminal-text.js';
import { nameForUrl } from '../../transpile/inline-source.js';
import { printSql } from '../commands/explain-command.js';
import type { Invocation } from '../invocation.js';
import { readInput } from '../read-script.js';
import { type CurlRequest, parseCurl, USAGE_HINT } from './curl.js';
import { doubtfulPlaces, hideSecrets } from './secret-variables.js';
import { shellWords } from './shell-words.js';
import { writeScript } from './write-script.js';

const AUTO_RECORDS = 'JSON_PATH AUTO';
const AUTO_PAGES = 'PAGINATE AUTO';
const SAMPLE_PAGES = 2;
const CURL = /^curl(?:\.exe)?$/i;
const NAME_WIDTH = 40;

export async function probeCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const given = await readRequest(args, invocation);
  for (const ignored of given.ignored) invocation.notify('warning', `The script does not honour ${ignored}`);
  const env = { ...invocation.env, ...invocation.runOptions.vars };
  const { request, variables } = hideSecrets(given, env);
  const engine = await invocation.engine();
  const name = await sqlName(nameForUrl(request.url), await engine.database());
  const comments = variables.map(({ name, place }) => `Set ${name} to ${place}.`);
  const scriptWith = (clauses: readonly string[]): string => writeScript({ name, request, clauses, comments, env });

  let clauses = [AUTO_RECORDS];
  if (/^(?:PUT|PATCH|DELETE)$/.test(request.method ?? '')) {
    invocation.notify(
      'warning',
      `The ${request.method} was not sent, since it would change data. The script sends it.`,
    );
  } else {
    const text = scriptWith([AUTO_RECORDS, `${AUTO_PAGES} (max_pages = ${SAMPLE_PAGES})`]);
    const secrets = Object.fromEntries(variables.map(({ name, value }) => [name, value]));
    invocation.progress?.start();
    const sample = await engine.probe({ text, file: 'probe' }, invocation.runOptions, secrets);
    invocation.progress?.stop();
    for (const { message } of sample.warnings) invocation.notify('warning', engine.redact(message));
    if (!invocation.flags.quiet) invocation.terminal.say(engine.redact(describe(sample)));
    clauses = clausesFor(sample, (clause) => engine.redact(clause));
  }
  await printSql(scriptWith(clauses), invocation);
  for (const { name, value, place } of variables)
    if (env[name] !== value) invocation.notify('note', `The script takes ${place} from \${${name}}. Export it first.`);
  for (const place of doubtfulPlaces(request))
    invocation.notify(
      'note',
      `The ${place} keeps a value that looks random. If it may be a secret, put a variable there.`,
    );
}

/** Reads the request from the arguments, from one argument that holds the whole command, or from stdin. */
async function readRequest(args: readonly string[], { terminal, signal }: Invocation): Promise<CurlRequest> {
  const [first = '-'] = args;
  if (args.length === 0 && terminal.isInteractive)
    terminal.say('Paste a URL or a curl command, and then press Enter and Ctrl-D.');
  const text = first === '-' ? decodeText(await readInput(signal), 'stdin', 'USAGE').trim() : first;
  const words = args.length > 1 ? args : /^\S*$|^https?:.*$/i.test(text) ? [text] : shellWords(text);
  const [command = ''] = words;
  const isUrl = words.length === 1 && /^(?:https?:\/\/|\$\{)/i.test(command);
  if (!isUrl && !CURL.test(command))
    throw new SqlxError('USAGE', 'sqlx probe takes one http: or https: URL, or a curl command', { hint: USAGE_HINT });
  return parseCurl(isUrl ? words : words.slice(1));
}

async function sqlName(name: string, database: Database): Promise<string> {
  const keywords = await database.rows(
    "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category <> 'unreserved'",
  );
  return keywords.flat().includes(name.toLowerCase()) ? quoteName(name) : name;
}

/** The clauses that the sample found. One stays AUTO if the sample was inconclusive, or if it would hold a secret. */
function clausesFor(sample: Sample, redact: (text: string) => string): string[] {
  const isUnsettled = sample.rows === 0 || sample.warnings.length > 0;
  const choose = (clause: string | undefined, auto: string): string[] => {
    if (clause === undefined) return isUnsettled ? [auto] : [];
    return [redact(clause) === clause ? clause : auto];
  };
  return [...choose(sample.recordsClause, AUTO_RECORDS), ...choose(sample.pagingClause, AUTO_PAGES)];
}

function describe(sample: Sample): string {
  const { columns, rows, pages } = sample;
  const names = columns.map(({ name }) => printable(name));
  const width = Math.min(NAME_WIDTH, Math.max(0, ...names.map(({ length }) => length)));
  return [
    `Read ${counted(rows, 'row')} from ${counted(pages, 'page')}, with ${counted(columns.length, 'column')}${rows > 0 ? ':' : '.'}`,
    ...columns.map(({ type }, index) => `  ${names[index]?.padEnd(width)}  ${printable(type)}`),
    describeWhole(sample),
  ].join('\n');
}

function describeWhole({ rows, pages, hasNextPage, total, totalPages, warnings }: Sample): string {
  const stated = total === undefined ? 'The API gives no total' : `The API gives a total of ${counted(total, 'row')}`;
  if (hasNextPage) {
    const requests = totalPages ? counted(totalPages, 'request') : `more than ${counted(pages, 'request')}`;
    return `${stated}. The whole will take ${requests}.`;
  }
  if (warnings.length > 0) return `${stated}. There may be more than was read.`;
  return `That is the whole: a total of ${counted(rows, 'row')}, in ${counted(pages, 'request')}.`;
}
