import type { ReadOptions } from '../../core/clauses/read-options.js';
import type { Peeked } from '../../core/peek.js';
import { readError, sampleOf } from '../read-error.js';

/** What the Content-Type and the name say of a response. */
export interface Labels {
  readonly contentType?: string;
  readonly name: string;
}

type Claim = 'json' | 'csv' | 'tsv' | 'parquet' | 'html' | 'xml';

const TYPES: readonly (readonly [RegExp, Claim])[] = [
  [/json/, 'json'],
  [/csv|comma-separated/, 'csv'],
  [/tsv|tab-separated/, 'tsv'],
  [/parquet/, 'parquet'],
  [/html/, 'html'],
  [/[/+]xml\s*$/, 'xml'],
];

const EXTENSIONS: readonly (readonly [RegExp, Claim])[] = [
  [/\.((nd|geo|topo)?json|jsonl)$/, 'json'],
  [/\.csv$/, 'csv'],
  [/\.(tsv|tab)$/, 'tsv'],
  [/\.parquet$/, 'parquet'],
  [/\.(xml|rss|atom)$/, 'xml'],
];

/** The first bytes, as Latin-1, of files that are often mistaken for a table. */
const SIGNATURES: readonly (readonly [RegExp, name: string, hint: string])[] = [
  [/^\xd0\xcf\x11\xe0/, 'an Excel workbook that is old (.xls) or has a password', 'Save it as .xlsx with no password.'],
  [
    /^(\x28\xb5\x2f\xfd|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a)/,
    'compressed, but not with gzip or zip',
    'Unpack it first.',
  ],
  [/^%PDF-/, 'a PDF document', 'Look for a link to the data itself.'],
];

const SCALAR = String.raw`(-?\d+(\.\d+)?([eE][-+]?\d+)?|true|false|null)`;
const PLAINLY_JSON = new RegExp(
  String.raw`^(\{\s*("|\}\s*(\n|$))|\[\s*([[{"]|\]\s*(\n|$)|${SCALAR}\s*(,|\]\s*(\n|$))))`,
);
const LONE_SCALAR = new RegExp(String.raw`^(${SCALAR}|"[^"\n]*")\s*$`);
const HTML_TAG =
  /^<(html|head|body|title|meta|script|style|link|div|p|h\d|center|table|pre|br|a|b|span|ul|ol|form|font|img|iframe|section|main|nav|strong)([\s/]|>(?![,;|]))/i;
