import { cacheKey } from '../../../cache/key.js';
import { requestKey, sourceKey } from '../../../cache/key-shape.js';
import { chooseLifetime, type Lifetime, type LifetimeFacts } from '../../../cache/lifetime/lifetime.js';
import { findEndpoint } from '../../../config/find-endpoint.js';
import { credentialIdentity } from '../../../fetch/auth/credentials.js';
import { checkUrl } from '../../../fetch/policy/security.js';
import type { HttpRequest } from '../../../fetch/request.js';
import { isCookieLogin } from '../../../transpile/logins.js';
import type { SourceSpec, WebSource } from '../../../transpile/plan.js';
import type { Services } from '../../services.js';
import type { Evaluator } from '../../tables/evaluator.js';
import { type Scan, WHOLE } from '../../tables/scan.js';
import type { Table } from '../../tables/table.js';
import { checkWrite, isWrite, mayWrite } from '../../writes/is-write.js';
import { afterLastWrite } from '../../writes/written-origins.js';
import { type TableKeys, tableKeys } from '../incremental/table-keys.js';
import { buildPath, buildRequest } from './build-request.js';
import { deferCredentials } from './deferred-credentials.js';
import { type Evaluated, evaluateRows, evaluateValues } from './evaluate.js';
import { requestIdentity } from './request-identity.js';

/** One request of a source, and its place in the cache. */
export interface SourceRequest {
  readonly key: string;
  readonly lifetime: Lifetime;
  /** What the lifetime was chosen by. */
  readonly facts: LifetimeFacts;
  /** The request, without the credentials that a login would give. */
  readonly outline: HttpRequest;
  /** Which FOR EACH row asks for it. */
  readonly row: number;
  /** Present if the source is INCREMENTAL. */
  readonly table?: TableKeys;
}

/** What a scan of a source asks for: one thing, or one for each of `rows`. A `file:` source has paths and no requests. */
export interface ResolvedSource {
  readonly spec: SourceSpec;
  readonly scan: Scan;
  readonly requests: readonly SourceRequest[];
  readonly paths: readonly string[];
  readonly rows?: Table;
  /** Its requests have an effect, so they are never cached, merged or repeated. */
  readonly isWrite: boolean;
  /** The request to send, which may take a login. */
  withCredentials(request: SourceRequest): Promise<HttpRequest>;
  /** Has `withCredentials` evaluate them again. */
  forgetCredentials(): void;
}

/** What resolving a source needs to know of the others in its statement. */
interface Siblings {
  readonly logins: ReadonlySet<WebSource>;
  resolve(source: WebSource): Promise<Pick<ResolvedSource, 'requests' | 'rows'>>;
}

const WRITE: Lifetime = { seconds: 0, rule: 'a write' };

