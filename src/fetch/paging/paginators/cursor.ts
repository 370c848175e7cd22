import type { ProbedValue } from '../../../core/page-summary.js';
import { describeOrigin } from '../../response/fields.js';
import { readValue } from '../page.js';
import { hasReachedTotal } from '../state.js';
import { isSpread, laterRequest, withValue } from '../target.js';
import { followChain } from './chain.js';
import type { Paginator, Step } from './paginator.js';
import { isInLastRecord, tiesAt } from './ties.js';

const EMPTY_BODY = { kind: 'text', text: '{}' } as const;
const NULL = { kind: 'null', text: 'null' } as const;

export const cursorPaginator: Paginator<'cursor'> = {
  first({ request, pagination }) {
    // A target that does not fit the request fails before anything is sent.
    withValue(laterRequest(request, pagination), pagination, { kind: 'object', text: '{}' });
    return { kind: 'first' };
  },

  request({ request, pagination }, position) {
    if (position.kind !== 'cursor') return request;
    const later = laterRequest(request, pagination);
    // An endpoint that continues a listing takes the cursor in place of the first request's arguments.
    const base =
      pagination.url !== undefined && pagination.target.kind === 'body' ? { ...later, body: EMPTY_BODY } : later;
    return withValue(base, pagination, position.earlier ?? position.value, position.encoded);
  },

  next({ pagination }, state, page, hasMore) {
    const { from } = pagination;
    if (hasMore === undefined && isInLastRecord(from) && hasReachedTotal(state)) return {};
    // A short page of nothing but repeats is all that there is from the cursor on.
    if (!state.hasMore && isInLastRecord(from) && state.emptyRun > 0 && state.isShort && page.facts.count > 0)
      return {};
    const last = state.at?.kind === 'cursor' ? state.at : undefined;
    const encoded = last?.encoded ?? pagination.encoded;
    const name = from.kind === 'body' ? `cursor at ${describeOrigin(from)}` : `${from.name} header`;
    // A probe of an XML element gives its text, and not the attributes that a continuation object is made of.
    const value = readValue(isSpread(pagination.target) ? { ...page, probes: [] } : page, from);
    // Numeric cursors often end with 0 or -1.
    const isSpent =
      /^[1-9]\d*$/.test(last?.value.text ?? '') && /^(?:0|-1)$/.test(value?.text ?? '') && !isInLastRecord(from);
    const follow = (value: ProbedValue): Step => ({
      next: { kind: 'cursor', value, encoded, ...tiesAt(from, page, value, last?.isEarly) },
    });
    return followChain({ name, origin: from, value: isSpent ? NULL : value, follow }, state, page, hasMore);
  },
};
