import type { Services } from '../services.js';
import { limitedStore, partKey, tableStore } from './entry-store.js';
import { historyTableStore } from './incremental/history-store.js';
import { joinAnswers } from './join-rows.js';
import { RequestLoader } from './load-request.js';
import type { OpenSource, SourceRequest, SourceResult } from './types.js';

/** A source of one request, whose pages are cached together as one table. */
export async function loadSingle(request: SourceRequest, open: OpenSource, services: Services): Promise<SourceResult> {
  const { policy, settings, cache, clock } = services;
  const { key } = request;
  const started = performance.now();
  const [{ incremental }, rowLimit] = [open.spec, open.scan.limit];
  const store = incremental
    ? historyTableStore(incremental, open, services)
    : limitedStore(tableStore(open, services), rowLimit);
  const loader = new RequestLoader(open, store, services);
  const decision = await loader.lookUp(request);
  if (!policy.writes && decision.kind !== 'use') {
    const old = settings.cache.enabled ? (incremental ? cache.history : cache.tables).peek(key) : undefined;
    const age = old && clock() - old.metadata.createdAt;
    return { status: { kind: 'not fetched', key, age, lifetime: request.lifetime }, notices: [] };
  }
  const loaded = await loader.load(request, decision);
  const { rows, outcome, createdAt, lifetime, changes } = loaded;
  const { table, notices } =
    open.spec.statusColumn === undefined
      ? { table: rows, notices: loaded.notices }
      : await joinAnswers({ ...rows, notices: loaded.notices }, [loaded.details], open, services);
  const entryKey = loaded.details.isCutShort ? partKey(key, rowLimit) : key;
  const [age, elapsed] = [clock() - createdAt, performance.now() - started];
  return {
    table,
    isPart: loaded.details.isCutShort,
    notices,
    status: { kind: 'request', key: entryKey, outcome, changes, rows: table.rowCount, age, elapsed, lifetime },
  };
}
