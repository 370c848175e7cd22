import { isAscii, isUtf8 } from 'node:buffer';
import {
  byteOrderMark,
  countLineFeeds,
  encodingNamed,
  firstMisfit,
  transcoder,
  UTF8,
  WINDOWS_1252,
} from '../../core/encoding.js';
import { SqlxError } from '../../core/error.js';
import { type Peeked, peek, resume, skipBytes } from '../../core/peek.js';
import { formatCount } from '../../core/quantity.js';
import { readError, sampleOf } from '../read-error.js';

/** A declaration that can be read as ASCII is not in UTF-16 or UTF-32, whatever it says. */
const XML_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["'](?!utf-?(?:16|32))([\w.:-]+)/i;
const META_CHARSET =
  /^\s*(?=<(?:!doctype html|html|head|meta|!--)).{0,4096}?<meta\s[^>]*?charset\s*=\s*["']?(?!utf-?(?:16|32))([\w.:-]+)/is;
const CHARSET = /;\s*charset\s*=\s*["']?([^\s;"']+)/i;
/** How much text, from its first byte that is not ASCII, is checked against a Latin-1 label. */
const EVIDENCE_BYTES = 4096;

export interface DecodedText {
  readonly encoding: string;
  /** UTF-8 without a byte-order mark. It is yet to pass `checkUtf8`. */
  readonly body: AsyncIterable<Buffer>;
}

/**
 * Decodes in the encoding that the option, a byte-order mark, an XML declaration, the charset or a page's `<meta>` names,
 * or else UTF-8.
 */
export function decode({ head, body }: Peeked, option?: string, contentType = ''): DecodedText {
  const mark = byteOrderMark(head);
  const named = option === undefined ? mark?.encoding : optionEncoding(option, mark?.encoding);
  if (named) return { encoding: named, body: transcode(mark ? skipBytes(body, mark.length) : body, named) };
  const start = head.toString('latin1');
  const labels = [XML_ENCODING.exec(start), CHARSET.exec(contentType), META_CHARSET.exec(start)].map(
    (match) => match?.[1],
  );
  // Any other encoding that is not known fails as UTF-8, but this one has only ASCII's bytes and would pass.
  const shifting = labels.find((label) => /2022/.test(label ?? '') && start.includes('\x1b'));
  if (shifting) throw readError(`The text is in ${shifting}, which sqlx does not read`, 'Convert it to UTF-8 first.');
  const encoding = labels.map((label) => label && encodingNamed(label)).find(Boolean) ?? UTF8;
  if (encoding === WINDOWS_1252) return { encoding, body: fromLatin1(body) };
  return { encoding, body: encoding === UTF8 ? body : transcode(body, encoding) };
}

/** `utf-16` leaves the order of the bytes to the mark. */
function optionEncoding(option: string, marked?: string): string {
  const encoding = encodingNamed(option);
  if (encoding) return marked?.startsWith(option.toUpperCase().replace(/^UTF.?(?=\d\d$)/, 'UTF-')) ? marked : encoding;
  throw new SqlxError('SQL', `The encoding '${option}' is not known`, {
    hint: "Use a name such as 'utf-8', 'utf-16', 'windows-1252', 'iso-8859-2' or 'shift_jis'.",
  });
}

async function* transcode(stream: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const toUtf8 = transcoder(encoding);
  for await (const chunk of stream) yield toUtf8(chunk);
  yield toUtf8();
}

/** Servers put a Latin-1 label on UTF-8 by default, and real Latin-1 is almost never valid UTF-8 by chance. */
async function* fromLatin1(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const chunks = stream[Symbol.asyncIterator]();
  let next = await chunks.next();
  for (; !next.done && isAscii(next.value); next = await chunks.next()) yield next.value;
  if (next.done) return;
  const first = next.value.findIndex((byte) => byte >= 0x80);
  const { head, complete, body } = await peek(resume(next.value, chunks), first + EVIDENCE_BYTES);
  yield* isUtf8(complete ? head : head.subarray(0, wholeCharacters(head))) ? body : transcode(body, WINDOWS_1252);
}

/** Passes decoded text on, and throws at the first bytes that did not fit their encoding. */
export async function* checkUtf8({ encoding, body }: DecodedText, firstLine = 1): AsyncGenerator<Buffer> {
  let carried: Buffer = Buffer.alloc(0);
  let line = firstLine;
  for await (const chunk of body) {
    const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    const whole = wholeCharacters(bytes);
    if (!isUtf8(bytes.subarray(0, whole))) throw misfitError(bytes, encoding, line);
    carried = Buffer.from(bytes.subarray(whole));
    line += countLineFeeds(chunk);
    yield chunk;
  }
  if (carried.length > 0) throw misfitError(carried, encoding, line);
}

/** The length of `bytes` without a UTF-8 character that their end cuts. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80 || byte > 0xf4) break;
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

function misfitError(bytes: Buffer, encoding: string, firstLine: number): SqlxError {
  const before = bytes.subarray(0, firstMisfit(bytes));
  const lineStart = before.lastIndexOf(0x0a) + 1;
  const lineEnd = bytes.indexOf(0x0a, before.length);
  const from = Math.max(lineStart, before.length - 40);
  const sample = sampleOf(bytes.subarray(from, lineEnd < 0 ? undefined : lineEnd), { before: from > lineStart });
  return readError(
    `The text is not valid ${encoding} at line ${formatCount(firstLine + countLineFeeds(before))}: ${sample}`,
    "Name its encoding, as in FORMAT AUTO (encoding = 'windows-1252'), or --encoding windows-1252 for a local table.",
  );
}