const JSONP = /^(\/\*\*\/\s*)?[\w$.]+\s*\(\s*(\{\s*"|\[\s*[[{"])/;
/** What keeps a browser from running JSON as a script. */
const SCRIPT_GUARD = /^\s*(\)\]\}',?|while\s*\((1|true)\);|for\s*\(;;\);|\{\}\s*&&)\s*(?=[[{"\d-]|true|false|null)/;
const EVENT_STREAM = /^(\xef\xbb\xbf)?\s*((:|event:|id:|retry:).*\s+)*data:/;
/** What may come before a root element: a declaration, an instruction, a comment or a DTD. */
const PROLOG_ITEM = /(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*(?:\[.*?\]\s*)?>)\s*/isy;
/** A tag with an attribute, or one that a tag follows or closes. Market data has CSV headers such as `<DATE>,<OPEN>`. */
const XML_ELEMENT = /^<[\p{L}_][^\s<>/]*(?:\s+[^\s<>=]+\s*=\s*["']|\s*\/>|\s*>(?:(?:[\r\n]\s*)?<|(?![,;|]).*<\/))/su;

/** Other documents that are zip archives, by a file that each has. */
const PACKAGES: readonly (readonly [RegExp, name: string, hint: string])[] = [
  [/^xl\/workbook\.bin$/im, 'a binary Excel workbook (.xlsb)', 'Save it as .xlsx.'],
  [
    /^(word\/document|ppt\/presentation)\.xml$/im,
    'a Word or PowerPoint document',
    'Look for a link to the data itself.',
  ],
  [/^META-INF\/manifest\.xml$/m, 'an OpenDocument file, such as .ods', 'Save it as .xlsx or CSV.'],
];

/** How much text the format and the layout of a CSV file are judged by. */
export const HEAD_BYTES = 2 ** 17;

/** Where a zip archive starts, or -1. A script that sends one may have printed a line break or a warning before it. */
export function zipStart(head: Buffer): number {
  const text = head.toString('latin1');
  if (/^(PK(\x07\x08|00))?PK(\x03\x04|\x05\x06)/.test(text)) return 0;
  const holdsOtherFiles =
    text.startsWith('PAR1') || text.startsWith('ustar', 257) || SIGNATURES.some(([pattern]) => pattern.test(text));
  return holdsOtherFiles ? -1 : text.search(/PK\x03\x04[\x0a-\x3f].{3}[\0\x08]\0/s);
}

/** Whether a zip archive with these files is to be read as xlsx. Throws for other kinds of document. */
export function isWorkbook(files: readonly { readonly name: string }[], { format, file }: ReadOptions): boolean {
  const names = files.map(({ name }) => name).join('\n');
  const isExcel = /^\/?xl\/workbook[^/\n]*\.xml$/im.test(names);
  const [, name, hint] = (!isExcel && file === undefined && PACKAGES.find(([pattern]) => pattern.test(names))) || [];
  if (name) throw readError(`The response is ${name}, which sqlx does not read`, hint);
  // ECMA-376 part 2: a package says in _rels/.rels where its parts are, and they may have any names.
  const isPackage = file === undefined && /^\/?_rels\/\.rels$/im.test(names) && /(?:sheet|book).*\.xml$/im.test(names);
  if (!isExcel && !isPackage) return false;
  if (format === 'auto' || format === 'xlsx') return true;
  throw readError(`The response is an Excel workbook, not ${format.toUpperCase()}`, 'Leave FORMAT out.');
}

/** Tells XML from HTML by the root element, unless a declaration or a label says that it is XML. */
function markupOf(start: string, claim: Claim | undefined): 'html' | 'xml' | undefined {
  let prologEnd = 0;
  for (PROLOG_ITEM.lastIndex = 0; PROLOG_ITEM.test(start); ) prologEnd = PROLOG_ITEM.lastIndex;
  const root = start.slice(prologEnd);
  if (/<!doctype\s+html/i.test(start.slice(0, prologEnd + 20)) && start.startsWith('<')) return 'html';
  if (/^<html[\s>]/i.test(root)) return 'html';
  if (start.startsWith('<?xml') || (claim === 'xml' && /^<[^\s\d=]/.test(start))) return 'xml';
  if (HTML_TAG.test(root)) return 'html';
  if (/^<(rss\s|[^>]*\sxmlns[:=])/.test(root)) return 'xml';
  if (claim === 'html' && start.startsWith('<')) return 'html';
  if (XML_ELEMENT.test(root)) return /<html[\s>]/i.test(root.split('<![CDATA[')[0] ?? '') ? 'html' : 'xml';
  return prologEnd > 0 || start.startsWith('<!') ? 'html' : undefined;
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** Whether these undecoded bytes are to be read as Parquet. Throws for other binary files. */
export function isParquet({ head }: Peeked, { format }: ReadOptions): boolean {
  const start = head.toString('latin1', 0, 16);
  const [, name, hint] = SIGNATURES.find(([pattern]) => pattern.test(start)) ?? [];
  if (name) throw readError(`The response is ${name}, which sqlx does not read`, hint);
  const magic = /^PAR1([\0-\x08\x15-\x1f]|$)/.test(start) || (format === 'parquet' && start.startsWith('PAR1'));
  if (magic && format !== 'auto' && format !== 'parquet') {
    throw readError(`The response is Parquet, not ${format.toUpperCase()}`, 'Leave FORMAT out.');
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
    `The response is a stream of server-sent events, which sqlx does not read: ${sampleOf(head)}`,
    "Ask for one whole response, as with stream = false or HEADERS (Accept = 'application/json').",
  );
}

/** `tsv` only says which delimiter to try first, and `text` is CSV for want of any other sign. */
type TableFormat = 'csv' | 'tsv' | 'text';

/** The format of decoded text. */
export function textFormat(
  text: Peeked,
  labels: Labels,
  options: ReadOptions,
): 'json' | 'xml' | 'html' | 'empty' | TableFormat {
  // Most responses are JSON, and show it in their first bytes.
  if (/^(?:auto|json)$/.test(options.format) && /^\[?\{"/.test(text.head.toString('latin1', 0, 3))) return 'json';
  const start = text.head.toString().replace(/^[ \t\r\n\x1e\ufeff]+/, '');
  if (start === '') return text.complete ? 'empty' : options.format === 'csv' ? 'csv' : 'json';
  const type = TYPES.find(([pattern]) => pattern.test(labels.contentType?.split(';')[0]?.toLowerCase() ?? ''))?.[1];
  const extension = EXTENSIONS.find(([pattern]) => pattern.test(labels.name.toLowerCase().replace(/\.gz$/, '')))?.[1];
  const refuse = (what: string, hint: string): never => {
    throw readError(`The response is ${what}: ${sampleOf(Buffer.from(start), { after: !text.complete })}`, hint);
  };
  const { format } = options;
  const markup = start.startsWith('<') && markupOf(start, format === 'xml' ? format : (type ?? extension));
  if (markup === 'html' || (format === 'html' && /^<|<table\b/i.test(start))) return 'html';
  if (markup === 'xml') {
    if (format === 'auto' || format === 'xml') return 'xml';
    refuse(
      `XML, not ${format.toUpperCase()}`,
      "Leave FORMAT out, or ask for another, as with HEADERS (Accept = 'application/json').",
    );
  }
  if (isBinary(start.slice(0, 1024).replaceAll(options.delimiter ?? ',', ',')) && !PLAINLY_JSON.test(start)) {
    refuse(
      'binary, and not Parquet',
      "sqlx reads JSON, CSV, TSV, XML, HTML, xlsx and Parquet. If it is text, name its encoding, as in FORMAT AUTO (encoding = 'utf-16') or --encoding utf-16.",
    );
  }
  if (format === 'parquet') return refuse('not Parquet', 'Leave FORMAT out.');
  if (format === 'xml' || format === 'xlsx' || format === 'html')
    return refuse(`not ${format.toUpperCase()}`, 'Leave FORMAT out.');
  if (format !== 'auto') return format === 'ndjson' ? 'json' : format;
  if (JSONP.test(start)) {
    refuse('JSON inside a script, such as JSONP', 'Ask for plain JSON, as by leaving out a callback parameter.');
  }
  if (PLAINLY_JSON.test(start) || options.path) return 'json';
  if (options.delimiter !== undefined || options.header !== undefined) return 'csv';
  if (type === 'html' && (/<\/?(html|body|br|div)\b/i.test(start) || !/[,;\t|].*[\r\n]+./.test(start))) {
    if (!LONE_SCALAR.test(start) && !extension) return 'html';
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
