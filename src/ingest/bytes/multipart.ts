import { peek } from '../../core/peek.js';
import { counted, formatBytes } from '../../core/quantity.js';
import { listed, readError } from '../read-error.js';

/** A multipart response is held whole, since only its end shows how many parts it has. */
const MAX_BYTES = 2 ** 27;
const FIRST_PART = /^\s*--(\S{1,70})[ \t]*\r?\n(?:[\w-]+:.*\r?\n)*?content-(?:type|disposition):/i;
const OTHER_FORMAT = "Ask for one document, as with HEADERS (Accept = 'application/json').";

/** The boundary of a multipart response (RFC 2046 5.1), which its label names or its first lines show. */
export function boundaryOf(head: Buffer, contentType = ''): string | undefined {
  const [, quoted, bare] = /^\s*multipart\/.*?;\s*boundary\s*=\s*(?:"([^"]+)"|([^\s;]+))/i.exec(contentType) ?? [];
  const start = head.toString('latin1');
  return [quoted ?? bare, FIRST_PART.exec(start)?.[1]].find((boundary) => boundary && start.includes(`--${boundary}`));
}

/** The document in a multipart response, as SOAP servers wrap it. Several parts are no one table, and are refused. */
export async function onlyPart(
  stream: AsyncIterable<Buffer>,
  boundary: string,
): Promise<{ content: AsyncGenerator<Buffer>; contentType?: string }> {
  const { head, complete } = await peek(stream, MAX_BYTES);
  if (!complete) throw readError(`The multipart response is larger than ${formatBytes(MAX_BYTES)}`, OTHER_FORMAT);
  const [, ...parts] = `\n${head.toString('latin1')}`.split(`\n--${boundary}`);
  if (!parts.pop()?.startsWith('--')) throw readError('The multipart response is cut short: it has no last boundary');
  const headers = parts.map((part) => /^.*?\n\r?\n/s.exec(part)?.[0] ?? part);
  const types = headers.map((lines) => /^content-type:\s*(.*)/im.exec(lines)?.[1] ?? 'text/plain');
  const [[part = ''], [lines = ''], [contentType]] = [parts, headers, types];
  if (parts.length !== 1 || /application\/http|^content-transfer-encoding:\s*(?:base64|quoted)/im.test(lines)) {
    const found = `${counted(parts.length, 'part')} (${listed(types)})`;
    throw readError(
      `The response is multipart, with ${found}. sqlx reads one only if it holds a single plain document`,
      OTHER_FORMAT,
    );
  }
  async function* content(): AsyncGenerator<Buffer> {
    yield Buffer.from(part.slice(lines.length, part.endsWith('\r') ? -1 : undefined), 'latin1');
  }
  return { content: content(), contentType };
}
