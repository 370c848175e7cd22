import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { formatCount } from '../../core/quantity.js';
import type { PageStep } from '../../fetch/paging/pages.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { Part } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { overridesNoStore } from './decide.js';
import { checkCookies } from './login-page.js';
import { PageSender, type SenderServices } from './page-sender.js';
import type { Checkpoint } from './resume/checkpoint.js';
import type { Download, OpenSource, SourceRequest } from './types.js';

/** What the cache adds to a download. */
interface DownloadOptions {
  /** Gives the request to send in place of the one that the source wrote. */
  adjust?(request: HttpRequest): Promise<HttpRequest>;
  /** Present if the pages are saved as they come. It may hold some already. */
  readonly checkpoint?: Checkpoint;
  /** The request asks only for changes. */
  readonly isUpdate?: boolean;
}

const SKIPPED: Notice = { level: 'note', message: '1 request was skipped, as ON … SKIP says, and gave no records' };

/** Sends a request, logging in first if it must, and reads every page of the response. */
export async function download(
  request: SourceRequest,
  open: OpenSource,
  services: SenderServices & Pick<Services, 'checkSyntax'>,
  options: DownloadOptions = {},
): Promise<Download | 'not modified'> {
  const { access, progress, spec } = open;
  progress.update(() => ({ wait: undefined }));
  await Promise.all([open.reader(), services.fetcher(), services.checkSyntax()]);
  const attempt = async (): Promise<Download | 'not modified'> => {
    const complete = await open.withCredentials(request);
    return downloadPages((await options.adjust?.(complete)) ?? complete, open, options, services);
  };
  // An error that has a source is another source's, such as the login's.
  const isOwn = (error: unknown): error is SqlxError => error instanceof SqlxError && !error.source;
  try {
    return await attempt().catch(async (error: unknown) => {
      if (isOwn(error) && error.code === 'AUTH' && (await access.renewLogins())) return attempt();
      throw error;
    });
  } catch (error) {
    if (!spec.forEach || !isOwn(error) || error.status !== 404) throw error;
    const details = { notices: [], origins: [], noStore: false, missing: true };
    return { parts: [], startedAt: services.clock(), details };
  }
}

async function downloadPages(
  request: HttpRequest,
  open: OpenSource,
  { checkpoint, isUpdate }: DownloadOptions,
  services: SenderServices,
): Promise<Download | 'not modified'> {
  const { spec, access, progress } = open;
  const { pagination, forEach } = spec;
  // A cache hit does not load this module.
  const { pages } = await import('../../fetch/paging/pages.js');
  const [reader, cookies] = [await open.reader(), await access.cookies()];
  const unsent = checkCookies(cookies, request, spec, access.credentialOrigin);
  const [saved, savedParts] = [checkpoint?.latest, [...(checkpoint?.parts ?? [])]];
  const sender = new PageSender({ open, reader, cookies, isUpdate, home: new URL(request.url).origin }, services);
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
    const { page, state, isResumed } = last;
    if (!page) continue;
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
  return {
    parts: resumed ? [...savedParts, ...parts] : parts,
    startedAt,
    serverStartedAt,
    paging: state,
    isCapped: state.next !== undefined && state.pages >= (pagination?.maxPages ?? Infinity),
    unstorable: state.isStorable ? undefined : 'the response is incomplete',
    details: {
      notices: [...unsent, ...notices, ...(stop === 'skip' && !forEach ? [SKIPPED] : [])],
      origins: [...sender.origins],
      noStore: sender.noStore,
      discovered,
      isSkipped: stop === 'skip' || undefined,
      isCutShort: stop === 'limit' || undefined,
      ...(forEach && { hasList, standIn: standIn && services.reporter.redact(standIn) }),
      ...(!pagination && !forEach && { etag: sender.headers.etag, lastModified: sender.headers['last-modified'] }),
    },
  };
}
