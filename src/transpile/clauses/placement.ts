import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';

/**
 * What a string is for, which decides how a value is escaped on its way in. `form` is a body whose Content-Type says that
 * it is one, and `fields` a body that is one by its looks.
 */
export type Destination = 'url' | 'body' | 'form' | 'fields' | 'header' | 'param' | 'file' | 'plain';

/** Where a value lands: the destination's text so far, and what is written after it. */
export interface Placement {
  readonly destination: Destination;
  readonly before: string;
  readonly after: string;
  /** A function around it, such as `url_encode`, escapes it. */
  readonly isEncoded?: boolean;
}

/** `.` or `..` as a whole segment, in each spelling that the URL Standard resolves. */
const DOT_SEGMENT = /(?<=^|[/\\])(?:\.|%2e){1,2}(?=$|[/\\])/gi;
const LEADS_AWAY = 'has . or .. for a segment, which would lead to another path';
const XML_ESCAPES: Readonly<Record<string, string>> = { '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot', "'": 'apos' };

/** Whether a value lands in a header, a body or a query string. */
export function isInRequestData({ destination, before }: Omit<Placement, 'after'>): boolean {
  return destination === 'url' ? before.includes('?') : destination !== 'plain' && destination !== 'file';
}

/** Escapes `value` so that it stays one value. Throws if no spelling would keep a URL from leading elsewhere. */
export function place(value: string, { destination, before, after }: Placement): string {
  if (destination === 'url') return inUrl(value, before, after);
  if (destination === 'body' && /^\s*[[{]/.test(before)) return inJson(value, before);
  if (destination === 'body' && /^\s*</.test(before)) return inXml(value, before);
  // In a name's place, or as the whole body, a variable may hold whole fields.
  const isField = destination === 'form' ? before !== '' : destination === 'fields' && /=[^&]*$/.test(before);
  return isField ? percentEncode(value) : value;
}

export function percentEncode(value: string): string {
  // The round trip turns a lone surrogate, on which encodeURIComponent throws, into U+FFFD.
  return encodeURIComponent(Buffer.from(value).toString()).replaceAll("'", '%27');
}

/** Before the query string a value may be a whole base URL or several path segments, so little is encoded there. */
function inUrl(value: string, before: string, after: string): string {
  if (/^file:/i.test(before)) return value.replaceAll('%', '%25');
  const inPassword = /^https?:\/\/[^/@[]*:$/i.test(before) && !/^\d+(\/|$)/.test(value);
  if (before.includes('?') || inPassword) return percentEncode(value);
  if (!before.includes('://')) return value;
  const inHost = !/:\/\/[^/]*\//.test(before);
  if (inHost && /^[\w.-]/.test(after) && /^[^/]|^$/.test(value) && /[/\\?#@]/.test(value))
    throw refusal('would end the name of the host, and send the request to another', 'It may not hold / \\ ? # or @.');
  const pathAt = inHost ? value.indexOf('/') : 0;
  if (pathAt < 0) return value;
  // A value that ends the URL may bring its query string.
  const queryAt = /^(?:&|$)/.test(after) ? value.search(/(?<=^[^?]+)\?[^?=]+=/) : -1;
  const pathEnd = queryAt < pathAt ? value.length : queryAt;
  const path = value.slice(pathAt, pathEnd).replace(/[?#\\\t\n\r]/g, percentEncode);
  const lead = inHost ? '' : before.slice(before.lastIndexOf('/') + 1);
  const trail = pathEnd < value.length ? '' : (/^[^/?#]*/.exec(after)?.[0] ?? '').replace(/\$\{.*|\0.*/, '');
  if (path !== '' && countDotSegments(lead + path + trail) > countDotSegments(`${lead}x${trail}`))
    throw refusal(LEADS_AWAY);
  return value.slice(0, pathAt) + path + value.slice(pathEnd).replace(/[#\\\t\n\r]/g, percentEncode);
}

function countDotSegments(text: string): number {
  if (!/(?:^|[/\\])[.%\t\n\r]/.test(text)) return 0;
  // The parser drops tabs and line breaks, and spaces at the end, before it looks at a segment.
  const path = text.replace(/[\t\n\r]|[\0- ]+$/g, '').replace(/[?#].*/s, '');
  return path.match(DOT_SEGMENT)?.length ?? 0;
}

/** Refuses a URL that an expression has put together, if a value in it has led away from the path that was written. */
export function checkJoinedUrl(url: string, expression: string): void {
  const mayBeCut = /[?#]/.test(url) && !/[?#]/.test(expression);
  const dotSegments = countDotSegments(url);
  if (!mayBeCut && dotSegments === 0) return;
  if (!/\|\||\b(?:concat|concat_ws|format|printf)\s*\(/i.test(expression)) return;
  const literals = Array.from(expression.matchAll(/'((?:[^']|'')*)'/g), ([, text = '']) => text);
  const written = literals.filter((text) => text.includes('/'));
  if (dotSegments > written.reduce((sum, text) => sum + countDotSegments(text), 0)) throw refusal(LEADS_AWAY);
  const [, last] = /(?:\|\||,)\s*'(\/[^']*)'\)?$/.exec(expression) ?? [];
  if (last && mayBeCut)
    throw refusal(`holds ? or #, which would cut ${last} off the path`, 'Wrap it in url_encode(…).');
}

/** The value is not shown, since it may be a secret. */
function refusal(problem: string, hint = 'No encoding makes such a segment text.'): SqlxError {
  return new SqlxError('VARIABLE', `A value in the URL ${problem}`, { hint });
}

/** The text so far of the string in which this JSON breaks off, if it does. */
export function openJsonString(json: string): string | undefined {
  const quotes = [...json.matchAll(/\\.|"/gs)].filter(([mark]) => mark === '"');
  return quotes.length % 2 === 1 ? json.slice((quotes.at(-1)?.index ?? 0) + 1) : undefined;
}

/** Outside a JSON string, a value that is not itself JSON becomes a string. */
function inJson(value: string, before: string): string {
  if (openJsonString(before) !== undefined) return JSON.stringify(value).slice(1, -1);
  return ifPossible(() => JSON.parse(value)) === undefined ? JSON.stringify(value) : value;
}

/** Between tags, a value that is itself markup stays so. A reference such as `&amp;` is left as it is. */
function inXml(value: string, before: string): string {
  if (before.lastIndexOf('<![CDATA[') > before.lastIndexOf(']]>')) return value.replaceAll(']]>', ']]]]><![CDATA[>');
  const tag = /<[^<>]*$/.exec(before)?.[0];
  const isMarkup =
    tag === undefined
      ? /^\s*<[^/].*>\s*$/s.test(value)
      : !/=\s*(?:"[^"]*|'[^']*)$/.test(tag.replace(/=\s*(?:"[^"]*"|'[^']*')/g, ''));
  if (isMarkup) return value;
  const special =
    tag === undefined ? /&(?!(?:amp|lt|gt|quot|apos|#\w+);)|[<>]/g : /&(?!(?:amp|lt|gt|quot|apos|#\w+);)|[<>"']/g;
  return value.replace(special, (character) => `&${XML_ESCAPES[character]};`);
}
