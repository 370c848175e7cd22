import { isAscii, isUtf8 } from 'node:buffer';
import { SqlxError } from '../../core/error.js';
import type { Notify } from '../../core/notice.js';
import { formatCount } from '../../core/quantity.js';
import { WholeBody } from '../../core/whole-body.js';
import { excerpt, readError, sampleOf } from '../read-error.js';
import { peek } from './peek.js';

interface Decoder {
  write(bytes: Buffer): string;
  /** What an unfinished character leaves. */
  end(): string | undefined;
}

interface Encoding {
  readonly name: string;
  /** Absent for UTF-8, which passes through as bytes. */
  readonly decoder?: () => Decoder;
  readonly markLength: number;
  /** The Content-Type's charset, if it is unknown or is one that servers put on UTF-8 by default. */
  readonly doubtfulCharset?: string;
}

/** How much text, from its first byte that is not ASCII, is checked against a doubtful charset. */
const EVIDENCE_BYTES = 4096;

const MARKS: readonly (readonly [mark: Buffer, name: string])[] = [
  [Buffer.from('efbbbf', 'hex'), 'utf-8'],
  [Buffer.from('fffe0000', 'hex'), 'utf-32le'],
  [Buffer.from('0000feff', 'hex'), 'utf-32be'],
  [Buffer.from('fffe', 'hex'), 'utf-16le'],
  [Buffer.from('feff', 'hex'), 'utf-16be'],
];

