import { type EntryMetadata, isExpired } from '../../cache/entry.js';
import { cacheKey } from '../../cache/key.js';
import { chooseLifetime, lifetimeFor } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import { distinctNotices } from '../../core/notice.js';
import { verdictOf } from '../../core/verdict.js';
import { checkUrl } from '../../fetch/policy/security.js';
import type { HttpRequest } from '../../fetch/request.js';
import { describeAge } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { lifespan, recordHits, throughCache } from '../tables/through-cache.js';
import { afterLastWrite, afterSharedWrite } from '../writes/written-origins.js';
import { type Decision, decide, detailsOf, type FoundEntry, isUsable, mayServeStale } from './decide.js';
import { download, overridesNoStore } from './download.js';
import type { EntryStore, NewEntry, SentRequest } from './entry-store.js';
import { shownUrl } from './request/request-identity.js';
import { Checkpoint, savedProgress, savesPages } from './resume/checkpoint.js';
import type { Download, OpenSource, RequestResult, SourceRequest } from './types.js';

/** How long a rerun with `--allow-partial` finds a response that is otherwise never stored. */
const REFUSED_SECONDS = 900;

/** Takes the requests of one source to rows: look up, decide, download, commit. */
export class RequestLoader<Entry extends FoundEntry, Rows> {
  constructor(
    private readonly open: OpenSource,
    private readonly store: EntryStore<Entry, Rows>,
    private readonly services: Services,
  ) {}

  /** Finds the request's entry, and decides. It sends nothing. */
  async lookUp({ key, lifetime, outline, facts }: SourceRequest): Promise<Decision<Entry>> {
    const { open, store, services } = this;
    const { policy, clock, storedKeys, cache, allowsPartial } = services;
    const isGet = outline.method === 'GET';
    const situation = {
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
    if (entry && isUsable(entry.metadata, situation)) {
      const notBefore = situation.hasCacheClause ? 0 : await afterSharedWrite(key, facts.url.origin, services);
      const isOvertaken = entry.metadata.createdAt < notBefore;
      return decide(entry, isOvertaken ? { ...situation, lifetime: { ...lifetime, notBefore } } : situation);
    }
    if (mayHaveEntry && allowsPartial && !situation.canUpdate) {
      const isWanted = (found: EntryMetadata): boolean =>
        isUsable(found, situation) && !isExpired(found, situation.now);
      const refused = await store.find(refusedKey(key), isWanted);
      if (refused && isWanted(refused.metadata)) return decide(refused, situation);
    }
    const mayResume = policy.sendsRequests && savesPages(open, lifetime);
    return decide(entry, mayResume ? { ...situation, saved: savedProgress(key, cache) } : situation);
  }

  /** Carries out what `lookUp` decided: uses the entry, or downloads and commits under the key's lock. */
  async load(request: SourceRequest, earlier: Decision<Entry>): Promise<RequestResult<Rows>> {
    const steps = {
      earlier,
      decide: () => this.lookUp(request),
      writes: ({ kind }: Decision<Entry>) => kind !== 'use' && kind !== 'unavailable' && request.lifetime.seconds > 0,
      carryOut: (decision: Decision<Entry>) => {
        if (decision.kind === 'unavailable') throw notInCache(request);
        if (decision.kind === 'use') return this.reuse(request, decision.entry, decision.outcome);
        return this.#send(request, decision).catch((error: unknown) => this.#fallBack(request, decision.entry, error));
      },
      onWait: () => this.open.progress.update(() => ({ wait: { reason: 'another process is fetching it' } })),
    };
    const result = await throughCache(request.key, steps, this.services);
    if (result.outcome !== 'fetched') recordHits([request.key], this.services);
    return result;
  }

  /** The rows of an entry, if the security settings allow every origin that they came from. */
  async reuse(request: SourceRequest, entry: Entry, outcome: RequestResult['outcome']): Promise<RequestResult<Rows>> {
    const { createdAt } = entry.metadata;
    const details = detailsOf(entry.metadata);
    const lifetime = lifetimeFor(request.lifetime, entry.metadata);
    // The request's own origin was checked when it was resolved.
    for (const origin of details.origins)
      if (origin !== request.facts.url.origin) checkUrl(new URL(origin), this.services.settings.security);
    return { rows: await this.store.load(entry), outcome, createdAt, lifetime, notices: details.notices, details };
  }

  async #send(
    request: SourceRequest,
    decision: Exclude<Decision<Entry>, { kind: 'use' | 'unavailable' }>,
  ): Promise<RequestResult<Rows>> {
    const { open, store, services } = this;
    const { entry } = decision;
    const isUpdate = decision.kind === 'update' || (decision.kind === 'resume' && decision.isUpdate);
    const base = isUpdate ? entry : undefined;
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
      .catch((error: unknown) => Promise.reject(checkpoint?.explain(error) ?? error))
      .finally(() => checkpoint?.close());
    const storing =
      downloaded === 'not modified'
        ? this.#renew(request, entry, startedAt)
        : this.#commit(downloaded, { request, entry, isUpdate });
    // Pages that could not be made a table would fail the next run too.
    const result = await storing.finally(() => services.signal.aborted || checkpoint?.discard());
    const stored = result.isBehind && (await store.find(request.key, () => true));
    if (!stored) return result;
    const updated = await this.#send(request, { kind: 'update', entry: stored });
    const removed = (result.changes?.removed ?? 0) + (updated.changes?.removed ?? 0);
    const changes = result.changes && { ...result.changes, removed };
    return { ...updated, changes, notices: distinctNotices([...result.notices, ...updated.notices]) };
  }

