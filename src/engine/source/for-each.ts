import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import { standInError } from '../../fetch/paging/check-page.js';
import type { Records } from '../../ingest/part.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { Table } from '../tables/table.js';
import { isCurrent, recordHits } from '../tables/through-cache.js';
import { type RequestResult, reuse } from './commit.js';
import type { Decision, FoundEntry } from './decide.js';
import { type EntryStore, recordsStore } from './entry-store.js';
import { incrementalRecordsCodec } from './incremental/incremental-codec.js';
import { joinRows, typeRecords } from './join-rows.js';
import { type DatedRecords, findTypedRecords, keepTypedRecords } from './kept-records.js';
import { loadRequest, lookUp } from './load-request.js';
import { shownUrl } from './request/request-identity.js';
import type { OpenSource, SourceRequest, SourceResult } from './types.js';

type Responses = Map<string, RequestResult<readonly Records[]>>;

/** How many lookups may wait on a shared store at once. */
const LOOKUPS = 16;
/** How many requests may be open over all hosts, unless one host alone allows more. */
const REQUESTS = 64;
const MAX_NOTICES = 5;

/** A source with one request for each of `rows`. Each is cached by itself, as raw records, and all are typed together. */
export async function loadEach(rows: Table, open: OpenSource, services: Services): Promise<SourceResult> {
  const { spec } = open;
  const started = performance.now();
  const requests = [...new Map(open.requests.map((request) => [request.key, request])).values()];
  if (!services.policy.writes) return survey(requests, services);
  const kept = findTypedRecords(requests, open, services);
  // The entries stay in memory until the records made from them have been kept.
  const load = () => services.cache.records.inBatch(() => loadRecords(requests, open, services));
  const { records, responses } = kept ? { records: kept, responses: [] } : await load();
  const table = await joinRows(records, rows, spec.forEach?.alias ?? '', services);
  const lifetimes = (kept ? requests : responses).map(({ lifetime }) => lifetime);
  return {
    table: { ...table, storable: lifetimes.every(({ seconds }) => seconds > 0) },
    notices: records.notices,
    status: {
      kind: 'for each',
      rows: table.rowCount,
      requests: requests.length,
      sent: responses.filter(({ outcome }) => outcome === 'fetched').length,
      changes: responses.flatMap(({ changes }) => changes ?? []),
      age: services.clock() - records.createdAt,
      elapsed: performance.now() - started,
      lifetimes,
      isExpired: responses.some(({ outcome }) => outcome === 'offline'),
    },
  };
}

async function loadRecords(
  requests: readonly SourceRequest[],
  open: OpenSource,
  services: Services,
): Promise<{ records: DatedRecords; responses: RequestResult<unknown>[] }> {
  const { spec } = open;
  const alias = spec.forEach?.alias ?? '';
  const reader = await open.reader();
  const responses = await (spec.incremental
    ? loadResponses(requests, open, incrementalRecordsCodec(spec.incremental, open, services), services)
    : loadResponses(requests, open, recordsStore(reader, services), services));
  await checkStandIns(open.spec, requests, responses, services);
  const groups = open.requests.map(({ key }) => responses.get(key)?.rows ?? []);
  const typed = await typeRecords(reader, groups, alias);
  const all = [...responses.values()];
  const records = {
    ...typed,
    notices: [...responseNotices(open.spec, requests, responses), ...typed.notices],
    createdAt: all.reduce((least, { createdAt }) => Math.min(least, createdAt), Infinity),
  };
  await keepTypedRecords(records, responses, open, services);
  return { records, responses: all };
}

