import { lifetimeFor } from '../../cache/lifetime/lifetime.js';
import { formatElapsed } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import { counted, formatCount } from '../../core/quantity.js';
import type { Records } from '../../ingest/part.js';
import { describeAge, describeChanges, describeLifetime } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { isCurrent, recordHits } from '../tables/through-cache.js';
import type { Decision, FoundEntry } from './decide.js';
import { checkStandIns, responseNotices } from './each-notices.js';
import { CUT_SHORT, limitedStore, recordsStore } from './entry-store.js';
import { historyRecordsStore } from './incremental/history-store.js';
import { joinAnswers, joinRows, typeRecords } from './join-rows.js';
import { type DatedRecords, findTypedRecords, keepTypedRecords } from './kept-records.js';
import { RequestLoader } from './load-request.js';
import { shownUrl } from './request/request-identity.js';
import type { OpenSource, RequestResult, SourceRequest, SourceResult } from './types.js';

type Responses = Map<string, RequestResult<readonly Records[]>>;

/** How many lookups may wait on a shared store at once. */
const LOOKUPS = 16;
/** How many requests may be open over all hosts, unless one host alone allows more. */
const REQUESTS = 64;

/** A source with one request for each of its rows. Each is cached by itself, as raw records, and all are typed together. */
export async function loadEach(open: OpenSource, services: Services): Promise<SourceResult> {
  const started = performance.now();
  const requests = distinct(open.requests);
  if (!services.policy.writes) return survey(requests, services);
  const responses: Responses = new Map();
  const kept = findTypedRecords(requests, open, services);
  // The entries stay in memory until the records made from them have been kept.
  const records = kept ?? (await services.cache.records.inBatch(() => loadRecords(responses, open, services)));
  const answers = open.requests.map(({ key }) => responses.get(key)?.details ?? {});
  const { table, notices } = await (open.spec.statusColumn === undefined
    ? joinRows(records, open, services)
    : joinAnswers(records, answers, open, services));

  const all = [...responses.values()];
  const lifetimes = (kept ? requests : all).map(({ lifetime }) => lifetime);
  const [total, sent] = [lifetimes.length, all.filter(({ outcome }) => outcome === 'fetched').length];
  const [isHit, age] = [sent === 0 && total > 0, services.clock() - records.createdAt];
  const count = `${counted(table.rowCount, 'row')} from ${counted(total, 'request')}`;
  const changes = all.flatMap((response) => response.changes ?? []);
  const phrases = [
    isHit ? `${count}, up to ${describeAge(age)}` : `${count} in ${formatElapsed(started)}`,
    changes.length > 0 && describeChanges(changes),
    sent > 0 && sent < total && `${formatCount(total - sent)} of them from the cache`,
    ...new Set(lifetimes.map(describeLifetime)),
  ];
  return {
    table: { ...table, storable: lifetimes.every(({ seconds }) => seconds > 0) },
    isPart: records.isPart,
    notices,
    status: { kind: 'read', isHit, age, isExpired: all.some(({ outcome }) => outcome === 'offline'), phrases },
  };
}

function distinct(requests: readonly SourceRequest[]): SourceRequest[] {
  return [...new Map(requests.map((request) => [request.key, request])).values()];
}

async function loadRecords(responses: Responses, open: OpenSource, services: Services): Promise<DatedRecords> {
  const { spec, scan, requests } = open;
  const reader = await open.reader();
  const store = spec.incremental
    ? historyRecordsStore(spec.incremental, open, services)
    : limitedStore(recordsStore(reader, services), scan.limit);
  const loader = new RequestLoader<FoundEntry, readonly Records[]>(open, store, services);
  const recordsOf = ({ key }: SourceRequest): readonly Records[] => responses.get(key)?.rows ?? [];
  // A batch is sealed when this ends. Sealing it after the typed records are kept would make them look out of date.
  const needed = await services.cache.records.inBatch(async () => {
    // Under a LIMIT it loads the first request, then two, four and so on, until they have enough rows.
    for (let count = scan.limit === undefined ? requests.length : 1; ; count *= 2) {
      const first = requests.slice(0, count);
      await loadResponses(
        distinct(first).filter(({ key }) => !responses.has(key)),
        responses,
        open,
        loader,
        services,
      );
      const rowCount = first.flatMap(recordsOf).reduce((sum, { rows }) => sum + rows, 0);
      if (count >= requests.length || rowCount >= (scan.limit ?? 0)) return first;
    }
  });
  await checkStandIns(spec, distinct(needed), responses, services);
  const typed = await typeRecords(reader, needed.map(recordsOf), spec.forEach?.alias);
  const [all, isCut] = [[...responses.values()], needed.length < requests.length];
  const records = {
    ...typed,
    notices: [...responseNotices(open, distinct(needed), responses), ...(isCut ? [CUT_SHORT] : []), ...typed.notices],
    createdAt: all.reduce((least, { createdAt }) => Math.min(least, createdAt), Infinity),
    isPart: isCut || all.some(({ details }) => details.isCutShort),
  };
  if (!records.isPart) await keepTypedRecords(records, responses, open, services);
  return records;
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
  const state = `${formatCount(cached.length)} of ${counted(requests.length, 'request')} cached`;
  const phrases = [state, ...new Set(requests.map(({ lifetime }) => describeLifetime(lifetime)))];
  return { status: { kind: 'read', isHit: cached.length === requests.length, phrases }, notices: [] };
}
