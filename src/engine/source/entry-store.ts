import type { EntryDescription, EntryMetadata, HeldEntry, LoadedEntry } from '../../cache/entry.js';
import { cacheKey } from '../../cache/key.js';
import type { Notice } from '../../core/notice.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { Records } from '../../ingest/part.js';
import type { Reader } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { temporaryTable } from '../tables/store-rows.js';
import { shapeOf, type Table } from '../tables/table.js';
import { holdEntry, type Lifespan, storeTable, tableOfEntry } from '../tables/through-cache.js';
import type { FoundEntry } from './decide.js';
import type { Download, OpenSource, RequestResult, ResponseDetails, SourceRequest } from './types.js';

/** An entry that is about to be stored, apart from what its rows say. */
export type NewEntry = Omit<EntryDescription, 'rowCount' | 'content' | 'details'>;

/** A request that has been sent, with the entry that it had before. */
export interface SentRequest<Entry> {
  readonly request: SourceRequest;
  readonly entry?: Entry;
  /** It asked only for the changes to `entry`. */
  readonly isUpdate: boolean;
}

/** Its notices are the download's and those that came of making it rows. Any `details` replace the download's. */
export type Encoded<Rows> = Pick<RequestResult<Rows>, 'rows' | 'notices' | 'changes' | 'isBehind'> & {
  readonly details?: ResponseDetails;
};

/** Where one kind of rows is kept. */
export interface EntryStore<Entry extends FoundEntry, Rows> {
  find(key: string, wanted: (metadata: EntryMetadata) => boolean): Promise<Entry | undefined>;
  load(entry: Entry): Promise<Rows>;
  /** Gives the rows of a download, and keeps them if there is an `entry`. */
  save(download: Download, entry: NewEntry | undefined, sent: SentRequest<Entry>): Promise<Encoded<Rows>>;
  /** Present if an entry can be updated. Makes a request ask for the changes to `base`, or for the first load. */
  narrow?(request: HttpRequest, base: Entry | undefined): Promise<HttpRequest>;
  /** Present if a 304 may renew an entry. */
  renew?(entry: Entry, span: Lifespan): Promise<void>;
}

/** Types all the pages of a download as one Parquet file, and stores nothing. */
export async function encodeTable(
  { parts, details }: Download,
  reader: Reader,
  { track }: Services,
): Promise<Encoded<Table>> {
  const typed = await reader.finish([parts]);
  track(reader.release(parts, typed));
  return { rows: temporaryTable({ ...typed, shape: shapeOf(typed) }), notices: [...details.notices, ...typed.notices] };
}

/** Keeps all the pages of one request as one table. */
export function tableStore(open: OpenSource, services: Services): EntryStore<HeldEntry, Table> {
  return {
    find: (key, wanted) => holdEntry(key, wanted, services),
    load: async (entry) => tableOfEntry(entry),
    renew: (entry, span) => services.cache.tables.renew(entry, span),
    save: async (download, entry) => {
      const { rows, notices } = await encodeTable(download, await open.reader(), services);
      if (!entry) return { rows, notices };
      const details = { ...download.details, notices: services.reporter.redactNotices(notices), shape: rows.shape };
      return { rows: await storeTable(rows, { ...entry, details }, services), notices };
    },
  };
}

/** Keeps the raw records of one request of a FOR EACH, which are typed later, together with the others'. */
export function recordsStore(
  reader: Reader,
  { cache, reporter, storedKeys }: Services,
): EntryStore<LoadedEntry, readonly Records[]> {
  return {
    find: (key, wanted) => cache.records.get(key, wanted),
    load: async ({ bytes }) => reader.unpack(bytes),
    save: async ({ parts: pages, details }, entry) => {
      const { notices } = details;
      const parts = pages.map(recordsOf);
      if (!entry) return { rows: parts, notices };
      const redacted = parts.map((part) => ({ ...part, notices: reporter.redactNotices(part.notices) }));
      const saved = reader.pack(redacted) ?? (await reader.save(redacted));
      const rowCount = parts.reduce((sum, { rows }) => sum + rows, 0);
      const stored = { ...details, notices: reporter.redactNotices(notices) };
      await cache.records.put({ details: stored, rowCount, content: 'records', ...entry }, saved);
      storedKeys.add(entry.key);
      return { rows: parts, notices };
    },
  };
}

/** Lets go of what paging needed of a page, since a FOR EACH may hold many thousands. */
function recordsOf({ layout, rows, stored, notices, members }: Records): Records {
  return { layout, rows, stored, notices, members };
}

export const CUT_SHORT: Notice = {
  level: 'note',
  message: 'Read only as far as the LIMIT needs. There may be more rows.',
};

export function partKey(key: string, rowLimit: number | undefined): string {
  return cacheKey([key, 'LIMIT', rowLimit]);
}

/** For a source under a LIMIT. Its first pages get a key of their own, and it reads those or the whole, whichever is newer. */
export function limitedStore<Entry extends FoundEntry, Rows>(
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