async function loadResponses<Entry extends FoundEntry>(
  requests: readonly SourceRequest[],
  open: OpenSource,
  store: EntryStore<Entry, readonly Records[]>,
  services: Services,
): Promise<Responses> {
  const responses: Responses = new Map();
  const missing: { request: SourceRequest; decision: Decision<Entry> }[] = [];
  await eachAtOnce(requests, LOOKUPS, async (request) => {
    const decision = await lookUp(request, open, store, services);
    if (decision.kind !== 'use') missing.push({ request, decision });
    else responses.set(request.key, await reuse(decision.entry, decision.outcome, request, store, services));
  });
  recordHits([...responses.keys()], services);
  if (missing.length === 0) return responses;
  missing.sort((one, other) => one.request.row - other.request.row);

  const count = (): void =>
    open.progress.update(() => ({ requests: { done: responses.size, total: requests.length } }));
  const fetcher = await services.fetcher();
  const origins = new Set(missing.map(({ request }) => request.facts.url.origin));
  const limits = [...origins].map((origin) => fetcher.concurrency(origin));
  const width = limits.reduce((sum, limit) => Math.max(limit, Math.min(REQUESTS, sum + limit)), 1);
  count();
  await eachAtOnce(missing, width, async ({ request, decision }) => {
    const response = await loadRequest(request, decision, open, store, services).catch((error: unknown) => {
      if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
      throw error.with({ message: `${error.message} (for ${shownUrl(open.spec, request.outline)})` });
    });
    responses.set(request.key, response);
    count();
  }).catch((error: unknown) => {
    const kept = [...responses.values()].filter(({ lifetime }) => lifetime.seconds > 0).length;
    if (kept === 0 || !(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
    const resume = `${formatCount(kept)} of the ${counted(requests.length, 'request')} are cached, and a rerun sends only the rest.`;
    throw error.with({ hint: error.hint ? `${error.hint} ${resume}` : resume });
  });
  return responses;
}

/** After a failure nothing more is started, but what is under way may finish and be cached. */
async function eachAtOnce<T>(items: readonly T[], width: number, work: (item: T) => Promise<void>): Promise<void> {
  const failures: unknown[] = [];
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) {
      if (failures.length > 0) return;
      await work(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, worker));
  if (failures.length > 0) throw failures[0];
}

function responseNotices(spec: SourceSpec, requests: readonly SourceRequest[], responses: Responses): Notice[] {
  const all = requests.flatMap(({ key }) => responses.get(key)?.notices ?? []);
  const distinct = [...new Map(all.map((notice) => [notice.message, notice])).values()];
  const [shown, others] = [distinct.slice(0, MAX_NOTICES), distinct.slice(MAX_NOTICES)];
  const level = others.some((notice) => notice.level === 'warning') ? 'warning' : 'note';
  if (others.length > 0) shown.push({ level, message: `Other requests brought ${others.length} more like these.` });
  const count = (mark: 'missing' | 'isSkipped', what: string): Notice[] => {
    const [first, ...more] = requests.filter(({ key }) => responses.get(key)?.details[mark]);
    if (!first) return [];
    const which = `${shownUrl(spec, first.outline)}${more.length > 0 ? ' and others' : ''}`;
    const message = `${formatCount(more.length + 1)} of ${counted(requests.length, 'request')} ${what}: ${which}`;
    return [{ level: 'note', message }];
  };
  return [
    ...shown,
    ...count('missing', 'got 404 Not Found, and so no records'),
    ...count('isSkipped', 'skipped, as ON … SKIP says'),
  ];
}

/** Words in the records' place are known for an error only beside a response that has records, by when they are stored. */
async function checkStandIns(
  spec: SourceSpec,
  requests: readonly SourceRequest[],
  responses: Responses,
  { cache }: Pick<Services, 'cache'>,
): Promise<void> {
  const wordsOf = ({ key }: SourceRequest): string | undefined => responses.get(key)?.details.standIn;
  const odd = requests.filter(wordsOf);
  const [first] = odd;
  if (!first || ![...responses.values()].some(({ details }) => details.hasList)) return;
  await cache.inventory.remove(odd.map(({ key }) => key)).catch(() => undefined);
  throw standInError(`${wordsOf(first)} (for ${shownUrl(spec, first.outline)})`);
}

/** For `explain`, which reads no records. */
function survey(
  requests: readonly SourceRequest[],
  { cache, policy, clock }: Pick<Services, 'cache' | 'policy' | 'clock'>,
): SourceResult {
  const cached = requests.filter(({ key, lifetime }) => {
    const entry = lifetime.seconds > 0 ? cache.records.peek(key) : undefined;
    return entry && isCurrent(entry, { lifetime, isOwn: false }, policy, clock());
  });
  const lifetimes = requests.map(({ lifetime }) => lifetime);
  return { status: { kind: 'survey', cached: cached.length, lifetimes }, notices: [] };
}
