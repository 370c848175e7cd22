import type { Settings } from '../config/settings.js';
import type { Environment } from '../core/environment.js';
import type { Notify } from '../core/notice.js';
import type { Cookies } from './auth/cookies.js';
import type { HttpResponse } from './request.js';

export interface SendOptions {
  readonly signal: AbortSignal;
  readonly notify: Notify;
  /** Called before each request to the API, retries and redirects included. If it throws, nothing is sent. */
  onSend?(): void;
  /** Called when nothing more stands between a request and the wire. What it gives is called with the outcome. */
  onAttempt?(): (outcome: { isSent: boolean; status?: number }) => void;
  /** `count` more bytes have come, of a response that has `total`. Both are counted before decompression. */
  onBytes?(count: number, total?: number): void;
  /** A wait has begun; undefined when it has ended. */
  onWait?(wait: { seconds: number; reason: string } | undefined): void;
  /** Each origin that the response depends on: every hop, and the token URL. */
  onOrigin?(origin: string): void;
  /** The origin that the headers were written for, if it is not the request's own. */
  readonly home?: string;
  /** Where a credential in the request came from, in words. */
  readonly credentialOrigin?: string;
  /** Each hop sends those that match, and adds those that it is given. */
  readonly cookies?: Cookies;
  /** In place of the fetcher's own. */
  readonly settings?: Settings;
  readonly env?: Environment;
}

/** One `send`, with its defaults filled in. */
export interface Call extends SendOptions {
  readonly settings: Settings;
  readonly env: Environment;
  readonly home: string;
  /** Its place in the order of requests. */
  readonly ticket: number;
  /** It asks for an OAuth token: it takes no endpoint's credentials, and goes on the admission of the request it serves. */
  readonly forToken?: boolean;
}

export type Consume<T> = (response: HttpResponse) => Promise<T>;
