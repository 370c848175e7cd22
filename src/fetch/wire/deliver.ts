import type { Call, Consume } from '../call.js';
import { tooLarge } from '../policy/security.js';
import { decodeBody } from './decode-body.js';
import type { Exchange, ResponseHead } from './exchange.js';

export const EXCERPT_BYTES = 8 * 1024;
const EXCERPT_MILLISECONDS = 2000;
const RULE_BYTES = 4 * 2 ** 20;

export interface FailureBody {
  readonly bytes: Buffer;
  readonly complete: boolean;
}

/** A `fault` is the body's. What `consume` fails with for reasons of its own is thrown. */
type Delivery<T> = { readonly kind: 'value'; readonly value: T } | { readonly kind: 'fault'; readonly fault: unknown };

/** Hands a successful response to its reader, decoded and held to the size limit. */
export async function deliver<T>(
  exchange: Exchange,
  head: ResponseHead,
  url: URL,
  { settings, onBytes }: Call,
  consume: Consume<T>,
): Promise<Delivery<T>> {
  const limit = settings.security.maxResponseBytes;
  const { 'content-length': length, 'content-encoding': encoding } = head.headers;
  const total = length === undefined || head.status === 304 ? undefined : Number(length);
  if (total !== undefined && total > limit.value) return { kind: 'fault', fault: tooLarge(url.host, limit) };

  let failed: Delivery<T> | undefined;
  async function* metered(open: () => AsyncIterable<Buffer>, onCount?: Call['onBytes']): AsyncGenerator<Buffer> {
    let size = 0;
    try {
      for await (const chunk of open()) {
        size += chunk.length;
        if (size > limit.value) throw tooLarge(url.host, limit);
        onCount?.(chunk.length, total);
        yield chunk;
      }
    } catch (fault) {
      failed = { kind: 'fault', fault };
      throw fault;
    }
  }
  const received = metered(() => exchange.body(), onBytes);
  // A compressed stream can run on for ever and give nothing, so both of its sizes are limited.
  const body = encoding === undefined ? received : metered(() => decodeBody(received, encoding, url.host));
  try {
    const value = await consume({ status: head.status, headers: head.headers, url: url.href, body });
    // A reader that overlooked the fault has only part of the response.
    return failed ?? { kind: 'value', value };
  } catch (error) {
    if (failed) return failed;
    throw error;
  }
}

/** The start of a failure's body, or as much of it as comes soon. One that an ON clause may take as data is read further. */
export async function readFailureBody(exchange: Exchange, head: ResponseHead, hasRules: boolean): Promise<FailureBody> {
  const timer = hasRules ? undefined : setTimeout(exchange.cancel, EXCERPT_MILLISECONDS);
  const chunks: Buffer[] = [];
  let left = hasRules ? RULE_BYTES : EXCERPT_BYTES;
  try {
    for await (const chunk of decodeBody(exchange.body(), head.headers['content-encoding'], '')) {
      chunks.push(chunk);
      left -= chunk.length;
      if (left < 0) break;
    }
    return { bytes: Buffer.concat(chunks), complete: left >= 0 };
  } catch {
    return { bytes: Buffer.concat(chunks), complete: false };
  } finally {
    clearTimeout(timer);
  }
}