/** Bytes 0x80 to 0x9F. Node 20's TextDecoder takes them for Latin-1, and iconv-lite loses the five unassigned ones. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function fromWindows1252(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (letter) => WINDOWS_1252.charAt(letter.charCodeAt(0) - 0x80));
}

/** The option, else a byte-order mark or the zero bytes of UTF-16, else the charset, else UTF-8. */
export async function chooseEncoding(head: Buffer, option?: string, contentType?: string): Promise<Encoding> {
  const [mark, marked] =
    MARKS.find(([bytes]) => head[0] === bytes[0] && head.subarray(0, bytes.length).equals(bytes)) ?? [];
  const shown = marked ?? unmarkedUtf16(head);
  const charset = /;\s*charset\s*=\s*["']?([^\s;"']+)/i.exec(contentType ?? '')?.[1];
  for (const label of [option, shown, charset]) {
    if (label === undefined) continue;
    const name = canonicalName(label, shown);
    const markLength = name === marked ? (mark?.length ?? 0) : 0;
    if (name === 'utf-8') return { name, markLength };
    const decoder = await decoderOf(name);
    const isCharset = label !== option && label !== shown;
    // No table or JSON text in UTF-16 lacks zero bytes.
    if (isCharset && name.startsWith('utf-16') && !head.includes(0) && /^[ -~\r\n\t]{4}/.test(head.toString('latin1')))
      break;
    const isSingleByte = /^(windows|cp|iso)[-_]?(125\d|8859)|^latin/i.test(name);
    if (isCharset && (isSingleByte || !decoder)) return { name, decoder, markLength, doubtfulCharset: label };
    if (decoder) return { name, decoder, markLength };
    throw new SqlxError('SQL', `The encoding '${option}' is not known`, {
      hint: "Use a name such as 'utf-8', 'utf-16', 'windows-1252', 'iso-8859-2' or 'shift_jis'.",
    });
  }
  return { name: 'utf-8', markLength: 0 };
}

function canonicalName(label: string, shown?: string): string {
  const name = label.toLowerCase().replace(/[^a-z\d]/g, '');
  if (/^(utf8(sig|bom|mb4)?|(us)?ascii|binary)$/.test(name)) return 'utf-8';
  // As browsers do, since text labelled Latin-1 is nearly always this superset.
  if (/^((windows|cp)1252|latin1|iso88591|ansi)$/.test(name)) return 'windows-1252';
  const [, bits, order] = /^utf(16|32)(le|be)?$/.exec(name) ?? [];
  return bits ? `utf-${bits}${order ?? (shown?.endsWith('be') ? 'be' : 'le')}` : label;
}

function unmarkedUtf16(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  // In UTF-16 the first line break brings a zero, if nothing before it does.
  if (/^[^\0\r\n]*[\r\n][^\0]/.test(head.toString('latin1'))) return undefined;
  let even = 0;
  let odd = 0;
  const length = Math.min(head.length, 512);
  for (let at = 0; at + 1 < length; at += 2) {
    if (head[at] === 0) even++;
    if (head[at + 1] === 0) odd++;
  }
  if (Math.max(even, odd) <= length / 8 || Math.min(even, odd) > length / 40) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

async function decoderOf(name: string): Promise<(() => Decoder) | undefined> {
  if (name === 'windows-1252') return () => ({ write: fromWindows1252, end: () => '' });
  if (name.startsWith('utf-16')) {
    return () => {
      const decoder = new TextDecoder(name, { ignoreBOM: true });
      return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
    };
  }
  const { default: iconv } = await import('iconv-lite');
  return iconv.encodingExists(name) && !/^(hex|base64)$/i.test(name) ? () => iconv.getDecoder(name) : undefined;
}

/** The stream as UTF-8, without its byte-order mark. Bytes that claim to be UTF-8 already are not checked here. */
export function toUtf8(stream: AsyncIterable<Buffer>, encoding: Encoding, notify: Notify): AsyncIterable<Buffer> {
  if (encoding.doubtfulCharset !== undefined) return decodeInDoubt(stream, encoding, notify);
  return encoding.decoder || encoding.markLength > 0 ? decode(stream, encoding) : stream;
}

/** Text in another encoding is almost never valid UTF-8 by chance, so the bytes overrule the charset. */
async function* decodeInDoubt(
  stream: AsyncIterable<Buffer>,
  encoding: Encoding,
  notify: Notify,
): AsyncGenerator<Buffer> {
  const label = `The response's charset is ${excerpt(encoding.doubtfulCharset ?? '')}`;
  const hint = "FORMAT AUTO (encoding = '…') settles it.";
  const unknown = `${label}, which is not known. ${hint}`;
  const iterator = stream[Symbol.asyncIterator]();
  let offset = 0;
  let next = await iterator.next();
  for (; !next.done && isAscii(next.value); next = await iterator.next()) {
    offset += next.value.length;
    yield next.value;
  }
  if (next.done) return encoding.decoder ? undefined : notify({ level: 'note', message: unknown });
  const chunk = next.value;
  const first = chunk.findIndex((byte) => byte >= 0x80);
  async function* rest(): AsyncGenerator<Buffer> {
    yield chunk;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  const { head, complete, body } = await peek(rest(), first + EVIDENCE_BYTES);
  if (isUtf8(complete ? head : head.subarray(0, wholeCharacters(head)))) {
    notify({ level: 'note', message: `${label}, but its text is UTF-8, and was read so. ${hint}` });
    return yield* body;
  }
  if (!encoding.decoder) notify({ level: 'warning', message: unknown, affectsRows: true });
  yield* decode(body, encoding, offset);
}

async function* decode(stream: AsyncIterable<Buffer>, encoding: Encoding, start = 0): AsyncGenerator<Buffer> {
  const decoder = encoding.decoder?.();
  let offset = start;
  for await (const chunk of stream) {
    const bytes = chunk.subarray(Math.max(0, encoding.markLength - offset));
    offset += chunk.length;
    const text = decoder?.write(bytes);
    // A legacy encoding has no U+FFFD of its own, so one here stands for a byte that would be lost.
    const lost = encoding.name.startsWith('utf-') ? -1 : (text?.indexOf('\ufffd') ?? -1);
    if (lost >= 0) {
      const sample = sampleOf(Buffer.from(text?.slice(Math.max(0, lost - 40)) ?? ''), { before: true, after: true });
      throw wrongEncoding(encoding.name, `before byte ${formatCount(offset)}: ${sample}`);
    }
    yield text === undefined ? bytes : Buffer.from(text);
  }
  const rest = decoder?.end() ?? '';
  if (rest.includes('\ufffd')) throw wrongEncoding(encoding.name, 'at its end, which cuts a character');
  if (rest) yield Buffer.from(rest);
}

/** Passes the stream on, and calls `onInvalid` at the first bytes that are not UTF-8, which by default throws. */
export function checkUtf8(
  stream: AsyncIterable<Buffer>,
  onInvalid?: (error: SqlxError) => void,
): AsyncIterable<Buffer> {
  return stream instanceof WholeBody && isUtf8(stream.bytes) ? stream : checkChunks(stream, onInvalid);
}

async function* checkChunks(
  stream: AsyncIterable<Buffer>,
  onInvalid = (error: SqlxError): void => {
    throw error;
  },
): AsyncGenerator<Buffer> {
  let carried: Buffer = Buffer.alloc(0);
  let offset = 0;
  let valid = true;
  for await (const chunk of stream) {
    if (valid) {
      const bytes = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
      const whole = wholeCharacters(bytes);
      valid = isUtf8(bytes.subarray(0, whole));
      if (!valid) onInvalid(invalidUtf8(bytes, offset));
      carried = Buffer.from(bytes.subarray(whole));
      offset += whole;
    }
    yield chunk;
  }
  if (valid && carried.length > 0) onInvalid(wrongEncoding('UTF-8', 'at its end, which cuts a character'));
}

/** The length of `bytes` without a UTF-8 character that their end cuts. */
export function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}

function invalidUtf8(bytes: Buffer, offset: number): SqlxError {
  const mended = Buffer.from(bytes.toString());
  const at = Math.max(
    0,
    bytes.findIndex((byte, index) => byte !== mended[index]),
  );
  const from = Math.max(0, at - 40);
  const sample = sampleOf(bytes.subarray(from), { before: offset + from > 0, after: true });
  return wrongEncoding('UTF-8', `at byte ${formatCount(offset + at + 1)}: ${sample}`);
}

function wrongEncoding(name: string, place: string): SqlxError {
  return readError(
    `The text is not valid ${name} ${place}`,
    "Name its encoding, as in FORMAT AUTO (encoding = 'windows-1252').",
  );
}
