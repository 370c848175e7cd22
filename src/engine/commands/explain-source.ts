import { chooseLifetime } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import { formatJsonPath } from '../../core/json/json-path.js';
import { counted } from '../../core/quantity.js';
import { isCredentialHeader } from '../../core/secrets.js';
import { formatTarget } from '../../fetch/paging/target.js';
import { KEY_ROW } from '../../transpile/clauses/key-slots.js';
import { reach, sourceSteps } from '../../transpile/dependencies.js';
import { cookieLoginOf } from '../../transpile/logins.js';
import type { Value, WebSource } from '../../transpile/plan.js';
import { describeLifetime, statusLine } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { shownUrl } from '../source/request/request-identity.js';
import { NotFetched } from '../source/source-loader.js';
import type { ResolvedSource } from '../source/types.js';
import type { OpenStatement } from '../statement/open-statement.js';
import { WHOLE } from '../tables/scan.js';

const SHOWN_REQUESTS = 20;
const BODY_CHARACTERS = 200;
/** Any origin will do for the rules that need no URL. */
const UNKNOWN_URL = 'https://unknown.invalid/';

/** One line of comment. Nothing in `text` can end it, or reach a terminal as a control. */
export function comment(text: string): string {
  return `-- ${text.replace(/\s*[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+\s*/g, ' ')}\n`;
}

/** Lines of comment on a source's request, its place in the order, and its cache state. */
export async function describeSource(
  source: WebSource,
  { statement, sources, scanOf }: OpenStatement,
  services: Pick<Services, 'policy' | 'reporter' | 'clock' | 'settings'>,
): Promise<string[]> {
  const { policy, reporter } = services;
  const isLogin = sources.logins.has(source);
  const cookieLogin = cookieLoginOf(statement, source);
  const isResolved = !policy.writes || sources.results.has(source);
  const resolved = isResolved
    ? await scanOf(source)
        .then((scan) => sources.resolve(source, scan))
        .catch((error: unknown) => ({ error }))
    : { error: undefined };
  const result = sources.results.get(source);
  const needs = reach(statement, source.body).sources.map(({ name }) => name);
  const isUsed =
    sources.demanded.includes(source) ||
    statement.sources.some(({ body }) => reach(statement, body).sources.includes(source));
  const steps = sourceSteps(statement);
  const lines = [
    ...requestLines(source, 'requests' in resolved ? resolved : undefined),
    !source.declared &&
      [...steps].some(([{ declared }, step]) => !declared && step > 1) &&
      `Step ${steps.get(source)}${needs.length > 0 ? `, after ${needs.join(' and ')}` : ''}`,
    result
      ? statusLine(source.name, result.status)
      : !policy.writes && whyUnresolved(source, isLogin, 'error' in resolved ? resolved.error : undefined, services),
    !isUsed && 'Nothing reads it, so it is not fetched',
    cookieLogin && `Sends the cookies of ${cookieLogin.name}`,
    isLogin && 'A login, since its response feeds a credential',
  ];
  return lines.flatMap((line) => (line ? comment(reporter.redact(line)) : []));
}

function requestLines(source: WebSource, resolved: ResolvedSource | undefined): (string | undefined)[] {
  const { url, method, headers, params, body, form, pagination, incremental, forEach, local } =
    resolved?.spec ?? source.web;
  const { requests = [], scan = WHOLE } = resolved ?? {};
  const isEach = forEach && forEach.alias !== KEY_ROW;
  const listed = isEach ? [] : requests.slice(0, SHOWN_REQUESTS);
  const shown = ({ written }: Value): string =>
    written.length > BODY_CHARACTERS ? `${written.slice(0, BODY_CHARACTERS)}…` : written;
  const rows = resolved?.rows ? `each of ${counted(resolved.rows.rowCount, 'row')}` : 'each row';
  return [
    ...listed.map(({ outline }) => `${outline.method} ${scan.narrow ? outline.url : shownUrl(source.web, outline)}`),
    listed.length === 0 ? `${local ? 'Read' : method} ${url.written}` : undefined,
    listed.length > 0 && requests.length > listed.length
      ? `And ${counted(requests.length - listed.length, 'more request')}`
      : undefined,
    ...(listed.length > 0 ? [] : params.map(({ name, value }) => `Parameter ${name} = ${shown(value)}`)),
    ...(scan.notes ?? []),
    ...headers.map(
      ({ name, value }) =>
        `${name}: ${isCredentialHeader(name) && value.kind === 'text' ? maskLiterals(value.written) : shown(value)}`,
    ),
    body && `Body: ${shown(body)}`,
    ...form.map(({ kind, name, value }) => `Form ${kind} ${name} = ${shown(value)}`),
    pagination && `Paginated: ${pagination.kind.toUpperCase()}`,
    incremental &&
      `Incremental: an update sends ${formatTarget(incremental.target)}, from ${formatJsonPath(incremental.cursor)}`,
    isEach ? `One request for ${rows}, as ${forEach.alias}` : undefined,
  ];
}

/** Keeps the scheme and the variables' names, which say where a credential comes from. */
function maskLiterals(written: string): string {
  const [, scheme = '', rest = ''] = /^((?:Bearer|Basic|Token) +)?(.*)$/is.exec(written) ?? [];
  return (
    scheme + rest.replace(/(\$\{\w+)(:[^}]*)?\}|(?:(?!\$\{).)+/gs, (_, name?: string) => (name ? `${name}}` : '***'))
  );
}

/** Says why a source's request is not known, and as much of its lifetime as is. */
function whyUnresolved(
  source: WebSource,
  login: boolean,
  error: unknown,
  { clock, settings }: Pick<Services, 'clock' | 'settings'>,
): string {
  const { cacheSeconds: clause, method } = source.web;
  const facts = { clause, method, url: new URL(UNKNOWN_URL), login, now: clock() };
  const lifetime = chooseLifetime(facts, settings.cache);
  const kept = `${describeLifetime(lifetime)}${/^(?:default|POST)$/.test(lifetime.rule) ? ', unless a rule fits its URL' : ''}`;
  const cause =
    error instanceof NotFetched
      ? `the response to ${error.source.name}, which is not fetched yet`
      : error instanceof SqlxError
        ? `a value that cannot be worked out yet (${error.message.split('\n')[0]})`
        : 'what the script does before it';
  return `Its request depends on ${cause}; ${kept}`;
}
