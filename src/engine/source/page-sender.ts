import type { JsonPath } from '../../core/json/json-path.js';
import type { SendOptions } from '../../fetch/call.js';
import { requestKey } from '../../fetch/paging/target.js';
import { tooLarge } from '../../fetch/policy/security.js';
import type { HttpRequest, HttpResponse } from '../../fetch/request.js';
import type { Part } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { asLoginPage, asReport } from './plain-responses.js';
import type { DownloadStart } from './resume/checkpoint.js';
import type { Send } from './shared-responses.js';
import type { LoggedIn } from './stay-logged-in.js';
import type { OpenSource } from './types.js';

type ReadResponse = Omit<HttpResponse, 'body'> & { readonly page: Part };

/** Stands between a request and its reader: it gives a response that it has kept, or has `send` fetch one. */
export interface Relay extends Pick<SendOptions, 'onAttempt'> {
  get(request: HttpRequest, send: Send): Promise<HttpResponse>;
}

/** Sends the pages of one request, reads each response's records, and notes what their headers say. */
export class PageSender {
  readonly origins = new Set<string>();
  start: DownloadStart;
  /** Of the latest response. */
  headers: HttpResponse['headers'] = {};
  status = 0;
  noStore = false;
  /** The later pages of a CSV may leave out its header. */
  firstPage?: Part;
  readonly #asked = new Set<string>();

  /** `isUpdate` if the request asks only for changes, of which there may well be none. */
  constructor(
    private readonly open: OpenSource,
    private readonly loggedIn: LoggedIn,
    private readonly services: Services,
    private readonly relay?: Relay,
    private readonly isUpdate = false,
  ) {
    this.start = { startedAt: services.clock() };
  }

  /** A 304 gives undefined. */
  async send(
    request: HttpRequest,
    probes: readonly JsonPath[],
    signal: AbortSignal,
  ): Promise<ReadResponse | undefined> {
    const { open, isUpdate } = this;
    const read = async (response: HttpResponse) =>
      response.status === 304 ? undefined : this.#read(await asReport(response, open), probes);
    const shared = open.sharedResponses && !this.#isRepeat(request) ? open.sharedResponses : undefined;
    const relay = this.relay ?? shared;
    const response = relay
      ? await read(await relay.get(request, (save) => this.#fetch(request, this.services.signal, save)))
      : await this.#fetch(request, signal, read);
    if (!response) return undefined;
    const { page, headers } = response;
    if (page.rows > 0) this.firstPage ??= page;
    this.headers = headers;
    this.status = response.status;
    this.noStore ||= /(?:^|,)\s*no-store\s*(?:,|$)/i.test(headers['cache-control'] ?? '');
    // Many APIs leave out a list that would be empty.
    if (!isUpdate || !page.pathError) return response;
    const { excuse } = (await import('../../fetch/response/facts.js')).readFacts(response, request);
    return excuse ? response : { ...response, page: { ...page, pathError: undefined } };
  }

  readonly onWait: SendOptions['onWait'] = (wait) =>
    this.open.progress.update(() => ({
      wait: wait && { reason: wait.reason, until: Date.now() + wait.seconds * 1000 },
    }));

  /** A scroll API repeats one request to get its next page, so a repeated request must not share a response. */
  #isRepeat(request: HttpRequest): boolean {
    const key = requestKey(request);
    const isRepeat = this.#asked.has(key);
    this.#asked.add(key);
    return isRepeat;
  }

  async #fetch<T>(request: HttpRequest, signal: AbortSignal, consume: (response: HttpResponse) => Promise<T>) {
    const { open, loggedIn, relay } = this;
    const { spec, progress } = open;
    const isSingle = !spec.pagination && !spec.forEach;
    const options: SendOptions = {
      signal,
      // Only the origin of the first request gets its credentials.
      home: new URL(loggedIn.request.url).origin,
      onAttempt: relay?.onAttempt,
      notify: this.services.reporter.notifier(spec.name),
      credentialOrigin: open.credentialOrigin,
      onSend: () => progress.sent++,
      onOrigin: (origin) => this.origins.add(origin),
      onBytes: (count, total) =>
        progress.update(({ bytes }) => ({ bytes: bytes + count, totalBytes: isSingle ? total : undefined })),
      onWait: this.onWait,
    };
    const fetcher = await this.services.fetcher();
    return loggedIn.send(request, (admitted, cookies) =>
      fetcher.send(admitted, { ...options, cookies }, async (response) =>
        consume(open.isCookieLogin ? await asLoginPage(response, spec.read) : response),
      ),
    );
  }

  async #read({ url, status, headers, body }: HttpResponse, probes: readonly JsonPath[]): Promise<ReadResponse> {
    const { clock, settings } = this.services;
    const { host, pathname, origin } = new URL(url);
    const { startedAt, serverStartedAt = Infinity } = this.start;
    const byThisResponse = Date.parse(headers.date ?? '') - (clock() - startedAt);
    if (byThisResponse < serverStartedAt) this.start = { startedAt, serverStartedAt: byThisResponse };
    this.origins.add(origin);
    const limit = settings.security.maxResponseBytes;
    const bytes = {
      body,
      contentType: headers['content-type'],
      name: pathname,
      lenient: true,
      firstPage: this.firstPage,
      maxBytes: limit.value,
      tooLarge: () => tooLarge(host, limit),
    };
    return { page: await (await this.open.reader()).read(bytes, probes), url, status, headers };
  }
}
