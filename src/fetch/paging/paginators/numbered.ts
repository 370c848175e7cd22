// What page numbers and offsets have in common.
import type { JsonPath } from '../../../core/json/json-path.js';
import type { HttpRequest } from '../../request.js';
import type { PagingState, Position } from '../state.js';
import { laterRequest, numberAt, withNumber } from '../target.js';
import type { Clause, PagedSource } from './paginator.js';

type Numbered = 'page' | 'offset';

export function startOf({ request, pagination }: PagedSource<Numbered>): number {
  return pagination.start ?? numberAt(request, pagination) ?? (pagination.kind === 'page' ? 1 : 0);
}

export function numberOf(position: Position | undefined): number {
  return position?.kind === 'number' ? position.number : 0;
}

export function at(number: number): Position {
  return { kind: 'number', number };
}

/** A total that is worth fetching ahead for. */
export function reliableTotal({ total, items }: PagingState): number | undefined {
  return total && (total.isExplicit || total.value > items) ? total.value : undefined;
}

export const numbered = {
  probes: (pagination: Clause<Numbered>): JsonPath[] =>
    [pagination.total, pagination.kind === 'page' ? pagination.totalPages : undefined].filter(
      (path) => path !== undefined,
    ),
  first: (source: PagedSource<Numbered>): Position => at(startOf(source)),
  request: ({ request, pagination }: PagedSource<Numbered>, position: Position, isFirst: boolean): HttpRequest =>
    withNumber(isFirst ? request : laterRequest(request, pagination), pagination, numberOf(position)),
};
