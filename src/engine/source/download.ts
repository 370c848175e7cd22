import { SqlxError } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import type { Notice } from '../../core/notice.js';
import { formatCount } from '../../core/quantity.js';
import type { SendOptions } from '../../fetch/call.js';
import type { PagingState } from '../../fetch/paging/state.js';
import { requestKey } from '../../fetch/paging/target.js';
import { tooLarge } from '../../fetch/policy/security.js';
import type { Header, HttpRequest, HttpResponse } from '../../fetch/request.js';
import type { Part, Reader } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { overridesNoStore } from './decide.js';
import { asLoginPage, checkCookies } from './login-page.js';
import type { DownloadStart } from './resume/checkpoint.js';
import type { Download, SourceRequest, SourceTask } from './types.js';

type DownloadServices = Pick<Services, 'fetcher' | 'settings' | 'reporter' | 'signal' | 'checkSyntax' | 'clock'>;

const SKIPPED: Notice = { level: 'note', message: '1 request was skipped, as ON … SKIP says, and gave no records' };

/** Ends paging when the server answers 304. */
class NotModified extends Error {}

/** Sends a request with these extra headers, logging in first if it must, and reads every page of the response. */
export async function download(
  request: SourceRequest,
  conditions: readonly Header[],
  task: SourceTask,
  openReader: () => Promise<Reader>,
  services: DownloadServices,
): Promise<Download | 'not modified'> {
  task.progress.update(() => ({ wait: undefined }));
  const [reader] = await Promise.all([openReader(), services.fetcher(), services.checkSyntax()]);
  const attempt = async (): Promise<Download> => {
    const complete = await task.withCredentials(request);
    return downloadPages(
      conditions.length > 0 ? { ...complete, headers: [...complete.headers, ...conditions] } : complete,
      task,
      reader,
      services,
    );
  };
  // An error that has a source is another source's, such as the login's.
  const isOwn = (error: unknown): error is SqlxError => error instanceof SqlxError && !error.source;
  try {
    return await attempt().catch(async (error: unknown) => {
      if (isOwn(error) && error.code === 'AUTH' && (await task.renewLogins())) return attempt();
      throw error;
    });
  } catch (error) {
    if (error instanceof NotModified) return 'not modified';
    if (!task.source.web.forEach || !isOwn(error) || error.status !== 404) throw error;
    return {
      parts: [],
      startedAt: services.clock(),
      details: { notices: [], origins: [], noStore: false, missing: true },
    };
  }
}

