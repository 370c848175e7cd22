import type { EntryDescription, EntryMetadata } from '../../cache/entry.js';
import { chooseLifetime, isFresh, type Lifetime } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { checkUrl } from '../../fetch/policy/security.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { Reader } from '../../ingest/reader.js';
import { describeAge, exclusively, isWanted, lifespan, recordHits } from '../through-cache.js';
import type { Download } from './download.js';
import { type PlannedRequest, shownUrl } from './request-plan.js';
import type { Job } from './sources.js';

/** What an entry keeps of the replies behind it. */
export interface ReplyDetails extends Omit<Download, 'parts'> {
  /** The request was answered 404. */
  readonly missing?: boolean;
}

/** How one kind of entry is taken from the cache, and made. */
export interface Keeper<Found extends { readonly metadata: EntryMetadata }, Result> {
  take(key: string, wanted: (metadata: EntryMetadata) => boolean): Promise<Found | undefined>;
  open(found: Found): Promise<Result>;
  reader(): Promise<Reader>;
  /** Without `entry`, the download is not to be stored. */
  make(download: Download & ReplyDetails, entry?: Omit<EntryDescription, 'rowCount' | 'content'>): Promise<Result>;
  /** Present if a 304 may renew an entry. */
  renew?(found: Found, span: ReturnType<typeof lifespan>): Promise<void>;
  /** A 404 is an answer, with no records. */
  readonly allowsMissing?: boolean;
}

export interface Obtained<Result> {
  readonly result: Result;
  readonly how: 'fetched' | 'fresh' | 'offline' | 'renewed' | 'stale';
  readonly createdAt: number;
  readonly lifetime: Lifetime;
  readonly notices: readonly Notice[];
  readonly missing?: boolean;
}

/** Gets the rows of one request: from the cache if it has them, and otherwise from the server. */
export class Obtainer<Found extends { readonly metadata: EntryMetadata }, Result> {
  private readonly allowedOrigins = new Set<string>();

  constructor(
    private readonly job: Job,
    private readonly keeper: Keeper<Found, Result>,
  ) {}

  /** Sends nothing, and leaves the hit for the caller to record. */
  async cached(request: PlannedRequest): Promise<Obtained<Result> | undefined> {
    const found = await this.take(request);
    if (!found || !this.wants(request, found.metadata)) return undefined;
    const { run } = this.job.scope;
    return this.open(
      request,
      found,
      isFresh(found.metadata, request.lifetime, run.session.clock()) ? 'fresh' : 'offline',
    );
  }

  async fetched(request: PlannedRequest): Promise<Obtained<Result>> {
    const { scope, progress } = this.job;
    const { run } = scope;
    if (run.options.offline) {
      const reason =
        request.lifetime.seconds > 0 ? 'is not in the cache' : `is never cached (${request.lifetime.rule})`;
      const hint = `Run it once without --offline${request.lifetime.seconds > 0 ? '' : ', with a CACHE clause'}.`;
      throw new SqlxError('FETCH', `It ${reason}, and --offline sends nothing`, { hint });
    }
    void run.session.fetcher();
    await run.checkSyntax();
    if (request.lifetime.seconds === 0) return this.fetch(request, undefined);
    const work = async (): Promise<Obtained<Result>> => {
      progress.update(() => ({ wait: undefined }));
      const old = await this.take(request);
      if (old && this.wants(request, old.metadata)) return this.use(request, old, 'fresh');
      return this.fetch(request, old).catch((error: unknown) => this.fallBack(request, old, error));
    };
    return exclusively(run, request.key, work, () =>
      progress.update(() => ({ wait: { reason: 'another process is fetching it' } })),
    );
  }

  private take(request: PlannedRequest): Promise<Found | undefined> | undefined {
    const { options } = this.job.scope.run;
    const reads = request.lifetime.seconds > 0 || (options.offline && request.outline.method === 'GET');
    return reads ? this.keeper.take(request.key, (metadata) => this.wants(request, metadata)) : undefined;
  }

  private wants(request: PlannedRequest, metadata: EntryMetadata): boolean {
    const { scope, source, refresh } = this.job;
    if (scope.run.options.offline) return true;
    if (detailsOf(metadata).noStore && source.web.cacheSeconds === undefined) return false;
    return isWanted(scope.run, { key: request.key, lifetime: request.lifetime, refresh }, metadata);
  }

  private async use(request: PlannedRequest, found: Found, how: Obtained<Result>['how']): Promise<Obtained<Result>> {
    const obtained = await this.open(request, found, how);
    recordHits(this.job.scope.run, [request.key]);
    return obtained;
  }

  private async open(request: PlannedRequest, found: Found, how: Obtained<Result>['how']): Promise<Obtained<Result>> {
    const { run } = this.job.scope;
    const { origins, notices, missing } = detailsOf(found.metadata);
    for (const origin of origins) {
      if (!this.allowedOrigins.has(origin)) checkUrl(new URL(origin), run.session.settings.security);
      this.allowedOrigins.add(origin);
    }
    const result = await this.keeper.open(found);
    return { result, how, createdAt: found.metadata.createdAt, lifetime: request.lifetime, notices, missing };
  }

