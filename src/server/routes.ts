import type { IncomingMessage, ServerResponse } from 'node:http';
import { remoteStores } from '../cache/stores/store-table.js';
import { interrupted } from '../core/error.js';
import { formatBytes } from '../core/quantity.js';
import { VERSION } from '../core/version.js';
import { sparedMessage } from '../engine/report/cache-listing.js';
import { answerInFrames } from './framed-answer.js';
import { sendJson, sendRefusal } from './http-response.js';
import { answerPlainly } from './plain-answer.js';
import { MAX_BODY_BYTES } from './protocol.js';
import type { Queries } from './queries.js';
import { parseQueryRequest } from './query-request.js';
import type { ServerToken } from './token.js';

interface IncomingCall {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** Aborted when the client goes. */
  readonly signal: AbortSignal;
}

interface Route {
  readonly methods: readonly string[];
  readonly isPublic?: boolean;
  answer(exchange: IncomingCall, queries: Queries): Promise<void>;
}

const READ = ['GET', 'HEAD'];

const ROUTES = new Map<string, Route>([
  ['/query', { methods: ['POST'], answer: query }],
  ['/cache/status', { methods: READ, answer: cacheStatus }],
  ['/cache/clear', { methods: ['POST'], answer: clearCache }],
  ['/health', { methods: READ, isPublic: true, answer: health }],
]);

export async function route(exchange: IncomingCall, token: ServerToken, queries: Queries): Promise<void> {
  const { request, response } = exchange;
  const found = ROUTES.get(request.url?.replace(/\?.*/s, '') ?? '');
  if (!found?.isPublic && !token.admits(request.headers.authorization)) {
    response.setHeader('WWW-Authenticate', 'Bearer realm="sqlx"');
    return sendRefusal(response, 'UNAUTHORIZED', "Send the server's token, as Authorization: Bearer TOKEN");
  }
  if (!found) return sendRefusal(response, 'NOT_FOUND', `The routes are ${[...ROUTES.keys()].join(', ')}`);
  if (found.methods.includes(request.method ?? '')) return found.answer(exchange, queries);
  response.setHeader('Allow', found.methods.join(', '));
  sendRefusal(response, 'METHOD_NOT_ALLOWED', `This route takes ${found.methods[0]}`);
}

async function query(exchange: IncomingCall, queries: Queries): Promise<void> {
  const { response, signal } = exchange;
  const body = await readBody(exchange).catch(() => Promise.reject(interrupted()));
  // The rest of a body that is too large is read and dropped.
  exchange.request.resume();
  if (!body) return sendRefusal(response, 'TOO_LARGE', `The body is over the limit of ${formatBytes(MAX_BODY_BYTES)}`);
  const request = parseQueryRequest(body, queries.pool.options.loaded.settings.cache.directory);
  await (request.client ? answerInFrames : answerPlainly)(queries, request, response, signal);
}

/** Undefined as soon as it is known to be too large. */
async function readBody({ request, response }: IncomingCall): Promise<Buffer | undefined> {
  if (Number(request.headers['content-length']) > MAX_BODY_BYTES) return undefined;
  if (request.headers.expect !== undefined) response.writeContinue();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function cacheStatus({ response }: IncomingCall, { pool: { cache, memory, options } }: Queries): Promise<void> {
  const { entries, expired, sizeBytes, maxBytes, hits, misses } = await cache.inventory.stats();
  sendJson(response, 200, {
    entries,
    expired,
    size_bytes: sizeBytes,
    max_bytes: maxBytes,
    hits,
    misses,
    memory: { entries: memory.entryCount, size_bytes: memory.sizeBytes, max_bytes: memory.maxBytes },
    stores: ['memory', 'file', ...remoteStores(options.loaded.settings.cache).map(({ name }) => name)],
  });
}

async function clearCache({ response }: IncomingCall, { pool: { cache, memory } }: Queries): Promise<void> {
  const { removed, spared } = await cache.inventory.removeChosen({ choose: (listed) => listed });
  // The listing leaves out copies that the disk has overtaken.
  memory.remove(memory.list().map(({ key }) => key));
  sendJson(response, 200, { removed, ...(spared > 0 && { kept: spared, message: sparedMessage(spared) }) });
}

async function health({ response }: IncomingCall): Promise<void> {
  sendJson(response, 200, { status: 'ok', version: VERSION });
}
