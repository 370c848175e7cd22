import { type ExplicitPagination, originOf } from '../../core/clauses/pagination.js';
import { formatJsonPath } from '../../core/json/json-path.js';
import type { Notice } from '../../core/notice.js';
import { formatCount } from '../../core/quantity.js';
import type { PageSize } from './parameters.js';
import { formatTarget, quoted } from './target.js';

/** The text of a clause that AUTO can find, such as `PAGINATE PAGE (param = 'page')`. */
export function formatPagination(pagination: ExplicitPagination): string {
  const { kind, hasMore } = pagination;
  const from = originOf(pagination);
  const options = [
    from?.kind === 'header'
      ? `from_header = ${quoted(from.name)}`
      : from && `from = ${quoted(formatJsonPath(from.path))}`,
    'target' in pagination && formatTarget(pagination.target),
    'template' in pagination && pagination.template && `template = ${quoted(pagination.template)}`,
    'start' in pagination && pagination.start !== undefined && `start = ${pagination.start}`,
    'encoded' in pagination && pagination.encoded && 'encoded = true',
    hasMore && `has_more = ${quoted(formatJsonPath(hasMore))}`,
  ].filter(Boolean);
  return `PAGINATE ${kind.toUpperCase()}${options.length > 0 ? ` (${options.join(', ')})` : ''}`;
}

/** The notes that say which clause and which size sqlx chose. */
export function findings(found: ExplicitPagination | undefined, size: PageSize | undefined): Notice[] {
  const messages = [
    found && `Found how the API pages: ${formatPagination(found)}`,
    size && `Asked for pages of ${formatCount(size.value)}, with ${formatTarget(size.target)}`,
  ];
  return messages.flatMap((message) => (message ? { level: 'note', message, isFinding: true } : []));
}
