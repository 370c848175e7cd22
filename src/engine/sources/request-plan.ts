import { basename } from 'node:path';
import { type RequestIdentity, requestKey, sourceKey } from '../../cache/key-shape.js';
import { chooseLifetime, type Lifetime, type LifetimeFacts } from '../../cache/lifetime/lifetime.js';
import { fingerprintOf } from '../../cache/stores/data-file.js';
import { findEndpoint } from '../../config/find-endpoint.js';
import { SqlxError } from '../../core/error.js';
import { fileFault } from '../../core/text-file.js';
import { credentialIdentity } from '../../fetch/auth/credentials.js';
import { checkUrl } from '../../fetch/policy/security.js';
import type { HttpRequest, RequestBody } from '../../fetch/request.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Scope } from '../scope.js';
import type { Table } from '../table.js';
import { buildPath, buildRequest } from './build-request.js';
import { deferCredentials } from './deferred-credentials.js';
import { type Evaluated, evaluateRows, evaluateValues } from './evaluate.js';

export interface PlannedRequest {
  readonly key: string;
  readonly lifetime: Lifetime;
  readonly facts: LifetimeFacts;
  /** The request, without the credentials that a login would give. */
  readonly outline: HttpRequest;
  /** The request to send, which may take a login. */
  complete(): Promise<HttpRequest>;
}

/** What a source asks for: one thing, or one for each of `rows`. A `file:` source has paths and no requests. */
export interface RequestPlan {
  readonly requests: readonly PlannedRequest[];
  readonly paths: readonly string[];
  readonly rows?: Table;
  /** Has `complete` evaluate the credentials again. */
  forgetCredentials(): void;
}

export async function planRequests(scope: Scope, source: WebSource): Promise<RequestPlan> {
  const { session } = scope.run;
  const { web } = source;
  const [rows, deferred] = await Promise.all([
    web.forEach && evaluateRows(scope, web.forEach.query),
    deferCredentials(scope, source),
  ]);
  const outlines = await evaluateValues(scope, source, rows, deferred.masks);
  let completed: Promise<Evaluated[]> | undefined = deferred.masks.length === 0 ? Promise.resolve(outlines) : undefined;
  const forgetCredentials = (): void => {
    completed = undefined;
  };
  if (web.local)
    return { requests: [], paths: outlines.map((values) => buildPath(web, values, session)), rows, forgetCredentials };

  const shared = sourceKey({
    content: web.forEach ? 'records' : 'table',
    read: web.read,
    pagination: web.pagination,
    logins: deferred.yields,
  });
  const now = session.clock();
  const requests = outlines.map((values, index): PlannedRequest => {
    const outline = buildRequest(web, values, session);
    const url = new URL(outline.url);
    checkUrl(url, session.settings.security);
    const facts = {
      clause: web.cacheSeconds,
      method: outline.method,
      url,
      body: outline.body?.kind === 'text' ? outline.body.text : undefined,
      login: scope.logins.has(source),
      endpointSeconds: scope.run.options.cacheHint ?? findEndpoint(url, session.settings)?.cacheSeconds,
      timeZone: session.host?.timeZone,
      now,
    };
    const credential = credentialIdentity(outline, session.settings, session.options.env, session.reporter.secrets);
    return {
      key: requestKey(shared, {
        ...requestIdentity(outline),
        credential,
        row: deferred.readsRow ? values.row : undefined,
      }),
      lifetime: lifetimeOf(scope, facts),
      facts,
      outline,
      complete: async () => {
        completed ??= evaluateValues(scope, source, rows, []);
        return buildRequest(web, (await completed)[index] ?? values, session);
      },
    };
  });
  return { requests, paths: [], rows, forgetCredentials };
}

function lifetimeOf({ run }: Scope, facts: LifetimeFacts): Lifetime {
  const { cache } = run.session.settings;
  if (!cache.enabled) return { seconds: 0, rule: 'the cache is off' };
  const lifetime = chooseLifetime(facts, cache);
  return lifetime.rule === 'cache_ttl' && run.options.cacheHint !== undefined
    ? { ...lifetime, rule: 'cache_hint' }
    : lifetime;
}

export function requestIdentity({ method, url, headers, body }: HttpRequest): RequestIdentity {
  return { method, url, headers, body: body && bodyIdentity(body) };
}

function bodyIdentity(body: RequestBody): RequestIdentity['body'] {
  if (body.kind === 'text') return body.text;
  return body.parts.map((part) => {
    if (part.kind === 'field') return [part.name, part.value];
    try {
      return [part.name, basename(part.path), fingerprintOf(part.path).digest];
    } catch (error) {
      throw new SqlxError('READ', `Cannot read the form's file ${part.path}: ${fileFault(error)}`);
    }
  });
}

/** A URL as it was written, with `${NAME}` unexpanded; an expression's as it came out. It still needs masking. */
export function shownUrl({ web }: WebSource, { outline }: PlannedRequest): string {
  if (web.url.kind === 'expression' || web.params.some(({ value }) => value.kind === 'expression')) return outline.url;
  const query = web.params.map(({ name, value }) => `${name}=${value.written}`).join('&');
  return query === '' ? web.url.written : `${web.url.written}${web.url.written.includes('?') ? '&' : '?'}${query}`;
}
