import type { ResponseRule } from '../core/clauses/response-rule.js';

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export type FormPart =
  | { readonly kind: 'field'; readonly name: string; readonly value: string }
  /** `path` is absolute. */
  | { readonly kind: 'file'; readonly name: string; readonly path: string };

export type RequestBody =
  /** Sent as JSON if it starts with `{` or `[`, unless a Content-Type is given. */
  { readonly kind: 'text'; readonly text: string } | { readonly kind: 'form'; readonly parts: readonly FormPart[] };

export type Header = readonly [name: string, value: string];

export interface HttpRequest {
  readonly method: Method;
  /** Absolute `http` or `https`, with PARAMS added. */
  readonly url: string;
  readonly headers: readonly Header[];
  readonly body?: RequestBody;
  /** The TIMEOUT clause: a deadline from connecting to the last byte. */
  readonly timeoutSeconds?: number;
  /** The script has CACHE or PAGINATE, so even a POST only reads and may be sent twice. */
  readonly isRead?: boolean;
  /** The ON clauses. */
  readonly rules?: readonly ResponseRule[];
}

export interface HttpResponse {
  /** Where it came from, after redirects. */
  readonly url: string;
  readonly status: number;
  /** Names in lower case; repeated headers are joined by commas. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** With the Content-Encoding undone. */
  readonly body: AsyncIterable<Uint8Array>;
}

/** The value of the first header with that name, which is given in lower case. */
export function headerValue(headers: readonly Header[], name: string): string | undefined {
  return headers.find(([given]) => given.toLowerCase() === name)?.[1];
}
