import type { ReadOptions } from '../../core/read-options.js';
import type { Peeked } from '../bytes/peek.js';
import { readError, sampleOf } from '../read-error.js';

/** What the Content-Type and the name say of a reply. */
export interface Labels {
  readonly contentType?: string;
  readonly name: string;
}

type Claim = 'json' | 'csv' | 'tsv' | 'parquet' | 'html';

const TYPES: readonly (readonly [RegExp, Claim])[] = [
  [/json/, 'json'],
  [/csv|comma-separated/, 'csv'],
  [/tsv|tab-separated/, 'tsv'],
  [/parquet/, 'parquet'],
  [/html/, 'html'],
];

const EXTENSIONS: readonly (readonly [RegExp, Claim])[] = [
  [/\.((nd|geo|topo)?json|jsonl)$/, 'json'],
  [/\.csv$/, 'csv'],
  [/\.(tsv|tab)$/, 'tsv'],
  [/\.parquet$/, 'parquet'],
];

/** The first bytes, as Latin-1, of files that are often mistaken for a table. */
const SIGNATURES: readonly (readonly [RegExp, name: string, hint: string])[] = [
  [/^PK[\x03\x05]/, 'a ZIP archive or an Excel workbook', 'Unpack it, or save the sheet as CSV.'],
  [/^\xd0\xcf\x11\xe0/, 'an Excel workbook', 'Save the sheet as CSV.'],
  [/^(\x28\xb5\x2f\xfd|BZh\d1AY|\xfd7zXZ)/, 'compressed, but not with gzip', 'Unpack it first.'],
  [/^%PDF-/, 'a PDF document', 'Look for a link to the data itself.'],
];

const SCALAR = String.raw`(-?\d+(\.\d+)?([eE][-+]?\d+)?|true|false|null)`;
const PLAINLY_JSON = new RegExp(
  String.raw`^(\{\s*("|\}\s*(\n|$))|\[\s*([[{"]|\]\s*(\n|$)|${SCALAR}\s*(,|\]\s*(\n|$))))`,
);
const LONE_SCALAR = new RegExp(String.raw`^(${SCALAR}|"[^"\n]*")\s*$`);
const HTML =
  /^(<!--|<!doctype\s+html|<(html|head|body|title|meta|script|style|link|div|p|h\d|center|table|pre|br|a|b)([\s/]|>(?![,;|])))/i;
const JSONP = /^(\/\*\*\/\s*)?[\w$.]+\s*\(\s*(\{\s*"|\[\s*[[{"])/;
/** What keeps a browser from running JSON as a script. */
const SCRIPT_GUARD = /^\s*(\)\]\}',?|while\s*\((1|true)\);|for\s*\(;;\);|\{\}\s*&&)\s*(?=[[{"\d-]|true|false|null)/;
const EVENT_STREAM = /^(\xef\xbb\xbf)?\s*((:|event:|id:|retry:).*\s+)*data:/;
const XML = /^<(\?xml|[a-z][\w:.-]*(\s[^>]*)?>.*<\/)/is;

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Whether these undecoded bytes are to be read as Parquet. Throws for other binary files. */
export function isParquet({ head }: Peeked, { format }: ReadOptions): boolean {
  const start = head.toString('latin1', 0, 16);
  const [, name, hint] = SIGNATURES.find(([pattern]) => pattern.test(start)) ?? [];
  if (name) throw readError(`The reply is ${name}, which sqlx does not read`, hint);
  const magic = /^PAR1([\0-\x08\x15-\x1f]|$)/.test(start) || (format === 'parquet' && start.startsWith('PAR1'));
  if (magic && format !== 'auto' && format !== 'parquet') {
    throw readError(`The reply is Parquet, not ${format.toUpperCase()}`, 'Leave FORMAT out.');
  }
  return magic;
}

/** The length of a guard such as `)]}'` before JSON, or zero. */
export function guardLength(head: Buffer, { format }: ReadOptions): number {
  return format === 'csv' || format === 'tsv'
    ? 0
    : (SCRIPT_GUARD.exec(head.toString('latin1', 0, 64))?.[0].length ?? 0);
}

