import { type ExplicitPagination, originOf } from '../../core/clauses/pagination.js';
import { formatJsonPath } from '../../core/json/json-path.js';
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
