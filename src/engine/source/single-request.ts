import { formatElapsed } from '../../core/duration.js';
import { counted } from '../../core/quantity.js';
import { describeAge, describeChanges, describeLifetime } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { limitedStore, partKey, tableStore } from './entry-store.js';
import { historyTableStore } from './incremental/history-store.js';
import { joinAnswers } from './join-rows.js';
import { RequestLoader } from './load-request.js';
import type { OpenSource, RequestResult, SourceRequest, SourceResult } from './types.js';

const OUTCOMES: Readonly<Partial<Record<RequestResult['outcome'], string>>> = {
  offline: 'expired but used (--offline)',
  renewed: 'unchanged on the server (304)',
  stale: 'expired but used (stale_if_error)',
};

/** A source of one request, whose pages are cached together as one table. */
export async function loadSingle(request: SourceRequest, open: OpenSource, services: Services): Promise<SourceResult> {
  const { policy, settings, cache, clock } = services;
  const { spec, scan } = open;
  const started = performance.now();
  const store = spec.incremental
    ? historyTableStore(spec.incremental, open, services)
    : limitedStore(tableStore(open, services), scan.limit);
  const loader = new RequestLoader(open, store, services);
  const decision = await loader.lookUp(request);
  if (!policy.writes && decision.kind !== 'use') {
    const { key, lifetime } = request;
    const old = settings.cache.enabled && (spec.incremental ? cache.history : cache.tables).peek(key);
    const state = old ? `its entry is ${describeAge(clock() - old.metadata.createdAt)}` : 'not fetched yet';
    return { status: { kind: 'read', key, phrases: [state, describeLifetime(lifetime)] }, notices: [] };
  }
  const { rows, outcome, createdAt, lifetime, changes, details, notices } = await loader.load(request, decision);
  const loaded =
    spec.statusColumn === undefined
      ? { table: rows, notices }
      : await joinAnswers({ ...rows, notices }, [details], open, services);
  const key = details.isCutShort ? partKey(request.key, scan.limit) : request.key;
  const [isHit, age, count] = [outcome !== 'fetched', clock() - createdAt, counted(loaded.table.rowCount, 'row')];
  const how = isHit
    ? [count, describeAge(age), OUTCOMES[outcome]]
    : [`${count} in ${formatElapsed(started)}`, changes && describeChanges([changes])];
  const status = { key, isHit, age, isExpired: outcome === 'offline', phrases: [...how, describeLifetime(lifetime)] };
  return { ...loaded, isPart: details.isCutShort, status: { kind: 'read', ...status } };
}
