import { interrupted, SqlxError } from '../core/error.js';
import type { Notice } from '../core/notice.js';
import { note } from '../core/notice.js';
import { type Peeked, peek, skipBytes } from '../core/peek.js';
import { counted } from '../core/quantity.js';
import type { Database } from '../duckdb/database.js';
import { boundaryOf, onlyPart } from './bytes/multipart.js';
import { checkUtf8, decode } from './bytes/text-encoding.js';
import { UnpackBudget, type UnpackLimit } from './bytes/unpack-budget.js';
import type { ArchiveFile } from './bytes/unzip.js';
import {
  guardLength,
  HEAD_BYTES,
  isGzip,
  isParquet,
  isWorkbook,
  refuseEventStream,
  textFormat,
  zipStart,
} from './formats/detect-format.js';
import { readJson } from './formats/json/read-json.js';
import type { JsonContext } from './formats/json/scan.js';
import { readParquetResponse } from './formats/parquet.js';
import type { ReadRecords } from './formats/tables.js';
import { NO_RECORDS, type Records, type ScanContext } from './part.js';
import { excerpt, listed, readError } from './read-error.js';

export interface ResponseBytes extends UnpackLimit, Pick<ScanContext, 'firstPage' | 'lenient'> {
  readonly body: AsyncIterable<Uint8Array>;
  readonly contentType?: string;
  /** The URL's path or the file's, for its extension. */
  readonly name: string;
}

interface ResponseContext extends JsonContext {
  readonly signal: AbortSignal;
  readonly readsPages?: boolean;
  database(): Promise<Database>;
}

/** What is known of the bytes at one layer of a response. */
interface ResponseLayer extends ResponseContext, Omit<ResponseBytes, 'body'> {
  readonly name: string;
  readonly budget: UnpackBudget;
  /** How many archives and compressions are around them. */
  readonly depth: number;
  readonly isInArchive?: boolean;
}

const SIGNATURE_BYTES = 512;
/** How far into a response a zip archive may start. */
const STRAY_BYTES = 2 ** 14;
const EVENT_BYTES = 16;
/** Enough for a workbook in a zip archive that a server has gzipped once more without saying so. */
const MAX_LAYERS = 3;

/** Undoes compression and encoding, tells the format, and spools the records. The body is always closed. */
export function readResponse({ body, ...response }: ResponseBytes, context: ResponseContext): Promise<ReadRecords> {
  const layer = { budget: new UnpackBudget(response), depth: 0, ...response, ...context };
  return readBytes(buffers(body, context.signal), layer);
}

async function readBytes(stream: AsyncGenerator<Buffer>, layer: ResponseLayer): Promise<ReadRecords> {
  try {
    return await readLayer(stream, layer);
  } finally {
    // Not awaited: a stream that is waiting for its next chunk closes only when that comes.
    stream.return(undefined).catch(() => undefined);
  }
}

async function readLayer(stream: AsyncIterable<Buffer>, layer: ResponseLayer): Promise<ReadRecords> {
  // Events may come slowly, and their first field shows what they are.
  const first = await peek(stream, /event-stream/i.test(layer.contentType ?? '') ? EVENT_BYTES : SIGNATURE_BYTES);
  refuseEventStream(first.head, layer, layer.options);
  const bytes = first.complete ? first : await peek(first.body, STRAY_BYTES);
  const start = isGzip(bytes.head) ? 0 : zipStart(bytes.head);
  if (start < 0) return await readContent(bytes, layer);
  if (layer.depth >= MAX_LAYERS) {
    throw readError(`The response is compressed more than ${MAX_LAYERS} times over`, 'Unpack it first.');
  }
  const inner = { ...layer, depth: layer.depth + 1 };
  if (isGzip(bytes.head)) return readBytes((await import('./bytes/gunzip.js')).gunzip(bytes.body, layer.budget), inner);
  return (await import('./bytes/unzip.js')).unzip(bytes.body, start, layer, (files) => readArchive(files, inner));
}

