import { type JsonValue, valueAt } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import { graphqlQuery } from '../graphql.js';
import type { HttpRequest } from '../request.js';
import { keyStep, textOf } from './fields.js';

const HAS_NEXT_PAGE = ['pageInfo', 'hasNextPage'].map(keyStep);

/** A GraphQL connection inside a record, such as an issue's comments, that has more pages. Paging fetches only the outer one. */
export function cutConnection(page: PageSummary, request: HttpRequest): string | undefined {
  if (page.found !== 'list' || !graphqlQuery(request)?.includes('hasNextPage')) return undefined;
  for (let index = 0; index < page.rows; index++) {
    const path = pathToCut(page.record(index));
    if (path) return `a record with ${[...path, 'pageInfo.hasNextPage'].join('.')} = true`;
  }
  return undefined;
}

function pathToCut(value: JsonValue | undefined): string[] | undefined {
  if (value?.kind === 'array') return value.items.map(pathToCut).find(Boolean);
  if (value?.kind !== 'object') return undefined;
  if (textOf(valueAt(value, HAS_NEXT_PAGE)) === 'true') return [];
  for (const [key, member] of value.members) {
    const path = pathToCut(member);
    if (path) return [key, ...path];
  }
  return undefined;
}
