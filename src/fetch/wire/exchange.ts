import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { interrupted } from '../../core/error.js';
import { LONGEST_TIMER_MILLISECONDS } from '../limits/pause.js';
import type { Header, HttpResponse, Method } from '../request.js';
import type { Lease } from './connections.js';
import type { Payload } from './payload.js';
import type { ForwardProxy } from './proxy.js';

/** How far the network may run ahead of the reader. */
const BUFFER_BYTES = 2 * 1024 * 1024;
/** Chunks smaller than this, on average, cost more to hand over one by one than to join. */
const SMALL_CHUNK_BYTES = 8 * 1024;
/** How long a write that is under way may go on after an interruption, so that its outcome is known. */
const GRACE_MILLISECONDS = 3000;

export interface WireRequest {
  readonly method: Method;
  readonly url: URL;
  readonly headers: readonly Header[];
  readonly payload?: Payload;
  readonly proxy?: ForwardProxy;
  readonly isWrite?: boolean;
  /** A `deadline` runs to the last byte. `silence` starts again with every byte. */
  readonly timeout: { readonly kind: 'deadline' | 'silence'; readonly milliseconds: number };
}

export interface ResponseHead extends Pick<HttpResponse, 'status' | 'headers'> {
  /** One by one, since a comma does not part them. */
  readonly setCookies: readonly string[];
}

export class TimedOut extends Error {}

/** One request and its response on one connection, with no policy but the clock. */
export class Exchange {
  readonly head: Promise<ResponseHead>;
  /** Some of the request may have reached the server. */
  sent = false;
  readonly #lease: Lease;
  readonly #signal: AbortSignal;
  readonly #timer: NodeJS.Timeout;
  readonly #countsSilence: boolean;
  readonly #onAbort: () => void;
  #rejectHead?: (error: Error) => void;
  #controller?: Dispatcher.DispatchController;
  #chunks: Buffer[] = [];
  #buffered = 0;
  #outcome?: 'complete' | Error;
  #wake?: () => void;

  constructor(request: WireRequest, lease: Lease, signal: AbortSignal) {
    this.#lease = lease;
    this.#signal = signal;
    this.#countsSilence = request.timeout.kind === 'silence';
    const expire = (): void => {
      // A server that waits for a slow reader is not silent.
      if (!this.#countsSilence || !this.#controller?.paused) this.#end(new TimedOut());
    };
    this.#timer = setTimeout(expire, Math.min(request.timeout.milliseconds, LONGEST_TIMER_MILLISECONDS));
    this.#onAbort = () =>
      request.isWrite && this.sent ? setTimeout(this.cancel, GRACE_MILLISECONDS).unref() : this.cancel();
    signal.addEventListener('abort', this.#onAbort);
    this.head = new Promise((resolve, reject) => {
      this.#rejectHead = reject;
      if (signal.aborted) this.cancel();
      else lease.connection.dispatch(this.#options(request), this.#handler(resolve));
    });
  }

  /** Does nothing once the response has ended. */
  readonly cancel = (): void => {
    if (!this.#outcome) this.#end(interrupted());
  };

  /** The body as it was sent. */
  async *body(): AsyncGenerator<Buffer> {
    for (;;) {
      if (this.#chunks.length > 0) for (const chunk of this.#take()) yield chunk;
      else if (this.#outcome === 'complete') return;
      else if (this.#outcome) throw this.#outcome;
      else {
        await new Promise<void>((resolve) => {
          this.#wake = resolve;
        });
      }
    }
  }

  #take(): Buffer[] {
    const chunks = this.#chunks;
    const small = chunks.length > 1 && this.#buffered < chunks.length * SMALL_CHUNK_BYTES;
    this.#chunks = [];
    this.#buffered = 0;
    if (this.#controller?.paused && !this.#outcome) {
      this.#progress();
      this.#controller.resume();
    }
    return small ? [Buffer.concat(chunks)] : chunks;
  }

  #options({ method, url, headers, payload, proxy }: WireRequest): Dispatcher.DispatchOptions {
    const path = url.pathname + url.search;
    const content = payload?.content();
    // undici takes any async iterable, though its types do not say so.
    const body =
      content === undefined || Buffer.isBuffer(content) ? content : (this.#upload(content) as unknown as Readable);
    if (!proxy || url.protocol === 'https:') return { method, path, headers: headers.flat(), body };
    const others = headers.filter(([name]) => name.toLowerCase() !== 'host');
    return { method, path: url.origin + path, headers: ['host', url.host, ...others.flat(), ...proxy.headers], body };
  }

  async *#upload(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of content) {
      this.#progress();
      yield chunk;
    }
  }

  #handler(onHead: (head: ResponseHead) => void): Dispatcher.DispatchHandler {
    let endsWithSocket = false;
    return {
      onRequestStart: (controller) => {
        this.#controller = controller;
        this.sent = true;
        this.#progress();
      },
      onResponseStart: (_controller, status, headers) => {
        this.#progress();
        if (status < 200) return;
        endsWithSocket = !headers['content-length'] && !headers['transfer-encoding'];
        const cookies = headers['set-cookie'] ?? [];
        const setCookies = (typeof cookies === 'string' ? [cookies] : cookies).map(decoded);
        onHead({ status, headers: readHeaders(headers), setCookies });
      },
      onResponseData: (controller, chunk) => {
        if (chunk.length === 0) return;
        this.#progress();
        this.#chunks.push(chunk);
        this.#buffered += chunk.length;
        if (this.#buffered >= BUFFER_BYTES) controller.pause();
        this.#wake?.();
      },
      // undici takes a reset for the end of a body that has no stated length.
      onResponseEnd: () => this.#end((endsWithSocket && this.#lease.connection.fault) || 'complete'),
      onResponseError: (_controller, error) => this.#end(this.#lease.connection.alert ?? error),
    };
  }

  #progress(): void {
    if (this.#countsSilence && !this.#outcome) this.#timer.refresh();
  }

  #end(outcome: 'complete' | Error): void {
    if (this.#outcome) return;
    this.#outcome = outcome;
    clearTimeout(this.#timer);
    this.#signal.removeEventListener('abort', this.#onAbort);
    // A parser that was paused on the last chunk would never read another response.
    this.#lease.release(outcome === 'complete' && !this.#controller?.paused);
    if (outcome !== 'complete') this.#rejectHead?.(outcome);
    this.#wake?.();
  }
}

function readHeaders(raw: Record<string, string | string[] | undefined>): HttpResponse['headers'] {
  const headers: Record<string, string> = Object.create(null);
  for (const name of Object.keys(raw)) {
    const given = raw[name] ?? '';
    headers[name] = decoded(typeof given === 'string' ? given : given.join(', '));
  }
  return headers;
}

/** undici reads bytes as Latin-1, but servers write links and file names in UTF-8. */
function decoded(value: string): string {
  const bytes = /[\x80-\xff]/.test(value) ? Buffer.from(value, 'latin1') : undefined;
  return bytes && isUtf8(bytes) ? bytes.toString() : value;
}
