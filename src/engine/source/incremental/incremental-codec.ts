import { DamagedTable } from '../../../cache/damaged-table.js';
import type { HeldEntry } from '../../../cache/entry.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import type { Records } from '../../../ingest/part.js';
import type { Reader } from '../../../ingest/reader.js';
import type { Services } from '../../services.js';
import { openReader } from '../../tables/local-file.js';
import type { Table } from '../../tables/table.js';
import { holdEntry, tableOfEntry } from '../../tables/through-cache.js';
import type { EntryCodec } from '../entry-codec.js';
import type { SourceTask } from '../types.js';
import { durable, tableDetails } from './stored-table.js';
import type { TableUpdater } from './table-updater.js';

/** An INCREMENTAL source of one request: its records and their typed table, in one file. */
export function incrementalTableCodec(
  clause: Incremental,
  task: SourceTask,
  services: Services,
): EntryCodec<HeldEntry, Table> {
  let opened: Promise<Reader> | undefined;
  const reader = (): Promise<Reader> => (opened ??= openReader(task.source.web.read, services));
  const { updater, ...shared } = sharedSteps(clause, task, reader, services);
  return {
    ...shared,
    decode: async (entry) => tableOfEntry(entry),
    encode: async (download, entry, sent) => (await updater()).updateTable(download, entry, sent),
  };
}

/** One request of an INCREMENTAL source with FOR EACH: its records, with a cursor of their own. */
export function incrementalRecordsCodec(
  clause: Incremental,
  task: SourceTask,
  reader: Reader,
  services: Services,
): EntryCodec<HeldEntry, readonly Records[]> {
  const { updater, ...shared } = sharedSteps(clause, task, async () => reader, services);
  return {
    ...shared,
    decode: async (entry) => (await updater()).recordsOf(entry),
    encode: async (download, entry, sent) => (await updater()).updateRecords(download, entry, sent),
  };
}

function sharedSteps(
  clause: Incremental,
  task: SourceTask,
  reader: () => Promise<Reader>,
  services: Services,
): Pick<EntryCodec<HeldEntry, unknown>, 'find' | 'reader' | 'narrow' | 'renew'> & { updater(): Promise<TableUpdater> } {
  let loaded: Promise<TableUpdater> | undefined;
  const updater = (): Promise<TableUpdater> =>
    (loaded ??= Promise.all([import('./table-updater.js'), reader()]).then(
      ([{ TableUpdater }, opened]) => new TableUpdater(clause, task, opened, services),
    ));
  return {
    reader,
    updater,
    find: (key, wanted) =>
      holdEntry(key, wanted, services).catch((error: unknown) => {
        // --refresh is how a damaged table is replaced.
        if (error instanceof DamagedTable && services.policy.reuses === 'own') return undefined;
        throw error;
      }),
    renew: (entry, span) => services.cache.renew(entry, durable(span)),
    narrow: async (request, base) => (await updater()).narrow(request, base && tableDetails(base.metadata).watermark),
  };
}