  /** Turns a download into rows, and stores them unless the lifetime or the server says not to. */
  async #commit(downloaded: Download, sent: SentRequest<Entry>): Promise<RequestResult<Rows>> {
    const { open, store, services } = this;
    const { key, outline, lifetime: asked } = sent.request;
    const { details, parts, startedAt, unstorable } = downloaded;
    const isForbidden = details.noStore && !overridesNoStore(open.spec) && asked.seconds > 0;
    const rule = isForbidden ? 'Cache-Control: no-store' : unstorable;
    const rowCount = parts.reduce((sum, { rows }) => sum + rows, 0);
    const lifetime = rule === undefined ? lifetimeFor(asked, { rowCount, details }) : { seconds: 0, rule };
    const span = lifespan(lifetime, this.#creationTime(sent.request, startedAt));
    const url = services.reporter.redact(shownUrl(open.spec, outline));
    const entry = { key, level: 'CTE', name: open.spec.name, url, method: outline.method, ...span } as const;
    const waits = Math.min(REFUSED_SECONDS, isForbidden || store.narrow ? 0 : asked.seconds);
    let kept: NewEntry | undefined = lifetime.seconds > 0 ? entry : undefined;
    if (!kept && waits > 0 && !services.allowsPartial && verdictOf(details.notices).kind === 'broken')
      kept = { ...entry, key: refusedKey(key), ...lifespan({ ...lifetime, seconds: waits }, span.createdAt) };
    const encoded = await store.save(downloaded, kept, sent);
    if (isForbidden && sent.entry) await services.cache.records.discard(key);
    return { outcome: 'fetched', createdAt: span.createdAt, lifetime, details, ...encoded };
  }

  /** Gives the old entry a new age, after a 304. */
  async #renew(request: SourceRequest, entry: Entry | undefined, startedAt: number): Promise<RequestResult<Rows>> {
    if (!entry) throw new SqlxError('FETCH', 'The server answered 304 Not Modified, with no data', { status: 304 });
    const span = lifespan(lifetimeFor(request.lifetime, entry.metadata), this.#creationTime(request, startedAt));
    await this.store.renew?.(entry, span);
    this.services.storedKeys.add(request.key);
    return { ...(await this.reuse(request, entry, 'renewed')), createdAt: span.createdAt };
  }

  /** After a failed download, serves the old entry if `stale_if_error` allows, and otherwise points to it. */
  async #fallBack(request: SourceRequest, entry: Entry | undefined, error: unknown): Promise<RequestResult<Rows>> {
    if (!entry || !(error instanceof SqlxError) || error.exitCode !== 3) throw error;
    const { policy, clock, settings } = this.services;
    const situation = { policy, now: clock(), lifetime: lifetimeFor(request.lifetime, entry.metadata) };
    const age = describeAge(situation.now - entry.metadata.createdAt);
    if (error.code !== 'UNAVAILABLE' || !mayServeStale(entry.metadata, situation, settings.cache.staleIfErrorSeconds))
      throw error.withHint(`The cache has a copy, ${age}, which --offline would use.`);
    const stale = await this.reuse(request, entry, 'stale');
    const message = `${error.message}. Using a stale copy, ${age}, as stale_if_error allows.`;
    return { ...stale, notices: [{ level: 'warning', message, affectsRows: false }, ...stale.notices] };
  }

  /** An entry's age counts from the end of its fetch, unless a write went to its origin or its day ended meanwhile. */
  #creationTime({ facts }: SourceRequest, startedAt: number): number {
    const { clock, settings } = this.services;
    const now = clock();
    const byUrl = chooseLifetime({ ...facts, clause: undefined, endpointSeconds: undefined, now }, settings.cache);
    const changes = [byUrl.notBefore, afterLastWrite(facts.url.origin, this.services)];
    return changes.some((time = 0) => startedAt < time) ? startedAt : now;
  }
}

/** Where a refused response waits for `--allow-partial`. No other run looks there, so a plain rerun asks again. */
function refusedKey(key: string): string {
  return cacheKey([key, 'refused']);
}

function notInCache({ lifetime }: SourceRequest): SqlxError {
  const reason = lifetime.seconds > 0 ? 'is not in the cache' : `is never cached (${lifetime.rule})`;
  const hint = `Run it once without --offline${lifetime.seconds > 0 ? '' : ', with a CACHE clause'}.`;
  return new SqlxError('FETCH', `It ${reason}, and --offline sends nothing`, { hint });
}
