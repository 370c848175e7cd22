import type { JsonValue } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import type { HttpResponse } from '../../fetch/request.js';

/** RFC 9111 5.2.2.4 and 5.2.2.1: both say that a response must be checked before it is used again. */
const MUST_BE_CHECKED = /(?:^|,)\s*(?:no-cache|max-age="?0"?)\s*(?:,|$)/i;

/** Whether a response about a past day may yet change: the server says so, or it is an empty list in an envelope. */
export function isProvisional(
  { status, headers }: Pick<HttpResponse, 'status' | 'headers'>,
  pages: readonly PageSummary[] = [],
): boolean {
  const cacheControl = headers['cache-control'] ?? headers.pragma ?? '';
  const [page] = pages;
  const envelope = page?.found === 'object' && page.rows === 1 ? page.record(0) : undefined;
  const lengths = envelope ? listLengths(envelope) : [];
  return status >= 300 || MUST_BE_CHECKED.test(cacheControl) || (lengths.length > 0 && !lengths.some(Boolean));
}

/** An empty object counts as an empty list. */
function listLengths(value: JsonValue): number[] {
  if (value.kind !== 'object') return value.kind === 'array' ? [value.length] : [];
  return value.length === 0 ? [0] : [...value.members.values()].flatMap(listLengths);
}
