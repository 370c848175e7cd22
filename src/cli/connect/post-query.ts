import { decodeFrame, type Frame, HEARTBEAT_MILLISECONDS } from '../../server/protocol.js';
import type { Address } from './address.js';
import { LinkDown, type ServerLink } from './link.js';

const GREETING_MILLISECONDS = { local: 2000, remote: 4000 };
const MISSED_HEARTBEATS = 10;
const MAX_REFUSAL_BYTES = 64 * 1024;

/** The query is sure not to have run. Without a status, nothing answered. */
export class NotRun extends Error {
  constructor(
    reason: string,
    readonly status?: number,
  ) {
    super(reason);
  }
}

interface ResponseHead {
  readonly status: number;
  readonly headers: ReadonlyMap<string, string>;
}

/**
 * Sends a query, and gives the means to read its frames. The body waits for 100 Continue (RFC 9110 10.1.1), so that a
 * hung server has nothing to run when it wakes, and one that refuses the token sees no credentials.
 */
export async function postQuery(
  link: ServerLink,
  address: Address,
  token: string | undefined,
  body: string,
): Promise<() => Promise<Frame>> {
  const lines = [
    'POST /query HTTP/1.1',
    `Host: ${address.label}`,
    ...(token === undefined ? [] : [`Authorization: Bearer ${token}`]),
    'Content-Type: application/json',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Expect: 100-continue',
    'Connection: close',
  ];
  link.idleMilliseconds = GREETING_MILLISECONDS[address.isLocal ? 'local' : 'remote'];
  link.write(`${lines.join('\r\n')}\r\n\r\n`);
  const greeting = await readHead(link).catch((error: unknown) => {
    throw error instanceof LinkDown ? new NotRun(error.message) : error;
  });
  if (greeting.status !== 100) throw new NotRun(await reasonOf(link, greeting), greeting.status);

  link.idleMilliseconds = MISSED_HEARTBEATS * HEARTBEAT_MILLISECONDS;
  link.write(body);
  const head = await readHead(link);
  if (head.status >= 400 && head.status < 500) throw new NotRun(await reasonOf(link, head), head.status);
  if (head.headers.get('content-type') !== 'application/vnd.sqlx.frames')
    throw new LinkDown(await reasonOf(link, head));
  const take = bodyReader(link, head);
  return () =>
    decodeFrame(take).catch((error: unknown) => {
      throw error instanceof SyntaxError ? new LinkDown('its answer is garbled') : error;
    });
}

async function readHead(link: ServerLink): Promise<ResponseHead> {
  const status = /^HTTP\/1\.[01] (\d{3})/.exec(await link.line())?.[1];
  if (status === undefined) throw new LinkDown('it does not speak HTTP');
  const headers = new Map<string, string>();
  for (let line = await link.line(); line !== ''; line = await link.line()) {
    const colon = line.indexOf(':');
    headers.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
  }
  return { status: Number(status), headers };
}

/** Gives exactly as many bytes of the body as it is asked for, across chunks (RFC 9112 7.1). */
function bodyReader(link: ServerLink, { headers }: ResponseHead): (count: number) => Promise<Buffer> {
  let left = /chunked/i.test(headers.get('transfer-encoding') ?? '') ? 0 : Infinity;
  return async (count) => {
    const pieces: Buffer[] = [];
    for (let needed = count; needed > 0; ) {
      if (left === 0) left = Number.parseInt((await link.line()) || (await link.line()), 16);
      if (!(left > 0)) throw new LinkDown('its answer ended early');
      const piece = await link.some(Math.min(left, needed));
      pieces.push(piece);
      left -= piece.length;
      needed -= piece.length;
    }
    return Buffer.concat(pieces);
  };
}

async function reasonOf(link: ServerLink, head: ResponseHead): Promise<string> {
  try {
    const length = Math.min(MAX_REFUSAL_BYTES, Number(head.headers.get('content-length') ?? 0));
    const { message } = JSON.parse((await bodyReader(link, head)(length)).toString()).error;
    return message.replace(/^[A-Z](?=[a-z ])/, (letter: string) => letter.toLowerCase());
  } catch {
    return `it answered ${head.status}, and not as sqlx would`;
  }
}