  private async fetch(request: PlannedRequest, old: Found | undefined): Promise<Obtained<Result>> {
    const { scope, source } = this.job;
    const { session, stored } = scope.run;
    const { Unchanged } = await import('./download.js');
    const started = session.clock();
    let downloaded: Download & ReplyDetails;
    try {
      downloaded = await this.download(request, old);
    } catch (error) {
      if (!(error instanceof Unchanged)) throw error;
      if (!old) throw new SqlxError('FETCH', 'The server answered 304 Not Modified, with no data', { status: 304 });
      const span = lifespan(request.lifetime, this.birth(request, started));
      await this.keeper.renew?.(old, span);
      stored.add(request.key);
      return { ...(await this.use(request, old, 'renewed')), createdAt: span.createdAt };
    }
    const isRefused = downloaded.noStore && source.web.cacheSeconds === undefined && request.lifetime.seconds > 0;
    const lifetime = isRefused ? { seconds: 0, rule: 'Cache-Control: no-store' } : request.lifetime;
    const { parts: _, ...details } = downloaded;
    const span = lifespan(lifetime, this.birth(request, started));
    const url = session.reporter.redact(shownUrl(source, request));
    const entry = {
      key: request.key,
      level: 'CTE',
      name: source.name,
      url,
      method: request.outline.method,
      ...span,
      details,
    } as const;
    const result = await this.keeper.make(downloaded, lifetime.seconds > 0 ? entry : undefined);
    if (isRefused && old) await scope.run.cache.remove([request.key]).catch(() => undefined);
    return {
      result,
      how: 'fetched',
      createdAt: span.createdAt,
      lifetime,
      notices: details.notices,
      missing: details.missing,
    };
  }

  private async download(request: PlannedRequest, old: Found | undefined): Promise<Download & ReplyDetails> {
    const { scope, source } = this.job;
    const [{ download }, reader] = await Promise.all([import('./download.js'), this.keeper.reader()]);
    const attempt = async (): Promise<Download> =>
      download(this.job, this.conditional(await request.complete(), old), reader);
    try {
      return await attempt().catch(async (error: unknown) => {
        const isRefused = error instanceof SqlxError && error.code === 'AUTH' && !error.source;
        if (isRefused && (await scope.sources.renewLogins(source))) return attempt();
        throw error;
      });
    } catch (error) {
      if (!this.keeper.allowsMissing || !(error instanceof SqlxError) || error.status !== 404 || error.source)
        throw error;
      return { parts: [], notices: [], origins: [], noStore: false, missing: true };
    }
  }

  private conditional(request: HttpRequest, old: Found | undefined): HttpRequest {
    const { scope, refresh } = this.job;
    if (!old || !this.keeper.renew || request.method !== 'GET' || refresh || scope.run.options.refresh) return request;
    const { etag, lastModified, noStore } = detailsOf(old.metadata);
    if (noStore || request.headers.some(([name]) => /^if-/i.test(name))) return request;
    const conditions = [['If-None-Match', etag] as const, ['If-Modified-Since', lastModified] as const];
    return {
      ...request,
      headers: [...request.headers, ...conditions.flatMap(([name, value]) => (value ? [[name, value] as const] : []))],
    };
  }

  /** An entry's age counts from the end of its fetch, unless the day that it asks for ended meanwhile. */
  private birth({ facts }: PlannedRequest, started: number): number {
    const { clock, settings } = this.job.scope.run.session;
    const now = clock();
    const { notBefore = 0 } = chooseLifetime(
      { ...facts, clause: undefined, endpointSeconds: undefined, now },
      settings.cache,
    );
    return started < notBefore ? started : now;
  }

  private async fallBack(request: PlannedRequest, old: Found | undefined, error: unknown): Promise<Obtained<Result>> {
    const { run } = this.job.scope;
    if (!old || !(error instanceof SqlxError) || error.exitCode !== 3) throw error;
    const { createdAt } = old.metadata;
    const age = describeAge(run, createdAt);
    const allowance = run.session.settings.cache.staleIfErrorSeconds;
    const expiredAt = Math.min(
      createdAt + request.lifetime.seconds * 1000,
      createdAt < (request.lifetime.notBefore ?? 0) ? (old.metadata.expiresAt ?? createdAt) : Infinity,
    );
    const isAllowed =
      allowance > 0 && run.session.clock() - expiredAt < allowance * 1000 && !run.options.refresh && run.mode === 'run';
    if (error.code !== 'UNAVAILABLE' || !isAllowed) {
      throw error.with({
        hint: `${error.hint ? `${error.hint} ` : ''}The cache has a copy, ${age}, which --offline would use.`,
      });
    }
    const used = await this.use(request, old, 'stale');
    const message = `${error.message}. Using a stale copy, ${age}, as stale_if_error allows.`;
    return { ...used, notices: [{ level: 'warning', message }, ...used.notices] };
  }
}

function detailsOf({ details }: EntryMetadata): ReplyDetails {
  return details as ReplyDetails;
}
