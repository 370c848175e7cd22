import { lifetimeFor } from '../../cache/lifetime/lifetime.js';
import { SqlxError } from '../../core/error.js';
import { counted, formatCount } from '../../core/quantity.js';
import type { Records } from '../../ingest/part.js';
import type { Services } from '../services.js';
import type { Table } from '../tables/table.js';
import { isCurrent, recordHits } from '../tables/through-cache.js';
import type { Decision, FoundEntry } from './decide.js';
import { checkStandIns, responseNotices } from './each-notices.js';
import { CUT_SHORT, limitedStore, recordsStore } from './entry-store.js';
import { historyRecordsStore } from './incremental/history-store.js';
import { joinAnswers, joinRows, typeRecords } from './join-rows.js';
import { type DatedRecords, findTypedRecords, keepTypedRecords } from './kept-records.js';
import { RequestLoader } from './load-request.js';
import { shownUrl } from './request/request-identity.js';
import type { OpenSource, RequestResult, ResponseDetails, SourceRequest, SourceResult } from './types.js';

type Responses = Map<string, RequestResult<readonly Records[]>>;

interface LoadedRecords {
  readonly records: DatedRecords;
  /** One for each distinct request, and one of `answers` for each row. Records that an earlier run typed have neither. */
  readonly responses?: readonly RequestResult[];
  readonly answers?: readonly Partial<ResponseDetails>[];
  readonly isPart?: boolean;
}

/** How many lookups may wait on a shared store at once. */
const LOOKUPS = 16;
/** How many requests may be open over all hosts, unless one host alone allows more. */
const REQUESTS = 64;

/** A source with one request for each of `rows`. Each is cached by itself, as raw records, and all are typed together. */
export async function loadEach(rows: Table, open: OpenSource, services: Services): Promise<SourceResult> {
  const { spec } = open;
  const started = performance.now();
  const requests = distinct(open.requests);
  if (!services.policy.writes) return survey(requests, services);
  const kept = findTypedRecords(requests, open, services);
  // The entries stay in memory until the records made from them have been kept.
  const load = () => services.cache.records.inBatch(() => loadRecords(open, services));
  const { records, responses = [], answers = [], isPart }: LoadedRecords = kept ? { records: kept } : await load();
  const { table, notices } =
    spec.statusColumn === undefined
      ? { table: await joinRows(records, rows, spec.forEach?.alias ?? '', services), notices: records.notices }
      : await joinAnswers(records, answers, open, services);
  const lifetimes = (kept ? requests : responses).map(({ lifetime }) => lifetime);
  return {
    table: { ...table, storable: lifetimes.every(({ seconds }) => seconds > 0) },
    isPart,
    notices,
    status: {
      kind: 'for each',
      rows: table.rowCount,
      requests: kept ? requests.length : responses.length,
      sent: responses.filter(({ outcome }) => outcome === 'fetched').length,
      changes: responses.flatMap(({ changes }) => changes ?? []),
      age: services.clock() - records.createdAt,
      elapsed: performance.now() - started,
      lifetimes,
      isExpired: responses.some(({ outcome }) => outcome === 'offline'),
    },
  };
}

function distinct(requests: readonly SourceRequest[]): SourceRequest[] {
  return [...new Map(requests.map((request) => [request.key, request])).values()];
}

async function loadRecords(open: OpenSource, services: Services): Promise<LoadedRecords> {
  const { spec, scan } = open;
  const reader = await open.reader();
  const responses: Responses = new Map();
  const store = spec.incremental
    ? historyRecordsStore(spec.incremental, open, services)
    : limitedStore(recordsStore(reader, services), scan.limit);
  const loader = new RequestLoader<FoundEntry, readonly Records[]>(open, store, services);
  const load = () => loadNeeded(open, responses, (some) => loadResponses(some, responses, open, loader, services));
  // A batch is sealed when this ends. Sealing it after the typed records are kept would make them look out of date.
  const needed = await services.cache.records.inBatch(load);
  const requests = distinct(needed);
  await checkStandIns(spec, requests, responses, services);
  const groups = needed.map(({ key }) => responses.get(key)?.rows ?? []);
  const typed = await typeRecords(reader, groups, spec.forEach?.alias ?? '');
  const all = [...responses.values()];
  const isCut = needed.length < open.requests.length;
  const records = {
    ...typed,
    notices: [...responseNotices(open, requests, responses), ...(isCut ? [CUT_SHORT] : []), ...typed.notices],
    createdAt: all.reduce((least, { createdAt }) => Math.min(least, createdAt), Infinity),
  };
  const isPart = isCut || all.some(({ details }) => details.isCutShort);
  if (!isPart) await keepTypedRecords(records, responses, open, services);
  return { records, responses: all, answers: needed.map(({ key }) => responses.get(key)?.details ?? {}), isPart };
}

