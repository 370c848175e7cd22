import { cacheKey } from '../../cache/key.js';
import type { Notice } from '../../core/notice.js';
import type { Services } from '../services.js';
import type { FoundEntry } from './decide.js';
import { type EntryStore, tableStore } from './entry-store.js';
import { incrementalTableCodec } from './incremental/incremental-codec.js';
import { loadRequest, lookUp } from './load-request.js';
import type { OpenSource, SourceRequest, SourceResult } from './types.js';

const CUT_SHORT: Notice = { level: 'note', message: 'Read only as far as the LIMIT needs. There may be more rows.' };

/** A source of one request, whose pages are cached together as one table. */
export async function loadSingle(request: SourceRequest, open: OpenSource, services: Services): Promise<SourceResult> {
  const { policy, settings, cache, clock } = services;
  const { key } = request;
  const started = performance.now();
  const [{ incremental }, rowLimit] = [open.spec, open.scan.limit];
  const store = incremental
    ? incrementalTableCodec(incremental, open, services)
    : limitedStore(tableStore(open, services), rowLimit);
  const decision = await lookUp(request, open, store, services);
  if (!policy.writes && decision.kind !== 'use') {
    const old = settings.cache.enabled ? cache.tables.peek(key) : undefined;
    const age = old && clock() - old.metadata.createdAt;
    return { status: { kind: 'not fetched', key, age, lifetime: request.lifetime }, notices: [] };
  }
  const loaded = await loadRequest(request, decision, open, store, services);
  const { rows: table, outcome, createdAt, lifetime, notices, changes } = loaded;
  const entryKey = loaded.details.isCutShort ? partKey(key, rowLimit) : key;
  const [age, elapsed] = [clock() - createdAt, performance.now() - started];
  return {
    table,
    isPart: loaded.details.isCutShort,
    notices,
    status: { kind: 'request', key: entryKey, outcome, changes, rows: table.rowCount, age, elapsed, lifetime },
  };
}

function partKey(key: string, rowLimit: number | undefined): string {
  return cacheKey([key, 'LIMIT', rowLimit]);
}

/** For a source under a LIMIT. Its first pages get a key of their own, and it reads those or the whole, whichever is newer. */
function limitedStore<Entry extends FoundEntry, Rows>(
  store: EntryStore<Entry, Rows>,
  rowLimit: number | undefined,
): EntryStore<Entry, Rows> {
  if (rowLimit === undefined) return store;
  return {
    ...store,
    find: async (key, wanted) => {
      const [whole, part] = await Promise.all([store.find(key, wanted), store.find(partKey(key, rowLimit), wanted)]);
      return part && (!whole || part.metadata.createdAt > whole.metadata.createdAt) ? part : whole;
    },
    save: (download, entry, sent) => {
      if (!download.details.isCutShort) return store.save(download, entry, sent);
      const details = { ...download.details, notices: [...download.details.notices, CUT_SHORT] };
      return store.save({ ...download, details }, entry && { ...entry, key: partKey(entry.key, rowLimit) }, sent);
    },
  };
}
