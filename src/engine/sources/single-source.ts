import type { HeldEntry } from '../../cache/entry.js';
import { formatElapsed } from '../../core/duration.js';
import type { Notice } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import type { Reader } from '../../ingest/reader.js';
import { shapeOf, type Table } from '../table.js';
import { describeAge, describeLifetime, holdEntry, recordHits, storeTable, tableOfEntry } from '../through-cache.js';
import { type Keeper, type Obtained, Obtainer, type ReplyDetails } from './obtain.js';
import type { PlannedRequest } from './request-plan.js';
import type { Job, Loaded } from './sources.js';

interface Rows {
  readonly table: Table;
  /** The reader's, when they are not yet part of an entry. */
  readonly notices: readonly Notice[];
}

const HOW: Readonly<Record<Obtained<Rows>['how'], string>> = {
  fetched: '',
  fresh: '',
  offline: 'expired but used (--offline)',
  renewed: 'unchanged on the server (304)',
  stale: 'expired but used (stale_if_error)',
};

/** A source of one request, whose pages are kept together as one table. */
export async function loadSingle(job: Job, request: PlannedRequest): Promise<Loaded> {
  const { run } = job.scope;
  const { key } = request;
  const started = performance.now();
  const obtainer = new Obtainer(job, tableKeeper(job));
  const cached = await obtainer.cached(request);
  if (cached) recordHits(run, [key]);
  if (!cached && run.mode === 'peek') {
    const old = run.session.settings.cache.enabled ? run.cache.peek(key) : undefined;
    const state = old ? `its entry is ${describeAge(run, old.metadata.createdAt)}` : 'not fetched yet';
    return { kind: 'miss', key, facts: [state, describeLifetime(request.lifetime)], notices: [] };
  }
  const { result, how, createdAt, lifetime, notices } = cached ?? (await obtainer.fetched(request));
  const rows = counted(result.table.rowCount, 'row');
  const took = formatElapsed(started);
  return {
    kind: how === 'fetched' ? 'miss' : 'hit',
    key,
    table: result.table,
    facts: [
      ...(how === 'fetched' ? [`${rows} in ${took}`] : [rows, describeAge(run, createdAt), HOW[how]]),
      describeLifetime(lifetime),
    ],
    notices: [...notices, ...result.notices],
    isExpired: how === 'offline',
  };
}

function tableKeeper({ scope: { run }, source }: Job): Keeper<HeldEntry, Rows> {
  const { session } = run;
  let reader: Promise<Reader> | undefined;
  const openReader = (): Promise<Reader> => {
    void session.ingestDatabase();
    reader ??= import('../local-file.js').then(({ openReader }) => openReader(run, source.web.read));
    return reader;
  };
  return {
    take: (key, wanted) => holdEntry(run, key, wanted),
    open: async (entry) => ({ table: tableOfEntry(entry), notices: [] }),
    reader: openReader,
    renew: (entry, span) => run.cache.renew(entry, span),
    make: async ({ parts }, entry) => {
      const read = await (await openReader()).finish([parts]);
      const table = (await import('../store-rows.js')).temporaryTable({ ...read, shape: shapeOf(read) });
      if (!entry) return { table, notices: read.notices };
      const details = entry.details as ReplyDetails;
      const notices = session.reporter.redactNotices([...details.notices, ...read.notices]);
      const stored = await storeTable(run, table, { ...entry, details: { ...details, notices, shape: table.shape } });
      return { table: stored, notices: read.notices };
    },
  };
}
