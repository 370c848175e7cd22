import { type JsonValue, valueAt } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import { countsPages, describesThing } from '../../core/vocabulary/envelope.js';
import { isListName } from '../../core/vocabulary/lists.js';
import { AMBIGUOUS, KEY_RANGE, SUMMARY } from '../../core/vocabulary/paging-words.js';
import { readsBackwards } from '../graphql.js';
import { type HttpRequest, type HttpResponse, headerValue } from '../request.js';
import { type Continuation, readContinuation } from './continuation.js';
import { type Counts, readCounts } from './counts.js';
import {
  bodyFields,
  envelopeOf,
  type Field,
  headerFields,
  isOneRow,
  lastKey,
  type MainList,
  mainList,
  outerPath,
  textAt,
  textOf,
} from './fields.js';
import { readTrouble, type Trouble } from './trouble.js';

/** What a response says of itself. Nothing else reads envelopes. */
export interface Facts extends Counts, Continuation, Trouble {
  readonly envelope?: JsonValue;
  /** The list that the counts are of. A response that is read as one row has it inside. */
  readonly list?: MainList;
  /** How many items the API would say that this page has. */
  readonly count: number;
  /** It is a single record, so its `next` or `total` is its own. */
  readonly isRecord: boolean;
  /** A GET was answered 202. */
  readonly isPending: boolean;
  /** It was answered 206 unasked, and does not say how much there is. */
  readonly isPartial?: boolean;
}

type ReadResponse = Pick<HttpResponse, 'status' | 'headers'> & { readonly page: PageSummary };

export function readFacts({ page, status, headers }: ReadResponse, request: HttpRequest): Facts {
  const envelope = envelopeOf(page);
  const atPath = valueAt(envelope, outerPath(page));
  const isRecord = isOneRow(page) && page.isThing === true;
  const list = mainList(page, envelope);
  const url = new URL(request.url);
  const [, resource = ''] = /([^/.]*)(?:\.\w+)?\/?$/.exec(url.pathname) ?? [];
  const body = bodyFields(envelope, list?.path ?? outerPath(page), resource, readsBackwards(request));
  const fields = [...(isOneRow(page) ? withoutOwnFields(body, atPath, list) : body), ...headerFields(headers)];
  const count = list && !isRecord ? list.length : page.items;
  const isSummary = page.recordsPath.some((step) => step.kind === 'key' && SUMMARY.test(step.key));
  const counts = readCounts((list || page.rows === 0) && !isSummary ? fields : [], {
    length: list?.length ?? 0,
    record: (index) => (list?.items ? list.items[index] : page.record(index)),
    parameter: (key) => url.searchParams.get(key) ?? undefined,
  });
  const continuation = readContinuation(fields, headers.link);
  const facts = {
    envelope,
    list,
    count,
    isRecord,
    isPending: status === 202 && request.method === 'GET',
    ...readTrouble(page, envelope, body, list),
    // A job that a write has only just started is not expected to be complete.
    ...(request.method !== 'GET' && !request.isRead && { unfinished: undefined }),
    ...counts,
    ...(KEY_RANGE.test(url.search) && { total: undefined }),
    ...continuation,
    incomplete: continuation.incomplete ?? failedShards(envelope),
  };
  const isUnaskedPart = status === 206 && headerValue(request.headers, 'range') === undefined;
  return withRange(facts, headers['content-range'] ?? '', isUnaskedPart);
}

/** A response that is read as one row may be an envelope, or a thing whose `total`, `done` or `next` is its own. */
function withoutOwnFields(fields: Field[], row: JsonValue | undefined, list: MainList | undefined): Field[] {
  if (!fields.some(({ name }) => AMBIGUOUS.test(name))) return fields;
  const hasRecords = list && (list.items?.[0]?.kind === 'object' || isListName(lastKey(list.path)));
  if (row?.kind !== 'object' || countsPages(row) || (hasRecords && !describesThing(row))) return fields;
  return fields.filter(
    ({ name, parent, value }) => parent !== row || !AMBIGUOUS.test(name) || /\?.*=/.test(textOf(value) ?? ''),
  );
}

/** A distributed search says how many of its parts did not answer. */
function failedShards(envelope: JsonValue | undefined): string | undefined {
  const failed = Number(textAt(envelope, '_shards', 'failed'));
  return failed > 0 ? `_shards.failed = ${failed}` : undefined;
}

/** A Content-Range of items gives a total. RFC 9110 15.3.7: a 206 answers a Range, so one that was not asked for is a part. */
function withRange(facts: Facts, range: string, isUnaskedPart: boolean): Facts {
  const [, unit = '', first, last, total] = /^\s*([a-z_]*)[\s=]*(?:(\d+)-(\d+)|\*)\/(?:(\d+)|\*)/i.exec(range) ?? [];
  if (unit.toLowerCase() === 'bytes') {
    const isCut = isUnaskedPart && !(Number(first) === 0 && Number(last) + 1 === Number(total));
    return isCut ? { ...facts, incomplete: facts.incomplete ?? 'the status 206 Partial Content' } : facts;
  }
  if (total === undefined) return isUnaskedPart && !facts.total && !facts.more ? { ...facts, isPartial: true } : facts;
  const stated = { value: Number(total), place: 'the content-range header', isCertain: true, inHeader: true };
  return { ...facts, total: stated, offset: first ? { value: Number(first), key: 'offset' } : facts.offset };
}
