import type { SqlxError } from '../core/error.js';
import type { EngineEvent } from '../engine/events.js';
import type { RunOptions } from '../engine/options.js';
import type { OutputFormat } from '../output/format.js';
import type { ClientContext } from './client-context.js';

export const MAX_BODY_BYTES = 1024 * 1024;
/** How often a server shows a waiting client that it is alive. */
export const HEARTBEAT_MILLISECONDS = 1000;

/** What `POST /query` asks for. */
export interface QueryRequest {
  readonly query: string;
  readonly vars: Readonly<Record<string, string>>;
  readonly format: OutputFormat;
  /** From the body's other fields. `strict` and `allowPartial` stand in place of the server's settings. */
  readonly options?: Pick<RunOptions, 'cacheHint' | 'strict' | 'allowPartial' | 'maxRequests' | 'restart' | 'unsure'>;
  /** Sent by `--connect`, which is then answered in frames. */
  readonly client?: ClientContext;
}

type ErrorField = 'code' | 'message' | 'hint' | 'source' | 'span';

export type Frame =
  | { readonly kind: 'alive' }
  | { readonly kind: 'event'; readonly event: EngineEvent }
  /** The bytes up to `result-end` are one result. */
  | { readonly kind: 'result'; readonly isForFile: boolean }
  | { readonly kind: 'bytes'; readonly bytes: Uint8Array }
  | { readonly kind: 'result-end' }
  /** The span is into the query. `isConfined` if the sandbox caused it, and a direct run might succeed. */
  | ({ readonly kind: 'error'; readonly isConfined: boolean } & Pick<SqlxError, ErrorField>)
  /** Nothing has run, since only the client can run this script. */
  | { readonly kind: 'declined'; readonly reason: string }
  | { readonly kind: 'end' };

/** A frame starts with a byte that says whether it is JSON, and four that give its length. */
const HEAD_BYTES = 5;

export function encodeFrame(frame: Frame): Buffer {
  const payload = frame.kind === 'bytes' ? frame.bytes : Buffer.from(JSON.stringify(frame));
  const head = Buffer.alloc(HEAD_BYTES, frame.kind === 'bytes' ? 0 : 1);
  head.writeUInt32BE(payload.length, 1);
  return Buffer.concat([head, payload]);
}

export async function* decodeFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Frame, void> {
  let [held, size, needed] = [[] as Buffer[], 0, HEAD_BYTES];
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < needed) continue;
    let rest = Buffer.concat(held);
    for (needed = frameBytes(rest); needed <= rest.length; needed = frameBytes(rest)) {
      const payload = rest.subarray(HEAD_BYTES, needed);
      yield rest[0] === 0 ? { kind: 'bytes', bytes: payload } : JSON.parse(payload.toString());
      rest = rest.subarray(needed);
    }
    [held, size] = [[rest], rest.length];
  }
}

/** How long the frame at the start is, as far as can be told yet. */
function frameBytes(bytes: Buffer): number {
  return HEAD_BYTES + (bytes.length < HEAD_BYTES ? 0 : bytes.readUInt32BE(1));
}

/** JSON has no Infinity, which is the lifetime "forever". */
export function encodeRequest(request: Partial<QueryRequest>): string {
  return JSON.stringify(request, (_, value) => (value === Infinity ? Number.MAX_VALUE : value));
}

export function decodeRequest(text: string): unknown {
  return JSON.parse(text, (_, value) => (value === Number.MAX_VALUE ? Infinity : value));
}
