import { type EntryMetadata, isExpired } from '../../cache/entry.js';
import { lifetimeFor } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import type { HttpRequest } from '../../fetch/request.js';
import { describeAge } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { recordHits, throughCache } from '../tables/through-cache.js';
import { afterSharedWrite } from '../writes/written-origins.js';
import { commit, type RequestResult, refusedKey, renew, reuse } from './commit.js';
import {
  type Decision,
  decide,
  detailsOf,
  type FoundEntry,
  isUsable,
  mayServeStale,
  type Situation,
} from './decide.js';
import { download } from './download.js';
import type { EntryStore } from './entry-store.js';
import { Checkpoint, savedProgress, savesPages } from './resume/checkpoint.js';
import type { OpenSource, SourceRequest } from './types.js';

/** Finds the request's entry, and decides. It sends nothing. */
export async function lookUp<Entry extends FoundEntry>(
  { key, lifetime, outline, facts }: SourceRequest,
  open: OpenSource,
  store: Pick<EntryStore<Entry, unknown>, 'find' | 'renew' | 'narrow'>,
  services: Services,
): Promise<Decision<Entry>> {
  const { policy, clock, storedKeys, cache, allowsPartial } = services;
  const isGet = outline.method === 'GET';
  const situation: Situation = {
    policy,
    now: clock(),
    lifetime,
    hasCacheClause: facts.clause !== undefined,
    isOwn: storedKeys.has(key),
    isRejected: open.isRejected,
    canUpdate: store.narrow !== undefined,
    canRevalidate: store.renew !== undefined && isGet && !outline.headers.some(([name]) => /^if-/i.test(name)),
  };
  const mayHaveEntry = lifetime.seconds > 0 || (policy.reuses === 'any' && isGet);
  const entry = mayHaveEntry ? await store.find(key, (found) => isUsable(found, situation)) : undefined;
  const isMiss = !(entry && isUsable(entry.metadata, situation));
  if (!isMiss && !situation.hasCacheClause) {
    const notBefore = await afterSharedWrite(key, facts.url.origin, services);
    if (entry.metadata.createdAt < notBefore)
      return decide(entry, { ...situation, lifetime: { ...lifetime, notBefore } });
  }
  if (isMiss && mayHaveEntry && allowsPartial && !situation.canUpdate) {
    const isWanted = (found: EntryMetadata): boolean => isUsable(found, situation) && !isExpired(found, situation.now);
    const refused = await store.find(refusedKey(key), isWanted);
    if (refused && isWanted(refused.metadata)) return decide(refused, situation);
  }
  const mayResume = isMiss && policy.sendsRequests && savesPages(open, lifetime);
  return decide(entry, mayResume ? { ...situation, saved: savedProgress(key, cache) } : situation);
}

/** Carries out what `lookUp` decided: uses the entry, or downloads and commits under the key's lock. */
export async function loadRequest<Entry extends FoundEntry, Rows>(
  request: SourceRequest,
  earlier: Decision<Entry>,
  open: OpenSource,
  store: EntryStore<Entry, Rows>,
  services: Services,
): Promise<RequestResult<Rows>> {
  const carryOut = async (decision: Decision<Entry>): Promise<RequestResult<Rows>> => {
    if (decision.kind === 'unavailable') throw notInCache(request);
    if (decision.kind === 'use') return reuse(decision.entry, decision.outcome, request, store, services);
    return send(decision, request, open, store, services).catch((error: unknown) =>
      fallBack(error, decision.entry, request, store, services),
    );
  };
  const result = await throughCache(
    request.key,
    {
      decide: () => lookUp(request, open, store, services),
      earlier,
      writes: ({ kind }) => kind !== 'use' && kind !== 'unavailable' && request.lifetime.seconds > 0,
      carryOut,
      onWait: () => open.progress.update(() => ({ wait: { reason: 'another process is fetching it' } })),
    },
    services,
  );
  if (result.outcome !== 'fetched') recordHits([request.key], services);
  return result;
}

/** Downloads what the decision asks for, and commits it. */
async function send<Entry extends FoundEntry, Rows>(
  decision: Exclude<Decision<Entry>, { kind: 'use' | 'unavailable' }>,
  request: SourceRequest,
  open: OpenSource,
  store: EntryStore<Entry, Rows>,
  services: Services,
): Promise<RequestResult<Rows>> {
  const { entry } = decision;
  const isUpdate = decision.kind === 'update' || (decision.kind === 'resume' && decision.isUpdate);
  const base = isUpdate ? entry : undefined;
  const sent = { request, entry, isUpdate };
  open.discovered ??= entry && detailsOf(entry.metadata).discovered;
  const checkpoint = savesPages(open, request.lifetime)
    ? new Checkpoint(request, open, base?.metadata.createdAt, services)
    : undefined;
  if (decision.kind === 'resume') await checkpoint?.restore(await open.reader());
  const conditions = decision.kind === 'revalidate' ? decision.conditions : [];
  const adjust = async (complete: HttpRequest): Promise<HttpRequest> => {
    const narrowed = (await store.narrow?.(complete, base)) ?? complete;
    return { ...narrowed, headers: [...narrowed.headers, ...conditions] };
  };
  const startedAt = services.clock();
  const downloaded = await download(request, open, services, { adjust, checkpoint, isUpdate })
    .catch((error: unknown) => {
      throw checkpoint?.explain(error) ?? error;
    })
    .finally(() => checkpoint?.close());
  try {
    if (downloaded === 'not modified') return await renew(sent, startedAt, store, services);
    return await commit(downloaded, sent, open.spec, store, services);
  } finally {
    // Pages that could not be made a table would fail the next run too.
    if (!services.signal.aborted) checkpoint?.discard();
  }
}

/** After a failed download, serves the old entry if `stale_if_error` allows, and otherwise points to it. */
async function fallBack<Entry extends FoundEntry, Rows>(
  error: unknown,
  entry: Entry | undefined,
  request: SourceRequest,
  store: EntryStore<Entry, Rows>,
  services: Pick<Services, 'policy' | 'clock' | 'settings'>,
): Promise<RequestResult<Rows>> {
  if (!entry || !(error instanceof SqlxError) || error.exitCode !== 3) throw error;
  const { policy, clock, settings } = services;
  const situation = { policy, now: clock(), lifetime: lifetimeFor(request.lifetime, entry.metadata) };
  const age = describeAge(situation.now - entry.metadata.createdAt);
  if (error.code !== 'UNAVAILABLE' || !mayServeStale(entry.metadata, situation, settings.cache.staleIfErrorSeconds)) {
    throw error.withHint(`The cache has a copy, ${age}, which --offline would use.`);
  }
  const stale = await reuse(entry, 'stale', request, store, services);
  const message = `${error.message}. Using a stale copy, ${age}, as stale_if_error allows.`;
  return { ...stale, notices: [{ level: 'warning', message, affectsRows: false }, ...stale.notices] };
}

function notInCache({ lifetime }: SourceRequest): SqlxError {
  const reason = lifetime.seconds > 0 ? 'is not in the cache' : `is never cached (${lifetime.rule})`;
  const hint = `Run it once without --offline${lifetime.seconds > 0 ? '' : ', with a CACHE clause'}.`;
  return new SqlxError('FETCH', `It ${reason}, and --offline sends nothing`, { hint });
}