async function downloadPages(
  request: HttpRequest,
  task: SourceTask,
  reader: Reader,
  services: DownloadServices,
): Promise<Download> {
  const { source, progress, credentialOrigin, sharedResponses, checkpoint } = task;
  const { pagination, forEach } = source.web;
  const limit = services.settings.security.maxResponseBytes;
  // A cache hit loads none of this.
  const [fetcher, { paginate }] = await Promise.all([services.fetcher(), import('../../fetch/paging/paginate.js')]);
  const cookies = await task.cookies();
  const unsent = checkCookies(cookies, request, source, credentialOrigin);
  const [saved, savedParts] = [checkpoint?.latest, [...(checkpoint?.parts ?? [])]];
  const origins = new Set(saved?.origins);
  let start: DownloadStart = { startedAt: services.clock() };
  const [notify, home] = [services.reporter.notifier(source.name), new URL(request.url).origin];
  const asked = new Set<string>();
  let head: HttpResponse['headers'] = {};
  let noStore = false;
  let firstPage = savedParts.find(({ rows }) => rows > 0);

  const onWait: SendOptions['onWait'] = (wait) =>
    progress.update(() => ({ wait: wait && { reason: wait.reason, until: Date.now() + wait.seconds * 1000 } }));
  const fetch = <T>(
    next: HttpRequest,
    signal: AbortSignal,
    consume: (response: HttpResponse) => Promise<T>,
  ): Promise<T> =>
    fetcher.send(
      next,
      {
        signal,
        notify,
        home,
        credentialOrigin,
        cookies,
        onOrigin: (origin) => origins.add(origin),
        onBytes: (count, total) =>
          progress.update(({ bytes }) => ({
            bytes: bytes + count,
            totalBytes: pagination || forEach ? undefined : total,
          })),
        onWait,
      },
      task.isCookieLogin ? async (response) => consume(await asLoginPage(response, source.web.read)) : consume,
    );

  const send = async (next: HttpRequest, probes: readonly JsonPath[], signal: AbortSignal) => {
    const read = async ({ url, status, headers, body }: HttpResponse) => {
      if (status === 304) return undefined;
      const { host, pathname, origin } = new URL(url);
      origins.add(origin);
      const serverStartedAt = Date.parse(headers.date ?? '') - (services.clock() - start.startedAt);
      if (serverStartedAt < (start.serverStartedAt ?? Infinity))
        start = { startedAt: start.startedAt, serverStartedAt };
      const bytes = {
        body,
        contentType: headers['content-type'],
        name: pathname,
        lenient: true,
        firstPage,
        maxBytes: limit.value,
        tooLarge: () => tooLarge(host, limit),
      };
      return { page: await reader.read(bytes, probes), url, status, headers };
    };
    // To ask the same again, as a scroll does, is to want another answer.
    const response =
      sharedResponses && asked.size < asked.add(requestKey(next)).size
        ? await read(await sharedResponses.get(next, (save) => fetch(next, services.signal, save)))
        : await fetch(next, signal, read);
    if (!response) throw new NotModified();
    if (response.page.rows > 0) firstPage ??= response.page;
    head = response.headers;
    noStore ||= isNoStore(head);
    progress.update(({ pages, rows }) => ({ pages: pages + 1, rows: rows + response.page.rows }));
    // Many APIs leave out a list that would be empty.
    if (!task.isUpdate || !response.page.pathError) return response;
    const { excuse } = (await import('../../fetch/response/facts.js')).readFacts(response, next);
    return excuse ? response : { ...response, page: { ...response.page, pathError: undefined } };
  };

  let isResumed: boolean | undefined;
  let isCapped = false;
  const onPage = async (part: Part, state: PagingState): Promise<void> => {
    isResumed ??= checkpoint?.isFollowedBy(part, state);
    isCapped = state.next !== undefined && state.pages >= (pagination?.maxPages ?? Infinity);
    if (noStore && !overridesNoStore(source)) return;
    const { startedAt, serverStartedAt } = (isResumed && saved) || start;
    await checkpoint?.add(part, state, { startedAt, serverStartedAt, origins: [...origins] }, reader);
  };

  const paging = await paginate(request, pagination, {
    send,
    onPage,
    saved: saved?.state,
    onWait,
    known: task.learned.paging,
    maxWaitSeconds: services.settings.retry.maxWaitSeconds,
    concurrency: pagination ? fetcher.concurrency(request.url) : 1,
    rowLimit: source.web.rowLimit,
    signal: services.signal,
  });
  const resumed = paging.isResumed ? saved : undefined;
  if (resumed) notify({ level: 'note', message: `Resumed after page ${formatCount(resumed.state.pages)}` });
  const { startedAt, serverStartedAt } = resumed ?? start;
  const { pages, notices, discovered, isSkipped, hasList, standIn } = paging;
  task.learned.paging = discovered ?? task.learned.paging;
  const validators = pagination || forEach ? {} : { etag: head.etag, lastModified: head['last-modified'] };
  const compared = forEach && { isSkipped, hasList, standIn: standIn && services.reporter.redact(standIn) };
  return {
    parts: resumed ? [...savedParts, ...pages] : pages,
    startedAt,
    serverStartedAt,
    paging,
    isCapped,
    unstorable: paging.isStorable ? undefined : 'the response is incomplete',
    details: {
      notices: [...unsent, ...notices, ...(isSkipped && !forEach ? [SKIPPED] : [])],
      origins: [...origins],
      noStore,
      discovered,
      isCutShort: paging.isCutShort || undefined,
      ...compared,
      ...validators,
    },
  };
}

function isNoStore(headers: HttpResponse['headers']): boolean {
  return /(?:^|,)\s*no-store\s*(?:,|$)/i.test(headers['cache-control'] ?? '');
}