async function readArchive(all: readonly ArchiveFile[], layer: ResponseLayer): Promise<ReadRecords> {
  const { options, budget } = layer;
  if (isWorkbook(all, options)) {
    refuseUnusedOptions('an Excel workbook', layer, 'sheet');
    return (await import('./formats/xlsx/read-xlsx.js')).readXlsx(all, layer);
  }
  const files = (await import('./bytes/pick-files.js')).pickFiles(all, layer.isInArchive ? undefined : options.file);
  budget.check(files.reduce((sum, { size }) => sum + size, 0));
  const isOne = files.length === 1;
  const members: Records[] = [];
  const message = `Read ${counted(files.length, 'file')} of the zip archive: ${listed(files.map(({ name }) => name))}.`;
  const allNotices: Notice[] = [note(message)];
  for (const { name, read } of files) {
    const inner = { ...layer, name, contentType: undefined, isInArchive: true };
    if (isOne) return readBytes(read(), inner);
    const reading = readBytes(read(), { ...inner, early: undefined, firstPage: undefined, lenient: false });
    const { layout, rows, stored, notices } = await reading.catch((error: unknown) => {
      throw error instanceof SqlxError ? error.with({ message: `${excerpt(name)}: ${error.message}` }) : error;
    });
    members.push({ layout, rows, stored, notices: [] });
    allNotices.push(...notices.map((notice) => ({ ...notice, message: `${excerpt(name)}: ${notice.message}` })));
  }
  const rows = members.reduce((sum, member) => sum + member.rows, 0);
  return { ...NO_RECORDS, rows, members, notices: allNotices };
}

async function readContent(bytes: Peeked, layer: ResponseLayer): Promise<ReadRecords> {
  const { options } = layer;
  if (isParquet(bytes, options)) {
    refuseUnusedOptions('Parquet', layer);
    return readParquetResponse(bytes.body, layer.spool, layer.database);
  }
  const boundary = boundaryOf(bytes.head, layer.contentType);
  if (boundary !== undefined && layer.depth < MAX_LAYERS) {
    const { content, contentType } = await onlyPart(bytes.body, boundary);
    return readBytes(content, { ...layer, contentType, depth: layer.depth + 1 });
  }
  const { encoding, body: decoded } = decode(bytes, options.encoding, layer.contentType);
  // In a page, `skip` counts the rows of the table.
  const skip = options.format === 'html' || options.table !== undefined ? 0 : options.skip;
  const whole = await peek(skip ? skipLines(decoded, skip) : decoded, HEAD_BYTES);
  const guard = guardLength(whole.head, options);
  const text = guard ? await peek(skipBytes(whole.body, guard), HEAD_BYTES) : whole;
  const format = textFormat(text, layer, options);
  if (format === 'empty') return NO_RECORDS;
  if (format === 'html')
    return (await import('./formats/html/read-html.js')).readHtml({ encoding, body: text.body }, layer);
  const body = checkUtf8({ encoding, body: text.body }, 1 + (options.skip ?? 0));
  if (format === 'json' || format === 'xml') refuseUnusedOptions(format.toUpperCase(), layer, 'path');
  if (format === 'json') return readJson(body, layer);
  if (format === 'xml') return (await import('./formats/xml/read-xml.js')).readXml(body, layer);
  refuseUnusedOptions('CSV', layer);
  const first = layer.firstPage?.layout;
  const earlier = first?.kind === 'csv' ? { earlierHeader: first.header, earlierDelimiter: first.delimiter } : {};
  const hints = { tabs: format === 'tsv', guessed: format === 'text', ...earlier };
  return (await import('./formats/csv/read-csv.js')).readCsv({ ...text, body }, hints, layer);
}

/** An option that the response has no use for is an error, since the response is then not what was expected. */
function refuseUnusedOptions(label: string, { options, isInArchive }: ResponseLayer, used?: 'path' | 'sheet'): void {
  const unused = [
    used !== 'path' && options.path?.length && 'JSON_PATH',
    used !== 'sheet' && options.sheet !== undefined && 'the sheet option',
    options.table !== undefined && 'the table option',
    !isInArchive && options.file !== undefined && 'the file option',
  ].find(Boolean);
  if (unused) throw readError(`The response is ${label}, where ${unused} means nothing`, `Leave ${unused} out.`);
}

async function* buffers(body: AsyncIterable<Uint8Array>, signal: AbortSignal): AsyncGenerator<Buffer> {
  for await (const chunk of body) {
    if (signal.aborted) throw interrupted();
    yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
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
