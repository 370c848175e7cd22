import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { type ErrorCode, interrupted, type SqlxError } from '../core/error.js';

const STATUSES: Readonly<Record<ErrorCode, number>> = {
  SQL: 400,
  TEMPLATE: 400,
  USAGE: 400,
  VARIABLE: 400,
  POLICY: 403,
  CONFIG: 500,
  INTERNAL: 500,
  REQUEST_LIMIT: 429,
  FETCH: 502,
  AUTH: 502,
  READ: 502,
  INCOMPLETE: 502,
  UNAVAILABLE: 502,
  INTERRUPTED: 503,
  QUERY_TIMEOUT: 504,
  QUERY_MEMORY: 507,
};

/** Why a request is turned away before anything runs. */
const REFUSALS = {
  UNAUTHORIZED: 401,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  TOO_LARGE: 413,
  BUSY: 503,
} as const;

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  const body = `${JSON.stringify(value)}\n`;
  response.writeHead(status, { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) });
  response.end(body);
}

export function sendRefusal(response: ServerResponse, code: keyof typeof REFUSALS, message: string): void {
  sendJson(response, REFUSALS[code], { error: { code, message } });
}

export function sendError(response: ServerResponse, { code, message, hint, source, location }: SqlxError): void {
  if (response.destroyed) return;
  // A reset, since a client of HTTP/1.0 would take a tidy close for the end of the result.
  if (response.headersSent) response.socket?.resetAndDestroy();
  else {
    const error = { code, message, hint, source, line: location?.line, column: location?.column };
    sendJson(response, STATUSES[code], { error });
  }
}

/** Waits while the client is behind, so that a result is never held whole. */
export async function pour(response: ServerResponse, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
  if (signal.aborted) throw interrupted();
  if (!response.write(bytes)) await once(response, 'drain', { signal }).catch(() => Promise.reject(interrupted()));
}
