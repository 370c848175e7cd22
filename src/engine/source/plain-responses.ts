import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { ReadOptions } from '../../core/clauses/read-options.js';
import { peek } from '../../core/peek.js';
import { isJson } from '../../fetch/json-edit.js';
import type { HttpResponse } from '../../fetch/request.js';
import type { OpenSource } from './types.js';

const TABLE_TYPE = /csv|tab-separated|ndjson|jsonl|parquet/i;
const REPORT_BYTES = 64 * 1024;

/** The response to a cookie login. Unless it is data, it becomes one row with its text in the column `body`. */
export async function asLoginPage(response: HttpResponse, { format, path }: ReadOptions): Promise<HttpResponse> {
  if (format !== 'auto' || path || TABLE_TYPE.test(response.headers['content-type'] ?? '')) return response;
  const body = new TextDecoder().decode(await buffer(response.body));
  return withJson(response, isJson(body) ? body : JSON.stringify([{ body }]));
}

/** A write's "OK", or an error page that ON accepts, is no table. It must not fail a source that reports on each request. */
export async function asReport(response: HttpResponse, { spec, isWrite }: OpenSource): Promise<HttpResponse> {
  const { status, headers } = response;
  const isFailure = status >= 300;
  if (!isWrite && !(isFailure && spec.statusColumn !== undefined)) return response;
  const { head, complete, body: whole } = await peek(Readable.from(response.body), REPORT_BYTES);
  const body = head.toString().trim();
  if (/^(?:null|\{\s*\})$/.test(body)) return withJson(response, '');
  const { format, path } = spec.read;
  const isOneLine = complete && /^[^<[{\n\0][^\n\0]*$/.test(body) && !TABLE_TYPE.test(headers['content-type'] ?? '');
  const isAcceptedPage =
    /html/i.test(headers['content-type'] ?? '') &&
    spec.rules?.some(({ when }) => when.kind === 'status' && when.statuses.includes(status));
  const isWords = isFailure || (format === 'auto' && !path && (isOneLine || isAcceptedPage));
  if (!isWords || isJson(body)) return { ...response, body: whole };
  // The records of the other responses may be in any format, and an empty response fits them all.
  return withJson(response, isWrite && format === 'auto' && body ? JSON.stringify([{ body }]) : '');
}

function withJson(response: HttpResponse, json: string): HttpResponse {
  const headers = { ...response.headers, 'content-type': 'application/json' };
  return { ...response, headers, body: Readable.from([Buffer.from(json)]) };
}
