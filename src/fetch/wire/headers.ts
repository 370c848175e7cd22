import { SqlxError } from '../../core/error.js';
import { VERSION } from '../../core/version.js';
import { type Header, headerValue } from '../request.js';
import { ACCEPTED_ENCODINGS } from './decode-body.js';
import type { Payload } from './payload.js';

const DEFAULTS: readonly Header[] = [
  ['User-Agent', `sqlx/${VERSION}`],
  ['Accept', '*/*'],
  ['Accept-Encoding', ACCEPTED_ENCODINGS],
];
/** These describe the connection and the framing, which are not the script's. Headers copied from a browser have them. */
const MANAGED = /^(?:content-length|transfer-encoding|keep-alive|upgrade|expect)$/i;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Refuses a header that could be read as two. A message never quotes a value. */
export function checkHeaders(headers: readonly Header[]): void {
  for (const [name, value] of headers) {
    if (!TOKEN.test(name)) {
      throw new SqlxError('USAGE', `${JSON.stringify(name.replace(/(?<=:).+/s, '…'))} is not a header's name`, {
        hint: "A name has no space or colon: HEADERS ('X-Name' = 'value').",
      });
    }
    if (/(?![\t\x80-\x9f])\p{Cc}/u.test(value)) {
      const fault = /[\r\n]/.test(value) ? 'a line break' : 'a control character';
      throw new SqlxError('USAGE', `The header ${name} is refused, since its value has ${fault}`, {
        hint: 'Remove it. A value that was read from a file often ends in a line break.',
      });
    }
  }
}

/** All the headers of a request, as undici writes them: a character for each byte of UTF-8. */
export function wireHeaders(given: readonly Header[], payload: Payload | undefined): readonly Header[] {
  const own = given.filter(([name]) => !MANAGED.test(name) && !(payload && /^content-type$/i.test(name)));
  const headers = [...DEFAULTS.filter(([name]) => headerValue(own, name.toLowerCase()) === undefined), ...own];
  if (payload) headers.push(['Content-Type', payload.type], ['Content-Length', String(payload.length)]);
  return headers.map(([name, value]) => [name, Buffer.from(value.trim()).toString('latin1')]);
}