/** Evaluates a source's clauses, and gives each request with its key and lifetime. It logs in nowhere. */
export async function resolveSource(
  source: WebSource,
  siblings: Siblings,
  evaluator: Evaluator,
  services: Services,
  scan: Scan = WHOLE,
): Promise<ResolvedSource> {
  const web = scan.spec ?? source.web;
  const { settings, env, reporter, cacheHint, timeZone, clock } = services;
  const [rows, deferred] = await Promise.all([
    scan.rows ?? (web.forEach && evaluateRows(web.forEach.query, evaluator, services)),
    deferCredentials(source, evaluator.sql, (login) => siblings.resolve(login).then(identify), services),
  ]);
  const outlines = await evaluateValues(web, rows, deferred.masks, evaluator);
  const { read, pagination, incremental, rules } = web;
  const content = web.forEach ? 'records' : 'table';
  const plain = sourceKey({ content, read, pagination, incremental, rules, logins: deferred.yields });
  // Other entries do not keep the status.
  const shared = web.statusColumn === undefined ? plain : cacheKey([plain, 'STATUS']);
  const readsRow = rows && deferred.readsRow(rows.shape.columns);
  const [now, login] = [clock(), siblings.logins.has(source)];
  // Cookies are never stored, so an entry could not stand for such a login.
  const clause = isCookieLogin(evaluator.statement, source) ? undefined : web.cacheSeconds;

  const lastWrites = new Map<string, number | undefined>();
  const requestFor = (values: Evaluated, row: number): SourceRequest => {
    const whole = buildRequest(web, values, services);
    const outline = scan.narrow?.(whole, row) ?? whole;
    // The lifetime is the table's. A filter's date says nothing of when its rows stop changing.
    const url = new URL(whole.url);
    checkUrl(outline === whole ? url : new URL(outline.url), settings.security);
    const facts = {
      clause,
      // These leave a POST's lifetime to the rules for a GET.
      method: web.incremental || web.isRead ? 'GET' : outline.method,
      url,
      body: whole.body?.kind === 'text' ? whole.body.text : undefined,
      login,
      isIncremental: incremental !== undefined,
      endpointSeconds: cacheHint ?? findEndpoint(url, settings)?.cacheSeconds,
      timeZone,
      now,
    };
    const ownRow = readsRow ? values.row : undefined;
    const credential = credentialIdentity(outline, settings, env, reporter.secrets);
    const key = requestKey(shared, requestIdentity(outline), { credential, row: ownRow });
    const { origin } = url;
    if (!lastWrites.has(origin)) lastWrites.set(origin, afterLastWrite(origin, services));
    const lifetime = lifetimeOf(facts, lastWrites.get(origin), services);
    const table = incremental && tableKeys(web, incremental, { outline, key, row: ownRow }, env);
    return { key: table?.key ?? key, lifetime, facts, outline, row, table };
  };

  const requests = web.local ? [] : outlines.map(requestFor);
  const writes = ({ outline, facts }: SourceRequest): boolean =>
    isWrite(web, outline, { isLogin: login, hasCacheTtl: !!findEndpoint(facts.url, settings)?.cacheSeconds });
  const hasWrites = mayWrite(web) && (requests.length > 0 ? requests.some(writes) : !login);
  if (hasWrites && requests.length > 0) checkWrite(web, evaluator.statement, services.policy);

  let complete: Promise<Evaluated[]> | undefined = deferred.masks.length === 0 ? Promise.resolve(outlines) : undefined;
  return {
    spec: web,
    scan,
    isWrite: hasWrites,
    requests: hasWrites ? requests.map((request) => ({ ...request, lifetime: WRITE })) : requests,
    paths: web.local ? outlines.map((values) => buildPath(web, values, services)) : [],
    rows,
    withCredentials: async ({ row, outline }) => {
      complete ??= evaluateValues(web, rows, [], evaluator);
      const values = (await complete)[row];
      const built = values && values !== outlines[row] ? buildRequest(web, values, services) : undefined;
      const request = built ? (scan.narrow?.(built, row) ?? built) : outline;
      return { ...request, isRead: !hasWrites };
    },
    forgetCredentials: () => {
      complete = undefined;
    },
  };
}

/** Stands for a login in the keys of the sources that use it. */
function identify({ requests, rows }: Pick<ResolvedSource, 'requests' | 'rows'>): string {
  return JSON.stringify([requests.map(({ key }) => key), rows?.identity()]);
}

function lifetimeOf(facts: LifetimeFacts, lastWrite: number | undefined, { settings, cacheHint }: Services): Lifetime {
  if (!settings.cache.enabled) return { seconds: 0, rule: 'the cache is off' };
  const lifetime = chooseLifetime(facts, settings.cache);
  // A write makes its origin's entries stale, unless the script says how long they last.
  const written = facts.clause === undefined ? lastWrite : undefined;
  const named =
    lifetime.rule === 'cache_ttl' && cacheHint !== undefined ? { ...lifetime, rule: 'cache_hint' } : lifetime;
  return written ? { ...named, notBefore: Math.max(written, lifetime.notBefore ?? 0) } : named;
}
