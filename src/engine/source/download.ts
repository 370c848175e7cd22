import { isProvisional } from '../../cache/lifetime/provisional.js';
import { isPaged } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { formatCount } from '../../core/quantity.js';
import type { PageStep } from '../../fetch/paging/pages.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { Part } from '../../ingest/reader.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { PageSender, type Relay } from './page-sender.js';
import type { Checkpoint } from './resume/checkpoint.js';
import { checkCookies, type LoggedIn } from './stay-logged-in.js';
import type { Download, OpenSource, ResponseDetails, SourceRequest } from './types.js';

/** What the cache, or the journal of writes, adds to a download. */
interface DownloadOptions {
  /** Gives the request to send in place of the one that the source wrote. */
  adjust?(request: HttpRequest): Promise<HttpRequest>;
  /** Present if the pages are saved as they come. It may hold some already. */
  readonly checkpoint?: Checkpoint;
  /** The request asks only for changes. */
  readonly isUpdate?: boolean;
  readonly relay?: Relay;
}

const SKIPPED: Notice = { level: 'note', message: '1 request was skipped, as ON … SKIP says, and gave no records' };

/** Sends a request, logging in first if it must, and reads every page of the response. */
export async function download(
  request: SourceRequest,
  open: OpenSource,
  services: Services,
  options: DownloadOptions = {},
): Promise<Download | 'not modified'> {
  const { progress, spec } = open;
  progress.update(() => ({ wait: undefined }));
  await Promise.all([open.reader(), services.fetcher(), services.checkSyntax()]);
  try {
    const loggedIn = await open.logins.sender(async () => {
      const complete = await open.withCredentials(request);
      return { request: (await options.adjust?.(complete)) ?? complete, cookies: await open.cookies() };
    });
    return await downloadPages(loggedIn, open, options, services);
  } catch (error) {
    // An error that has a source is another source's, such as the login's.
    const isNotFound = error instanceof SqlxError && !error.source && error.status === 404;
    if (!isNotFound || !spec.forEach || open.isWrite) throw error;
    const details = { notices: [], origins: [], noStore: false, missing: true };
    return { parts: [], startedAt: services.clock(), details };
  }
}

async function downloadPages(
  loggedIn: LoggedIn,
  open: OpenSource,
  { checkpoint, isUpdate, relay }: DownloadOptions,
  services: Services,
): Promise<Download | 'not modified'> {
  const { spec, progress } = open;
  const { pagination, forEach } = spec;
  // A cache hit does not load this module.
  const { pages } = await import('../../fetch/paging/pages.js');
  const { request, cookies } = loggedIn;
  const reader = await open.reader();
  const unsent = checkCookies(cookies, request, spec, open.credentialOrigin);
  const [saved, savedParts] = [checkpoint?.latest, [...(checkpoint?.parts ?? [])]];
  const sender = new PageSender(open, loggedIn, services, relay, isUpdate);
  sender.firstPage = savedParts.find(({ rows }) => rows > 0);
  for (const origin of saved?.origins ?? []) sender.origins.add(origin);
  const steps = pages(request, pagination, {
    send: (next, probes, signal) => sender.send(next, probes, signal),
    onWait: sender.onWait,
    saved: saved?.state,
    known: open.discovered,
    maxWaitSeconds: services.settings.retry.maxWaitSeconds,
    concurrency: pagination ? (await services.fetcher()).concurrency(request.url) : 1,
    rowLimit: open.scan.limit,
    signal: services.signal,
  });

  const parts: Part[] = [];
  let last: PageStep<Part> | undefined;
  for await (last of steps) {
    const { state, isResumed } = last;
    if (!last.page) continue;
    // What the reader said of the very first response, such as where its records are, holds for a larger one in its place.
    const said = state.pages === 1 && state.size ? sender.firstPage?.notices : undefined;
    const page = said ? { ...last.page, notices: [...said, ...last.page.notices] } : last.page;
    // AUTO starts the table again when it goes over to pages of another size.
    for (const old of state.pages === 1 ? parts.splice(0) : [])
      progress.update(({ pages, rows }) => ({ pages: pages - 1, rows: rows - old.rows }));
    parts.push(page);
    progress.update(({ pages, rows }) => ({ pages: pages + 1, rows: rows + page.rows }));
    if (sender.noStore && !overridesNoStore(spec)) continue;
    const { startedAt, serverStartedAt } = (isResumed && saved) || sender.start;
    await checkpoint?.add(page, state, { startedAt, serverStartedAt, origins: [...sender.origins] }, reader);
  }
  if (!last || last.stop === 'not modified') return 'not modified';

  const { state, stop, isResumed, discovered } = last;
  const { notices, hasList, standIn } = state;
  const resumed = isResumed ? saved : undefined;
  if (resumed) {
    const message = `Resumed after page ${formatCount(resumed.state.pages)}`;
    services.reporter.notifier(spec.name)({ level: 'note', message });
  }
  open.discovered = discovered ?? open.discovered;
  const { startedAt, serverStartedAt } = resumed ?? sender.start;
  // A validator is stored as it is, so one that echoes a secret is left out.
  const plain = (text?: string): string | undefined =>
    text && services.reporter.redact(text) === text ? text : undefined;
  return {
    parts: resumed ? [...savedParts, ...parts] : parts,
    startedAt,
    serverStartedAt,
    paging: state,
    isCapped: state.next !== undefined && state.pages >= (pagination?.maxPages ?? Infinity),
    unstorable: state.isStorable ? withoutClause(parts) : 'the response is incomplete',
    details: {
      notices: [...unsent, ...notices, ...(stop === 'skip' && !forEach ? [SKIPPED] : [])],
      origins: [...sender.origins],
      noStore: sender.noStore,
      isProvisional: isProvisional(sender, parts) || undefined,
      discovered,
      isSkipped: stop === 'skip' || undefined,
      isCutShort: stop === 'limit' || undefined,
      ...((open.isWrite || spec.statusColumn !== undefined) && stop !== 'skip' && statusDetails(sender.status, parts)),
      ...(forEach && { hasList, standIn: standIn && services.reporter.redact(standIn) }),
      ...(!isPaged(pagination) &&
        !forEach && { etag: plain(sender.headers.etag), lastModified: plain(sender.headers['last-modified']) }),
    },
  };
}

/** A script that asks for a copy gets one, whatever the server says. */
export function overridesNoStore(spec: SourceSpec): boolean {
  return spec.cacheSeconds !== undefined || spec.incremental !== undefined;
}

/** An empty list is no rows. An empty body, or an error that ON accepts, is still an answer to report. */
function statusDetails(status: number, parts: readonly Part[]): Pick<ResponseDetails, 'status' | 'isRow'> {
  return { status, isRow: status >= 300 || parts.every(({ layout }) => layout.kind === 'empty') };
}

/** A page that was read without its clause is not stored, since a script without that clause must fail on it. */
function withoutClause(parts: readonly Part[]): string | undefined {
  return parts.some(({ layout }) => layout.kind === 'csv' && layout.clause) ? 'it needs FORMAT HTML' : undefined;
}
