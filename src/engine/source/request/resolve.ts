import { requestKey, sourceKey } from '../../../cache/key-shape.js';
import { chooseLifetime, type Lifetime, type LifetimeFacts } from '../../../cache/lifetime/lifetime.js';
import { findEndpoint } from '../../../config/find-endpoint.js';
import { credentialIdentity } from '../../../fetch/auth/credentials.js';
import { checkUrl } from '../../../fetch/policy/security.js';
import type { HttpRequest } from '../../../fetch/request.js';
import { isCookieLogin } from '../../../transpile/logins.js';
import type { WebSource } from '../../../transpile/plan.js';
import type { Services } from '../../services.js';
import type { Evaluator } from '../../tables/evaluator.js';
import type { ResolvedSource, SourceRequest } from '../types.js';
import { buildPath, requestBuilder } from './build-request.js';
import { deferCredentials } from './deferred-credentials.js';
import { type Evaluated, evaluateRows, evaluateValues } from './evaluate.js';
import { requestIdentity } from './request-identity.js';

type RequestDescription = Pick<SourceRequest, 'outline' | 'facts'>;

/** What resolving a source needs to know of the others in its statement. */
interface Siblings {
  readonly logins: ReadonlySet<WebSource>;
  resolve(source: WebSource): Promise<ResolvedSource>;
}

/** Evaluates a source's clauses, and gives each request with its key and lifetime. It logs in nowhere. */
export async function resolveSource(
  source: WebSource,
  siblings: Siblings,
  evaluator: Evaluator,
  services: Services,
): Promise<ResolvedSource> {
  const { web } = source;
  const { settings, env, reporter, cacheHint, timeZone, clock } = services;
  const [rows, deferred] = await Promise.all([
    web.forEach && evaluateRows(web.forEach.query, evaluator, services),
    deferCredentials(source, evaluator.sql, (login) => siblings.resolve(login).then(identify), services),
  ]);
  const outlines = await evaluateValues(source, rows, deferred.masks, evaluator);
  const content = web.forEach ? 'records' : 'table';
  const shared = sourceKey({
    content,
    read: web.read,
    pagination: web.pagination,
    incremental: web.incremental,
    rules: web.rules,
    logins: deferred.yields,
  });
  const readsRow = rows && deferred.readsRow(rows.shape.columns);
  const [now, login] = [clock(), siblings.logins.has(source)];
  // Cookies are never stored, so an entry could not stand for such a login.
  const clause = isCookieLogin(evaluator.statement, source) ? undefined : web.cacheSeconds;

  const buildRequest = requestBuilder(web, services);
  const describe = (row: number): RequestDescription => {
    const { request: outline, url } = buildRequest(outlines[row] as Evaluated);
    checkUrl(url, settings.security);
    const facts = {
      clause,
      // INCREMENTAL says that the request only reads.
      method: web.incremental ? 'GET' : outline.method,
      url,
      body: outline.body?.kind === 'text' ? outline.body.text : undefined,
      login,
      endpointSeconds: cacheHint ?? findEndpoint(url, settings)?.cacheSeconds,
      timeZone,
      now,
    };
    return { outline, facts };
  };

  let lifetime: Lifetime | undefined;
  const requestFor = (values: Evaluated, row: number): SourceRequest => {
    const { outline, facts } = describe(row);
    const key = requestKey(shared, requestIdentity(outline), {
      credential: credentialIdentity(outline, settings, env, reporter.secrets),
      row: readsRow ? values.row : undefined,
    });
    const own = lifetimeOf(facts, services);
    if (own.seconds !== lifetime?.seconds || own.rule !== lifetime.rule || own.notBefore !== lifetime.notBefore)
      lifetime = own;
    return new LazyRequest(key, lifetime, row, describe);
  };

  let complete: Promise<Evaluated[]> | undefined = deferred.masks.length === 0 ? Promise.resolve(outlines) : undefined;
  return {
    requests: web.local ? [] : outlines.map(requestFor),
    paths: web.local ? outlines.map((values) => buildPath(web, values, services)) : [],
    rows,
    withCredentials: async ({ row, outline }) => {
      complete ??= evaluateValues(source, rows, [], evaluator);
      const values = (await complete)[row];
      return values && values !== outlines[row] ? buildRequest(values).request : outline;
    },
    forgetCredentials: () => {
      complete = undefined;
    },
  };
}

/** Keeps only what a hit needs, since there may be very many. The rest is worked out again when it is asked for. */
class LazyRequest implements SourceRequest {
  readonly #describe: (row: number) => RequestDescription;
  #description?: RequestDescription;

  constructor(
    readonly key: string,
    readonly lifetime: Lifetime,
    readonly row: number,
    describe: (row: number) => RequestDescription,
  ) {
    this.#describe = describe;
  }

  get outline(): HttpRequest {
    this.#description ??= this.#describe(this.row);
    return this.#description.outline;
  }

  get facts(): LifetimeFacts {
    this.#description ??= this.#describe(this.row);
    return this.#description.facts;
  }
}

/** Each once. Requests that follow each other share one object for the same lifetime, so there are few. */
export function distinctLifetimes(requests: readonly { readonly lifetime: Lifetime }[]): Lifetime[] {
  return [...new Set(requests.map(({ lifetime }) => lifetime))];
}

/** Stands for a login in the keys of the sources that use it. */
function identify({ requests, rows }: ResolvedSource): string {
  return JSON.stringify([requests.map(({ key }) => key), rows?.identity()]);
}

function lifetimeOf(facts: LifetimeFacts, { settings, cacheHint }: Pick<Services, 'settings' | 'cacheHint'>): Lifetime {
  if (!settings.cache.enabled) return { seconds: 0, rule: 'the cache is off' };
  const lifetime = chooseLifetime(facts, settings.cache);
  return lifetime.rule === 'cache_ttl' && cacheHint !== undefined ? { ...lifetime, rule: 'cache_hint' } : lifetime;
}
