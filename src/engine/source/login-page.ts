import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { ReadOptions } from '../../core/clauses/read-options.js';
import type { Notice } from '../../core/notice.js';
import type { Cookies } from '../../fetch/auth/cookies.js';
import { isJson } from '../../fetch/json-edit.js';
import type { HttpRequest, HttpResponse } from '../../fetch/request.js';
import type { SourceSpec } from '../../transpile/plan.js';

const TABLE_TYPE = /csv|tab-separated|ndjson|jsonl|parquet/i;

/** The response to a cookie login. Unless it is data, it becomes one row with its text in the column `body`. */
export async function asLoginPage(response: HttpResponse, { format, path }: ReadOptions): Promise<HttpResponse> {
  if (format !== 'auto' || path || TABLE_TYPE.test(response.headers['content-type'] ?? '')) return response;
  const bytes = await buffer(response.body);
  const body = new TextDecoder().decode(bytes);
  const json = isJson(body) ? bytes : Buffer.from(JSON.stringify([{ body }]));
  return {
    ...response,
    headers: { ...response.headers, 'content-type': 'application/json' },
    body: Readable.from([json]),
  };
}

/** Many sites answer a wrong password with 200, and a visitor with no session with fewer rows. */
export function checkCookies(
  cookies: Cookies | undefined,
  request: HttpRequest,
  spec: SourceSpec,
  credentialOrigin: string | undefined,
): Notice[] {
  if (!spec.cookiesFrom) return [];
  const url = new URL(request.url);
  if (cookies?.pairsFor(url, true).length) return [];
  const reason = cookies?.isEmpty
    ? 'The login was given none: check its user and password.'
    : 'They have expired, or are for another host, another path or HTTPS only.';
  return [{ level: 'warning', message: `None of ${credentialOrigin} went to ${url.host}. ${reason}` }];
}
