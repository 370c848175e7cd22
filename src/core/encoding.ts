import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';

export const UTF8 = 'UTF-8';
export const WINDOWS_1252 = 'windows-1252';

const MARKS: readonly (readonly [hex: string, encoding: string])[] = [
  ['efbbbf', UTF8],
  ['fffe0000', 'UTF-32LE'],
  ['0000feff', 'UTF-32BE'],
  ['fffe', 'UTF-16LE'],
  ['feff', 'UTF-16BE'],
];

/** No UTF-8 text has this byte. */
const MISFIT = Buffer.of(0xff);

/** Most text is UTF-8 and needs no decoder, so the library is loaded on first use. */
function iconv(): typeof Iconv {
  return createRequire(import.meta.url)('iconv-lite');
}

/** The byte-order mark that the bytes start with. */
export function byteOrderMark(head: Buffer): { readonly encoding: string; readonly length: number } | undefined {
  const start = head.toString('hex', 0, 4);
  const mark = MARKS.find(([hex]) => start.startsWith(hex));
  return mark && { encoding: mark[1], length: mark[0].length / 2 };
}

/** The encoding that a label names, if it is known. As in browsers, Latin-1 and ASCII name their superset. */
export function encodingNamed(label: string): string | undefined {
  const name = label.toLowerCase().replace(/[^a-z\d]/g, '');
  if (/^utf8(?:sig|bom|mb4)?$/.test(name)) return UTF8;
  if (/^(?:(?:windows|cp)1252|latin1|iso88591|ansi|(?:us)?ascii)$/.test(name)) return WINDOWS_1252;
  return !/^(?:hex|base64|binary)$/.test(name) && iconv().encodingExists(name) ? label : undefined;
}

/**
 * A function that turns each chunk into UTF-8, and is called without one at the end. Bytes that do not fit the encoding
 * come out as invalid UTF-8, so that one check finds them in any encoding.
 */
export function transcoder(encoding: string): (chunk?: Buffer) => Buffer {
  if (encoding === UTF8) return (chunk) => chunk ?? Buffer.alloc(0);
  const decoder = iconv().getDecoder(encoding);
  const isUtf16 = /^(?:utf.?16|ucs.?2)/i.test(encoding);
  let [length, carried] = [0, ''];
  return (chunk) => {
    length += chunk?.length ?? 0;
    const decoded = carried + ((chunk ? decoder.write(chunk) : decoder.end()) ?? '');
    carried = chunk && /[\ud800-\udbff]/.test(decoded.slice(-1)) ? decoded.slice(-1) : '';
    const text = decoded.slice(0, decoded.length - carried.length);
    // iconv-lite puts U+FFFD for what does not fit. In UTF-16 it passes half a pair on, and drops an odd last byte.
    const [first = '', ...others] = text.split(isUtf16 ? /\p{Surrogate}/u : '\ufffd');
    if (isUtf16 && !chunk && length % 2 === 1) others.push('');
    return Buffer.concat([Buffer.from(first), ...others.flatMap((part) => [MISFIT, Buffer.from(part)])]);
  };
}

/** The offset of the first byte that is not UTF-8, in bytes that have one. */
export function firstMisfit(bytes: Buffer): number {
  const mended = Buffer.from(bytes.toString());
  const at = bytes.findIndex((byte, index) => byte !== mended[index]);
  return at < 0 ? bytes.length : at;
}

export function countLineFeeds(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) count++;
  return count;
}