/** Gives the requests that it loaded: all, or under a LIMIT the first one, two, four and so on, until they have enough rows. */
async function loadNeeded(
  { requests, scan: { limit } }: OpenSource,
  responses: Responses,
  load: (requests: readonly SourceRequest[]) => Promise<void>,
): Promise<readonly SourceRequest[]> {
  for (let count = limit === undefined ? requests.length : 1; ; count *= 2) {
    const first = requests.slice(0, count);
    await load(distinct(first).filter(({ key }) => !responses.has(key)));
    if (count >= requests.length) return first;
    const parts = first.flatMap(({ key }) => responses.get(key)?.rows ?? []);
    if (parts.reduce((sum, { rows }) => sum + rows, 0) >= (limit ?? 0)) return first;
  }
}

/** Adds to `responses`: first those that are cached, and then the others. */
async function loadResponses(
  requests: readonly SourceRequest[],
  responses: Responses,
  open: OpenSource,
  loader: RequestLoader<FoundEntry, readonly Records[]>,
  services: Services,
): Promise<void> {
  const total = responses.size + requests.length;
  const missing = new Map<SourceRequest, Decision<FoundEntry>>();
  await eachAtOnce(requests, LOOKUPS, async (request) => {
    const decision = await loader.lookUp(request);
    if (decision.kind !== 'use') missing.set(request, decision);
    else responses.set(request.key, await loader.reuse(request, decision.entry, decision.outcome));
  });
  const hits = requests.map(({ key }) => key).filter((key) => responses.has(key));
  recordHits(hits, services);
  if (missing.size === 0) return;

  const count = (): void => open.progress.update(() => ({ requests: { done: responses.size, total } }));
  count();
  const inOrder = [...missing].sort(([one], [other]) => one.row - other.row);
  await eachAtOnce(inOrder, await widthFor([...missing.keys()], services), async ([request, decision]) => {
    const response = await loader.load(request, decision).catch((error: unknown) => {
      if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
      throw error.with({ message: `${error.message} (for ${shownUrl(open.spec, request.outline)})` });
    });
    responses.set(request.key, response);
    count();
  }).catch((error: unknown) => {
    const kept = [...responses.values()].filter(({ lifetime }) => lifetime.seconds > 0).length;
    if (kept === 0 || !(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
    const resume = `${formatCount(kept)} of the ${counted(total, 'request')} are cached, and a rerun sends only the rest.`;
    throw error.withHint(resume);
  });
}

/** How many of these requests their hosts allow at once. */
export async function widthFor(requests: readonly SourceRequest[], services: Services): Promise<number> {
  const fetcher = await services.fetcher();
  const origins = new Set(requests.map(({ facts }) => facts.url.origin));
  const limits = [...origins].map((origin) => fetcher.concurrency(origin));
  return limits.reduce((sum, limit) => Math.max(limit, Math.min(REQUESTS, sum + limit)), 1);
}

/** After a failure nothing more is started, but what is under way may finish and be cached. */
export async function eachAtOnce<T>(
  items: readonly T[],
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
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

/** For `explain`, which reads no records. */
function survey(requests: readonly SourceRequest[], { cache, policy, clock }: Services): SourceResult {
  const cached = requests.filter(({ key, lifetime, table }) => {
    const entry = lifetime.seconds > 0 && (table ? cache.history.peek(key)?.metadata : cache.records.peek(key));
    return entry && isCurrent(entry, { lifetime: lifetimeFor(lifetime, entry), isOwn: false }, policy, clock());
  });
  const lifetimes = requests.map(({ lifetime }) => lifetime);
  return { status: { kind: 'survey', cached: cached.length, lifetimes }, notices: [] };
}
