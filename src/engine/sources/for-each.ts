import type { LoadedEntry } from '../../cache/entry.js';
import { formatElapsed } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import type { Part, Reader } from '../../ingest/reader.js';
import { openReader, readFilePart } from '../local-file.js';
import type { Table } from '../table.js';
import { describeAge, describeLifetime, isWanted, recordHits } from '../through-cache.js';
import { joinRows } from './join-rows.js';
import { type Keeper, type Obtained, Obtainer, type ReplyDetails } from './obtain.js';
import { type PlannedRequest, type RequestPlan, shownUrl } from './request-plan.js';
import type { Job, Loaded } from './sources.js';

type Replies = Map<string, Obtained<readonly Part[]>>;

/** How many lookups may wait on a shared store at once. */
const LOOKUPS = 16;
/** How many requests may be open over all hosts, unless one host alone allows more. */
const REQUESTS = 64;
const MAX_NOTICES = 5;

/** A source with one request for each of `rows`. Each is cached by itself, as raw records, and all are typed together. */
export async function loadEach(job: Job, plan: RequestPlan, rows: Table): Promise<Loaded> {
  const { run } = job.scope;
  const started = performance.now();
  const requests = [...new Map(plan.requests.map((request) => [request.key, request])).values()];
  if (run.mode === 'peek') return survey(job, requests, plan);
  void run.session.ingestDatabase();
  const reader = await openReader(run, job.source.web.read);
  if (job.source.web.local) {
    const groups: Part[][] = [];
    for (const path of plan.paths) groups.push([await readFilePart(reader, path)]);
    const { table, notices } = await joinRows(job, reader, groups, rows);
    return {
      kind: 'miss',
      table,
      notices,
      facts: [`${counted(table.rowCount, 'row')} from ${counted(groups.length, 'file')}`, 'not cached (local file)'],
    };
  }

  const replies = await obtainAll(job, requests, reader);
  const groups = plan.requests.map(({ key }) => replies.get(key)?.result ?? []);
  const joined = await joinRows(job, reader, groups, rows);
  const all = [...replies.values()];
  const sent = all.filter(({ how }) => how === 'fetched').length;
  const oldest = all.reduce((least, { createdAt }) => Math.min(least, createdAt), Infinity);
  const isHit = sent === 0 && all.length > 0;
  const from = `${counted(joined.table.rowCount, 'row')} from ${counted(all.length, 'request')}`;
  const took = formatElapsed(started);
  return {
    kind: isHit ? 'hit' : 'miss',
    table: { ...joined.table, storable: all.every(({ lifetime }) => lifetime.seconds > 0) },
    facts: [
      ...(isHit ? [from, `up to ${describeAge(run, oldest)}`] : [`${from} in ${took}`]),
      sent > 0 && sent < all.length ? `${formatCount(all.length - sent)} of them from the cache` : '',
      ...new Set(all.map(({ lifetime }) => describeLifetime(lifetime))),
    ],
    notices: [...replyNotices(job, requests, replies), ...joined.notices],
    isExpired: all.some(({ how }) => how === 'offline'),
  };
}

async function obtainAll(job: Job, requests: readonly PlannedRequest[], reader: Reader): Promise<Replies> {
  const { scope, source, progress } = job;
  const { session } = scope.run;
  const obtainer = new Obtainer(job, recordKeeper(job, reader));
  const replies: Replies = new Map();
  await eachAtOnce(requests, LOOKUPS, async (request) => {
    const found = await obtainer.cached(request);
    if (found) replies.set(request.key, found);
  });
  recordHits(scope.run, [...replies.keys()]);
  const missing = requests.filter(({ key }) => !replies.has(key));
  if (missing.length === 0) return replies;

  const count = (): void => progress.update(() => ({ requests: { done: replies.size, total: requests.length } }));
  const fetcher = await session.fetcher();
  const limits = [...new Set(missing.map(({ facts }) => facts.url.origin))].map((origin) =>
    fetcher.concurrency(origin),
  );
  const width = limits.reduce((sum, limit) => Math.max(limit, Math.min(REQUESTS, sum + limit)), 1);
  count();
  await eachAtOnce(missing, width, async (request) => {
    const reply = await obtainer.fetched(request).catch((error: unknown) => {
      if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
      throw error.with({ message: `${error.message} (for ${shownUrl(source, request)})` });
    });
    replies.set(request.key, reply);
    count();
  }).catch((error: unknown) => {
    const kept = [...replies.values()].filter(({ lifetime }) => lifetime.seconds > 0).length;
    if (kept === 0 || !(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
    const resume = `${formatCount(kept)} of the ${counted(requests.length, 'request')} are cached, and a rerun sends only the rest.`;
    throw error.with({ hint: error.hint ? `${error.hint} ${resume}` : resume });
  });
  return replies;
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

function recordKeeper({ scope: { run } }: Job, reader: Reader): Keeper<LoadedEntry, readonly Part[]> {
  const { cache } = run;
  const { reporter } = run.session;
  return {
    allowsMissing: true,
    take: (key, wanted) => cache.read(key, wanted),
    open: ({ bytes }) => reader.restore(bytes),
    reader: async () => reader,
    make: async ({ parts }, entry) => {
      if (!entry) return parts;
      const details = entry.details as ReplyDetails;
      const file = await reader.save(parts.map((part) => ({ ...part, notices: reporter.redactNotices(part.notices) })));
      const rowCount = parts.reduce((sum, { rows }) => sum + rows, 0);
      const notices = reporter.redactNotices(details.notices);
      await cache.put({ ...entry, details: { ...details, notices }, rowCount, content: 'records' }, file);
      run.stored.add(entry.key);
      return parts;
    },
  };
}

function replyNotices({ source }: Job, requests: readonly PlannedRequest[], replies: Replies): Notice[] {
  const all = requests.flatMap(({ key }) => replies.get(key)?.notices ?? []);
  const distinct = [...new Map(all.map((notice) => [notice.message, notice])).values()];
  const [shown, others] = [distinct.slice(0, MAX_NOTICES), distinct.slice(MAX_NOTICES)];
  const level = others.some((notice) => notice.level === 'warning') ? 'warning' : 'note';
  if (others.length > 0) shown.push({ level, message: `Other requests brought ${others.length} more like these.` });
  const [absent, ...more] = requests.filter(({ key }) => replies.get(key)?.missing);
  if (!absent) return shown;
  const message = `${formatCount(more.length + 1)} of ${counted(requests.length, 'request')} got 404 Not Found, and so no records`;
  return [
    ...shown,
    { level: 'note', message: `${message}: ${shownUrl(source, absent)}${more.length > 0 ? ' and others' : ''}` },
  ];
}

/** For `explain`, which reads no records. */
function survey(job: Job, requests: readonly PlannedRequest[], { paths }: RequestPlan): Loaded {
  const { cache } = job.scope.run;
  if (job.source.web.local)
    return { kind: 'miss', facts: [counted(paths.length, 'file'), 'not cached (local file)'], notices: [] };
  const cached = requests.filter((request) => {
    const entry = request.lifetime.seconds > 0 ? cache.peek(request.key) : undefined;
    return entry && isWanted(job.scope.run, request, entry.metadata);
  });
  const lifetimes = new Set(requests.map(({ lifetime }) => describeLifetime(lifetime)));
  const state = `${formatCount(cached.length)} of ${counted(requests.length, 'request')} cached`;
  return { kind: cached.length === requests.length ? 'hit' : 'miss', facts: [state, ...lifetimes], notices: [] };
}
