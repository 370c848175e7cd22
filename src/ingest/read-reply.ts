import { interrupted, type SqlxError } from '../core/error.js';
import type { JsonPath } from '../core/json-path.js';
import type { Notice } from '../core/notice.js';
import type { ReadOptions } from '../core/read-options.js';
import type { Database } from '../duckdb/database.js';
import { type Peeked, peek } from './bytes/peek.js';
import { checkUtf8, chooseEncoding, toUtf8 } from './bytes/text-encoding.js';
import type { CsvRecords } from './formats/csv/read-csv.js';
import { guardLength, isGzip, isParquet, refuseEventStream, textFormat } from './formats/detect-format.js';
import { isEmptyPage } from './formats/json/empty-page.js';
import type { JsonMemory } from './formats/json/json-memory.js';
import { type JsonRecords, readJson } from './formats/json/read-json.js';
import { readParquetReply } from './formats/parquet.js';
import type { Records, ScanContext } from './part.js';
import { readError } from './read-error.js';
import { NOTHING } from './spool/spool.js';

export interface ReplyBytes {
  readonly body: AsyncIterable<Uint8Array>;
  readonly contentType?: string;
  /** The URL's path or the file's, for its extension. */
  readonly name: string;
  /** It follows a first page, so it may leave out JSON_PATH's key if it plainly has no records. */
  readonly isLaterPage?: boolean;
  /** Of the same request. A CSV's later pages may leave out its header. */
  readonly firstPage?: Records;
  /** A JSON_PATH that leads nowhere gives no rows and a `pathError`, and the caller judges what the reply says. */
  readonly lenient?: boolean;
  readonly maxBytes?: number;
  /** The error for a `.gz` file that inflates past `maxBytes`. */
  readonly tooLarge?: () => Error;
}

interface ReplyContext extends ScanContext {
  readonly signal: AbortSignal;
  readonly memory: JsonMemory;
  database(): Promise<Database>;
}

/** The records, and whatever else the pass over them found out. */
export type ReadRecords = Records & Partial<Omit<JsonRecords, 'summary'> & CsvRecords>;

const SIGNATURE_BYTES = 512;
/** How much text the format and the layout of a CSV file are judged by. */
const HEAD_BYTES = 2 ** 17;

/** Undoes compression and encoding, tells the format, and spools the records. The body is always closed. */
export async function readReply(
  reply: ReplyBytes,
  probes: readonly JsonPath[],
  context: ReplyContext,
): Promise<ReadRecords> {
  const { options, spool } = context;
  const streams = [buffers(reply.body, context.signal)];
  try {
    let bytes = await peek(streams[0] as AsyncGenerator<Buffer>, SIGNATURE_BYTES);
    // A server may gzip a .gz file once more without saying so.
    while (isGzip(bytes.head) && streams.length <= 2) {
      const inflated = (await import('./bytes/gunzip.js')).gunzip(bytes.body, reply);
      streams.unshift(inflated);
      bytes = await peek(inflated, SIGNATURE_BYTES);
    }
    if (isParquet(bytes, options)) {
      refusePath(options, 'Parquet');
      return await readParquetReply(bytes.body, spool, context.database);
    }
    refuseEventStream(bytes.head, reply, options);
    const notices: Notice[] = [];
    const encoding = await chooseEncoding(bytes.head, options.encoding, reply.contentType);
    const decoded = toUtf8(bytes.body, encoding, (notice) => notices.push(notice));
    const text = await peek(options.skip ? skipLines(decoded, options.skip) : decoded, HEAD_BYTES);
    const guard = guardLength(text.head, options);
    const records = await readText(
      guard ? await peek(skipBytes(text.body, guard), HEAD_BYTES) : text,
      reply,
      probes,
      context,
    );
    return notices.length > 0 ? { ...records, notices: [...notices, ...records.notices] } : records;
  } finally {
    // Not awaited: a stream that is waiting for its next chunk closes only when that comes.
    for (const stream of streams) stream.return(undefined).catch(() => undefined);
  }
}

async function readText(
  text: Peeked,
  reply: ReplyBytes,
  probes: readonly JsonPath[],
  context: ReplyContext,
): Promise<ReadRecords> {
  const { options } = context;
  const format = textFormat(text, reply, options);
  if (format === 'empty') return { layout: { kind: 'empty' }, rows: 0, stored: NOTHING, notices: [] };
  if (format === 'json') {
    const mayLackPath = (): boolean => reply.isLaterPage === true && text.complete && isEmptyPage(text.head);
    return readJson(checkUtf8(text.body, fail), probes, {
      ...context,
      lenient: reply.lenient,
      name: reply.name,
      mayLackPath,
    });
  }
  refusePath(options, 'CSV');
  const first = reply.firstPage?.layout;
  const earlierHeader = first?.kind === 'csv' ? first.header : undefined;
  const hints = { tabs: format === 'tsv', guessed: format === 'text', earlierHeader };
  return (await import('./formats/csv/read-csv.js')).readCsv(text, hints, { ...context, lenient: reply.lenient });
}

function fail(error: SqlxError): never {
  throw error;
}

function refusePath({ path }: ReadOptions, format: string): void {
  if (path?.length) throw readError(`The reply is ${format}, where JSON_PATH means nothing`, 'Leave JSON_PATH out.');
}

async function* buffers(body: AsyncIterable<Uint8Array>, signal: AbortSignal): AsyncGenerator<Buffer> {
  for await (const chunk of body) {
    if (signal.aborted) throw interrupted();
    yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  }
}

async function* skipBytes(stream: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  let offset = 0;
  for await (const chunk of stream) {
    yield chunk.subarray(Math.max(0, count - offset));
    offset += chunk.length;
  }
}

async function* skipLines(stream: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  let left = count;
  let afterReturn = false;
  for await (const chunk of stream) {
    let at = 0;
    for (; at < chunk.length && (left > 0 || afterReturn); at++) {
      const completesPair = afterReturn && chunk[at] === 0x0a;
      afterReturn = left > 0 && chunk[at] === 0x0d;
      if (completesPair) continue;
      if (left === 0) break;
      if (afterReturn || chunk[at] === 0x0a) left--;
    }
    if (at < chunk.length) yield chunk.subarray(at);
  }
}