/** Judged by the first bytes, since a stream of events may never end. */
export function refuseEventStream(head: Buffer, { contentType = '' }: Labels, options: ReadOptions): void {
  const start = head.toString('latin1');
  const isEvents = /event-stream/i.test(contentType)
    ? /^\s*(data|event|id|retry)?:/.test(start)
    : EVENT_STREAM.test(start) && /^data: ?[[{"]|^data:.*\r?\n\r?\n(data|event|id):/m.test(start);
  if (!isEvents || options.format === 'csv' || options.format === 'tsv' || options.header !== undefined) return;
  throw readError(
    `The reply is a stream of server-sent events, which sqlx does not read: ${sampleOf(head)}`,
    "Ask for one whole reply, as with stream = false or HEADERS (Accept = 'application/json').",
  );
}

/** `tsv` only says which delimiter to try first, and `text` is CSV for want of any other sign. */
export type TableFormat = 'csv' | 'tsv' | 'text';

/** The format of decoded text. */
export function textFormat(text: Peeked, labels: Labels, options: ReadOptions): 'json' | 'empty' | TableFormat {
  const start = text.head.toString().replace(/^[ \t\r\n\x1e\ufeff]+/, '');
  if (start === '') return text.complete ? 'empty' : options.format === 'csv' ? 'csv' : 'json';
  const type = TYPES.find(([pattern]) => pattern.test(labels.contentType?.split(';')[0]?.toLowerCase() ?? ''))?.[1];
  const extension = EXTENSIONS.find(([pattern]) => pattern.test(labels.name.toLowerCase().replace(/\.gz$/, '')))?.[1];
  const refuse = (what: string, hint: string): never => {
    throw readError(`The reply is ${what}: ${sampleOf(Buffer.from(start), { after: !text.complete })}`, hint);
  };
  const html = (): never =>
    refuse('an HTML page, not data', 'It may be a sign-in or an error page. Check the URL and the credentials.');
  if (HTML.test(start) || (type === 'html' && start.startsWith('<'))) html();
  if (XML.test(start)) {
    if (/<html/i.test(start)) html();
    refuse('XML, which sqlx does not read', "Ask for JSON, as with HEADERS (Accept = 'application/json').");
  }
  if (isBinary(start.slice(0, 1024).replaceAll(options.delimiter ?? ',', ',')) && !PLAINLY_JSON.test(start)) {
    refuse('binary, and not Parquet', 'sqlx reads JSON, JSON Lines, CSV, TSV and Parquet.');
  }
  const { format } = options;
  if (format === 'parquet') return refuse('not Parquet', 'Leave FORMAT out.');
  if (format !== 'auto') return format === 'ndjson' ? 'json' : format;
  if (JSONP.test(start)) {
    refuse('JSON inside a script, such as JSONP', 'Ask for plain JSON, as by leaving out a callback parameter.');
  }
  if (PLAINLY_JSON.test(start) || options.path) return 'json';
  if (options.delimiter !== undefined || options.header !== undefined) return 'csv';
  if (type === 'html' && (/<\/?(html|body|br|div)\b/i.test(start) || !/[,;\t|].*[\r\n]+./.test(start))) {
    if (!LONE_SCALAR.test(start) && !extension) html();
  }
  if (type === 'csv' || type === 'tsv') return extension === 'tsv' ? extension : type;
  if (extension === 'csv' || extension === 'tsv') return extension;
  if (type === 'json' || extension === 'json') return 'json';
  if (type === 'parquet' || extension === 'parquet') return refuse('not Parquet', 'If it is CSV, say FORMAT CSV.');
  return /^(\{|\[(?![^\]\n]*\][,;\t|]))/.test(start) || LONE_SCALAR.test(start) ? 'json' : 'text';
}

/** A table's cells may hold control characters, but its header does not, and the bytes around them are text. */
function isBinary(start: string): boolean {
  return /^[^\r\n]*[\0-\x08]/.test(start) || (/[\0-\x08]/.test(start) && start.includes('\ufffd'));
}
