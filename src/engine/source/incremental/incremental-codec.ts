import { DamagedTable } from '../../../cache/damaged-table.js';
import type { HeldEntry } from '../../../cache/entry.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import type { Records } from '../../../ingest/part.js';
import type { Services } from '../../services.js';
import type { Table } from '../../tables/table.js';
import { holdEntry, tableOfEntry } from '../../tables/through-cache.js';
import type { EntryStore } from '../entry-store.js';
import type { OpenSource } from '../types.js';
import { durable, tableDetails } from './stored-table.js';
import type { TableUpdater } from './table-updater.js';

/** An INCREMENTAL source of one request: its records and their typed table, in one file. */
export function incrementalTableCodec(
  clause: Incremental,
  task: OpenSource,
  services: Services,
): EntryStore<HeldEntry, Table> {
  const { updater, ...shared } = sharedSteps(clause, task, services);
  return {
    ...shared,
    load: async (entry) => tableOfEntry(entry),
    save: async (download, entry, sent) => (await updater()).updateTable(download, entry, sent),
  };
}

/** One request of an INCREMENTAL source with FOR EACH: its records, with a cursor of their own. */
export function incrementalRecordsCodec(
  clause: Incremental,
  task: OpenSource,
  services: Services,
): EntryStore<HeldEntry, readonly Records[]> {
  const { updater, ...shared } = sharedSteps(clause, task, services);
  return {
    ...shared,
    load: async (entry) => (await updater()).recordsOf(entry),
    save: async (download, entry, sent) => (await updater()).updateRecords(download, entry, sent),
  };
}

function sharedSteps(
  clause: Incremental,
  task: OpenSource,
  services: Services,
): Pick<EntryStore<HeldEntry, unknown>, 'find' | 'narrow' | 'renew'> & { updater(): Promise<TableUpdater> } {
  let loaded: Promise<TableUpdater> | undefined;
  const updater = (): Promise<TableUpdater> =>
    (loaded ??= Promise.all([import('./table-updater.js'), task.reader()]).then(
      ([{ TableUpdater }, opened]) => new TableUpdater(clause, task, opened, services),
    ));
  return {
    updater,
    find: (key, wanted) =>
      holdEntry(key, wanted, services).catch((error: unknown) => {
        // --refresh is how a damaged table is replaced.
        if (error instanceof DamagedTable && services.policy.reuses === 'own') return undefined;
        throw error;
      }),
    renew: (entry, span) => services.cache.tables.renew(entry, durable(span)),
    narrow: async (request, base) => (await updater()).narrow(request, base && tableDetails(base.metadata).watermark),
  };
}
