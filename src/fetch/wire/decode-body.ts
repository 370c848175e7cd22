import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { SqlxError } from '../../core/error.js';
import { peek } from '../../core/peek.js';

export const ACCEPTED_ENCODINGS = 'gzip, deflate, br';

/** Large pieces, and room for several, let zlib's thread work while the reader does. */
const STREAM_OPTIONS = { chunkSize: 256 * 1024, highWaterMark: 1024 * 1024 };
const MAX_CODINGS = 5;
const UNSUPPORTED = /^(?:zstd|(?:x-)?compress|dc[bz])$/;

/** Given the first two bytes. Undefined if they show that the label is wrong and the body is plain. */
type BodyDecoder = (start: Buffer) => Transform | undefined;

const gzip: BodyDecoder = (start) => (start[0] === 0x1f ? createGunzip(STREAM_OPTIONS) : undefined);

const DECODERS = new Map<string, BodyDecoder>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  ['br', () => createBrotliDecompress(STREAM_OPTIONS)],
  // RFC 9110 8.4.1.2: some servers leave out zlib's wrapper, which RFC 1950 lets one recognise.
  [
    'deflate',
    ([first = 0, second = 0]) =>
      ((first & 0x0f) === 8 && (first * 256 + second) % 31 === 0 ? createInflate : createInflateRaw)(STREAM_OPTIONS),
  ],
]);

/** Undoes a Content-Encoding. A stream that stops early is an error. Labels such as `utf-8` name no coding and are passed over. */
export function decodeBody(
  body: AsyncIterable<Buffer>,
  header: string | undefined,
  host: string,
): AsyncIterable<Buffer> {
  const codings = (header ?? '').toLowerCase().split(/[\s,]+/);
  if (codings.length > MAX_CODINGS || codings.some((coding) => UNSUPPORTED.test(coding))) {
    const message = `${host} compressed its response in a way that sqlx cannot undo (${header?.slice(0, 40)})`;
    const hint = `Leave Accept-Encoding out of HEADERS, or keep it to ${ACCEPTED_ENCODINGS}.`;
    throw new SqlxError('FETCH', message, { hint });
  }
  return codings.flatMap((coding) => DECODERS.get(coding) ?? []).reduceRight(decoded, body);
}

async function* decoded(body: AsyncIterable<Buffer>, decoder: BodyDecoder): AsyncGenerator<Buffer> {
  const { head, body: whole } = await peek(body, 2);
  if (head.length === 0) return;
  const stream = decoder(head);
  // Errors reach the reader through the stream.
  yield* stream ? pipeline(whole, stream, () => {}) : whole;
}
