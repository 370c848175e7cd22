import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { interrupted, messageOf, systemCode } from '../../core/error.js';
import { decodeFrames, type Frame, HEARTBEAT_MILLISECONDS } from '../../server/protocol.js';
import type { Address } from './address.js';

const GREETING_MILLISECONDS = { local: 2000, remote: 4000 };
const SILENCE_MILLISECONDS = 10 * HEARTBEAT_MILLISECONDS;
const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ENOTFOUND: 'there is no such host',
  HPE_INVALID_CONSTANT: 'it does not speak HTTP',
};

/** The server cannot be heard, for the reason in the message. */
export class LinkDown extends Error {}

/** Nothing has come of the server, so the script is to run directly, for the reason in the message. */
export class Fallback extends Error {
  constructor(
    reason: string,
    readonly level: 'warning' | 'note' = 'note',
  ) {
    super(reason);
  }
}

/**
 * Sends a query, and gives the means to read its frames. The body waits for 100 Continue (RFC 9110 10.1.1), so that a
 * hung server has nothing to run when it wakes, and one that refuses the token sees no credentials.
 */
export async function postQuery(
  { label, host, port, isSecure, isLocal }: Address,
  token: string | undefined,
  body: string,
  signal: AbortSignal,
): Promise<() => Promise<Frame>> {
  const headers = {
    ...(token !== undefined && { Authorization: `Bearer ${token}` }),
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
    Expect: '100-continue',
  };
  const { request } = await (isSecure ? import('node:https') : import('node:http'));
  const options = { host, port, path: '/query', method: 'POST', headers, agent: false, rejectUnauthorized: true };
  const sent = request({ ...options, signal });
  const responded = new Promise<IncomingMessage>((resolve, reject) => sent.on('response', resolve).on('error', reject));
  const greeted = Promise.race([once(sent, 'continue').then(() => undefined), responded]);
  const refusal = await hear(greeted, signal, GREETING_MILLISECONDS[isLocal ? 'local' : 'remote']).catch((error) => {
    throw error instanceof LinkDown
      ? new Fallback(`no server answers at ${label}: ${error.message}`, 'warning')
      : error;
  });
  if (!refusal) sent.end(body);
  const response = await hear(responded, signal);
  const { statusCode = 0 } = response;
  if (refusal || (statusCode >= 400 && statusCode < 500)) {
    const ofToken = `${token ? 'refused the token' : 'needs a token'}. Set SQLX_SERVER_TOKEN to its own.`;
    const reason = statusCode === 401 ? ofToken : `turned the query away: ${await reasonOf(response, signal)}`;
    throw new Fallback(`the server at ${label} ${reason}`, 'warning');
  }
  if (response.headers['content-type'] !== 'application/vnd.sqlx.frames')
    throw new LinkDown(await reasonOf(response, signal));
  const frames = decodeFrames(chunksOf(response, signal));
  return async () => {
    const { value } = await frames.next().catch((error: unknown) => {
      throw error instanceof SyntaxError ? new LinkDown('its answer is garbled') : error;
    });
    if (!value) throw new LinkDown('its answer ended early');
    return value;
  };
}

/** Waits for something from the server, which may be silent only so long. */
function hear<T>(awaited: Promise<T>, signal: AbortSignal, milliseconds = SILENCE_MILLISECONDS): Promise<T> {
  return new Promise((resolve, reject) => {
    // What came while this process was suspended gets a turn of the event loop to show.
    const timer = setTimeout(() => setImmediate(reject, new LinkDown('it is silent')), milliseconds);
    const fail = (error: unknown): void =>
      reject(signal.aborted ? interrupted() : new LinkDown(REASONS[systemCode(error) ?? ''] ?? messageOf(error)));
    awaited.then(resolve, fail).finally(() => clearTimeout(timer));
  });
}

async function* chunksOf(response: IncomingMessage, signal: AbortSignal): AsyncGenerator<Buffer> {
  const chunks = response[Symbol.asyncIterator]();
  for (let next = await hear(chunks.next(), signal); !next.done; next = await hear(chunks.next(), signal))
    yield next.value;
}

async function reasonOf(response: IncomingMessage, signal: AbortSignal): Promise<string> {
  try {
    const { json } = await import('node:stream/consumers');
    const { error } = (await hear(json(response), signal)) as { error: { message: string } };
    return error.message.replace(/^[A-Z](?=[a-z ])/, (letter) => letter.toLowerCase());
  } catch {
    return `it answered ${response.statusCode}, and not as sqlx would`;
  }
}
