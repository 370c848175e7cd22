/** What a string is for, which decides how a value is escaped on its way in. */
export type Destination = 'url' | 'body' | 'form' | 'header' | 'param' | 'plain';

/**
 * Escapes `value` so that it stays one value after `before`, the destination's text so far. `inRequestData` says that it
 * lands in a header, a body or a query string.
 */
export function place(
  value: string,
  destination: Destination,
  before: string,
): { text: string; inRequestData: boolean } {
  switch (destination) {
    case 'url':
      return { text: inUrl(value, before), inRequestData: before.includes('?') };
    case 'body':
      return { text: /^\s*[[{]/.test(before) ? inJson(value, before) : value, inRequestData: true };
    case 'form':
      return { text: before === '' ? value : percentEncode(value), inRequestData: true };
    default:
      return { text: value, inRequestData: destination !== 'plain' };
  }
}

export function percentEncode(value: string): string {
  // The round trip turns a lone surrogate, on which encodeURIComponent throws, into U+FFFD.
  return encodeURIComponent(Buffer.from(value).toString()).replaceAll("'", '%27');
}

/** Before the query string a value may be a whole base URL or several path segments, so little is encoded there. */
function inUrl(value: string, before: string): string {
  if (/^file:/i.test(before)) return value.replaceAll('%', '%25');
  const inPassword = /^https?:\/\/[^/@[]*:$/i.test(before) && !/^\d+(\/|$)/.test(value);
  if (before.includes('?') || inPassword) return percentEncode(value);
  return /:\/\/[^/]*\//.test(before) ? value.replace(/[#\\\t\n\r]/g, percentEncode) : value;
}

/** Outside a JSON string, a value that is not itself JSON becomes a string. */
function inJson(value: string, before: string): string {
  let inString = false;
  for (let index = 0; index < before.length; index++) {
    if (before[index] === '\\') index++;
    else if (before[index] === '"') inString = !inString;
  }
  if (inString) return JSON.stringify(value).slice(1, -1);
  try {
    JSON.parse(value);
    return value;
  } catch {
    return JSON.stringify(value);
  }
}
