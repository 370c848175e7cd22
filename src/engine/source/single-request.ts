import type { Services } from '../services.js';
import { tableCodec } from './entry-codec.js';
import { incrementalTableCodec } from './incremental/incremental-codec.js';
import { limitedCodec, partKey } from './limited-codec.js';
import { loadRequest, lookUp } from './load-request.js';
import type { SourceRequest, SourceResult, SourceTask } from './types.js';

/** A source of one request, whose pages are cached together as one table. */
export async function loadSingle(request: SourceRequest, task: SourceTask, services: Services): Promise<SourceResult> {
  const { policy, settings, cache, clock } = services;
  const { key } = request;
  const started = performance.now();
  const { read, rowLimit, incremental } = task.source.web;
  const codec = incremental
    ? incrementalTableCodec(incremental, task, services)
    : limitedCodec(tableCodec(read, services), rowLimit);
  if (!policy.writes && (await lookUp(request, task, codec, services)).kind !== 'use') {
    const old = settings.cache.enabled ? cache.peek(key) : undefined;
    const age = old && clock() - old.metadata.createdAt;
    return { status: { kind: 'not fetched', key, age, lifetime: request.lifetime }, notices: [] };
  }
  const loaded = await loadRequest(request, task, codec, services);
  const { rows: table, outcome, createdAt, lifetime, notices, changes } = loaded;
  const entryKey = loaded.details.isCutShort ? partKey(key, rowLimit) : key;
  const [age, elapsed] = [clock() - createdAt, performance.now() - started];
  return {
    table,
    notices,
    status: { kind: 'request', key: entryKey, outcome, changes, rows: table.rowCount, age, elapsed, lifetime },
  };
}
