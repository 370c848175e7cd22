import { cacheKey } from '../../cache/key.js';
import { chooseLifetime, type Lifetime, lifetimeFor } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { verdictOf } from '../../core/verdict.js';
import { checkUrl } from '../../fetch/policy/security.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { CacheOutcome, Changes } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { lifespan } from '../tables/through-cache.js';
import { afterLastWrite } from '../writes/written-origins.js';
import { detailsOf, type FoundEntry, overridesNoStore } from './decide.js';
import type { EntryStore, NewEntry, SentRequest } from './entry-store.js';
import { shownUrl } from './request/request-identity.js';
import type { Download, ResponseDetails, SourceRequest } from './types.js';

export interface RequestResult<Rows> {
  readonly rows: Rows;
  readonly outcome: CacheOutcome;
  readonly createdAt: number;
  readonly lifetime: Lifetime;
  readonly notices: readonly Notice[];
  readonly details: ResponseDetails;
  readonly changes?: Changes;
}

/** How long a rerun with `--allow-partial` finds a response that is otherwise never stored. */
const REFUSED_SECONDS = 900;

/** Where such a response waits. No other run looks there, so a plain rerun asks again. */
export function refusedKey(key: string): string {
  return cacheKey([key, 'refused']);
}

/** Turns a download into rows, and stores them unless the lifetime or the server says not to. */
export async function commit<Entry extends FoundEntry, Rows>(
  download: Download,
  sent: SentRequest<Entry>,
  spec: SourceSpec,
  store: EntryStore<Entry, Rows>,
  services: Pick<Services, 'cache' | 'clock' | 'settings' | 'reporter' | 'allowsPartial'>,
): Promise<RequestResult<Rows>> {
  const { key, outline } = sent.request;
  const { details } = download;
  const isForbidden = details.noStore && !overridesNoStore(spec) && sent.request.lifetime.seconds > 0;
  const rule = isForbidden ? 'Cache-Control: no-store' : download.unstorable;
  const rowCount = download.parts.reduce((sum, { rows }) => sum + rows, 0);
  const lifetime =
    rule === undefined ? lifetimeFor(sent.request.lifetime, { rowCount, details }) : { seconds: 0, rule };
  const span = lifespan(lifetime, creationTime(sent.request, download.startedAt, services));
  const url = services.reporter.redact(shownUrl(spec, outline));
  const entry = { key, level: 'CTE', name: spec.name, url, method: outline.method, ...span } as const;
  const waits = Math.min(REFUSED_SECONDS, isForbidden || store.narrow ? 0 : sent.request.lifetime.seconds);
  let kept: NewEntry | undefined = lifetime.seconds > 0 ? entry : undefined;
  if (!kept && waits > 0 && !services.allowsPartial && verdictOf(details.notices).kind === 'broken')
    kept = { ...entry, key: refusedKey(key), ...lifespan({ ...lifetime, seconds: waits }, span.createdAt) };
  const encoded = await store.save(download, kept, sent);
  if (isForbidden && sent.entry) await services.cache.records.discard(key);
  return { outcome: 'fetched', createdAt: span.createdAt, lifetime, details, ...encoded };
}

/** Gives the old entry a new age, after a 304. */
export async function renew<Entry extends FoundEntry, Rows>(
  { request, entry }: SentRequest<Entry>,
  startedAt: number,
  store: EntryStore<Entry, Rows>,
  services: Pick<Services, 'clock' | 'settings' | 'storedKeys'>,
): Promise<RequestResult<Rows>> {
  if (!entry) throw new SqlxError('FETCH', 'The server answered 304 Not Modified, with no data', { status: 304 });
  const span = lifespan(lifetimeFor(request.lifetime, entry.metadata), creationTime(request, startedAt, services));
  await store.renew?.(entry, span);
  services.storedKeys.add(request.key);
  return { ...(await reuse(entry, 'renewed', request, store, services)), createdAt: span.createdAt };
}

/** The rows of an entry, if the security settings allow every origin that they came from. */
export async function reuse<Entry extends FoundEntry, Rows>(
  entry: Entry,
  outcome: CacheOutcome,
  { lifetime: asked, facts }: SourceRequest,
  store: EntryStore<Entry, Rows>,
  { settings }: Pick<Services, 'settings'>,
): Promise<RequestResult<Rows>> {
  const details = detailsOf(entry.metadata);
  const { origins, notices } = details;
  const lifetime = lifetimeFor(asked, entry.metadata);
  // The request's own origin was checked when it was resolved.
  for (const origin of origins) if (origin !== facts.url.origin) checkUrl(new URL(origin), settings.security);
  return { rows: await store.load(entry), outcome, createdAt: entry.metadata.createdAt, lifetime, notices, details };
}

/** An entry's age counts from the end of its fetch, unless a write went to its origin or its day ended meanwhile. */
function creationTime(
  request: SourceRequest,
  startedAt: number,
  { clock, settings }: Pick<Services, 'clock' | 'settings'>,
): number {
  const now = clock();
  const facts = { ...request.facts, clause: undefined, endpointSeconds: undefined, now };
  const changes = [chooseLifetime(facts, settings.cache).notBefore, afterLastWrite(facts.url.origin, { settings })];
  return changes.some((time = 0) => startedAt < time) ? startedAt : now;
}
