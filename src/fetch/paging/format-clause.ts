import type { ExplicitPagination, ValueOrigin } from '../../core/clauses/pagination.js';
import { formatJsonPath, type JsonPath } from '../../core/json/json-path.js';
import { formatTarget, quoted } from './target.js';

/** The text of a clause that AUTO can find, such as `PAGINATE PAGE (param = 'page')`. */
export function formatPagination(pagination: ExplicitPagination): string {
  const { kind, hasMore } = pagination;
  const options = [
    'from' in pagination && formatFrom(pagination.from),
    'target' in pagination && formatTarget(pagination.target),
    'start' in pagination && pagination.start !== undefined && `start = ${pagination.start}`,
    'encoded' in pagination && pagination.encoded && 'encoded = true',
    hasMore && `has_more = ${quoted(formatJsonPath(hasMore))}`,
  ].filter(Boolean);
  return `PAGINATE ${kind.toUpperCase()}${options.length > 0 ? ` (${options.join(', ')})` : ''}`;
}

function formatFrom(from: ValueOrigin | JsonPath): string {
  if (!('kind' in from)) return `from = ${quoted(formatJsonPath(from))}`;
  return from.kind === 'header' ? `from_header = ${quoted(from.name)}` : formatFrom(from.path);
}
