import type { EntryDescription, EntryMetadata, HeldEntry, LoadedEntry } from '../../cache/entry.js';
import type { ReadOptions } from '../../core/clauses/read-options.js';
import type { Notice } from '../../core/notice.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { Records } from '../../ingest/part.js';
import type { Reader } from '../../ingest/reader.js';
import type { Changes } from '../report/cache-status.js';
import type { Services } from '../services.js';
import { openReader } from '../tables/local-file.js';
import { temporaryTable } from '../tables/store-rows.js';
import { shapeOf, type Table } from '../tables/table.js';
import { holdEntry, type Lifespan, storeTable, tableOfEntry } from '../tables/through-cache.js';
import type { FoundEntry } from './decide.js';
import type { Download, ResponseDetails, SourceRequest } from './types.js';

/** An entry that is about to be stored, apart from what its rows say. */
export type NewEntry = Omit<EntryDescription, 'rowCount' | 'content' | 'details'>;

/** A request that has been sent, with the entry that it had before. */
export interface SentRequest<Entry> {
  readonly request: SourceRequest;
  readonly entry?: Entry;
  /** It asked only for the changes to `entry`. */
  readonly isUpdate: boolean;
  readonly startedAt: number;
}

export interface Encoded<Rows> {
  readonly rows: Rows;
  /** The download's and the codec's own. */
  readonly notices: readonly Notice[];
  /** In place of the download's. */
  readonly details?: ResponseDetails;
  readonly changes?: Changes;
}

/** How one kind of rows goes into the cache, and comes back. */
export interface EntryCodec<Entry extends FoundEntry, Rows> {
  find(key: string, wanted: (metadata: EntryMetadata) => boolean): Promise<Entry | undefined>;
  decode(entry: Entry): Promise<Rows>;
  reader(): Promise<Reader>;
  /** Turns a download into rows, and stores them if there is an `entry`. */
  encode(download: Download, entry: NewEntry | undefined, sent: SentRequest<Entry>): Promise<Encoded<Rows>>;
  /** Present if an entry can be updated. Makes a request ask for the changes to `base`, or for the first load. */
  narrow?(request: HttpRequest, base: Entry | undefined): Promise<HttpRequest>;
  /** Present if a 304 may renew an entry. */
  renew?(entry: Entry, span: Lifespan): Promise<void>;
}

/** All the pages of one request, as one typed Parquet file. */
export function tableCodec(read: ReadOptions, services: Services): EntryCodec<HeldEntry, Table> {
  let opened: Promise<Reader> | undefined;
  const reader = (): Promise<Reader> => (opened ??= openReader(read, services));
  return {
    find: (key, wanted) => holdEntry(key, wanted, services),
    decode: async (entry) => tableOfEntry(entry),
    reader,
    renew: (entry, span) => services.cache.renew(entry, span),
    encode: async ({ parts, details }, entry) => {
      const typed = await (await reader()).finish([parts]);
      services.track((await reader()).release(parts, typed));
      const table = temporaryTable({ ...typed, shape: shapeOf(typed) });
      const notices = [...details.notices, ...typed.notices];
      if (!entry) return { rows: table, notices };
      const stored = { ...details, notices: services.reporter.redactNotices(notices), shape: table.shape };
      return { rows: await storeTable(table, { ...entry, details: stored }, services), notices };
    },
  };
}

/** The raw records of one request of a FOR EACH, which are typed later, together with the others'. */
export function recordsCodec(
  reader: Reader,
  { cache, reporter, storedKeys }: Pick<Services, 'cache' | 'reporter' | 'storedKeys'>,
): EntryCodec<LoadedEntry, readonly Records[]> {
  return {
    find: (key, wanted) => cache.read(key, wanted),
    decode: async ({ bytes }) => reader.unpack(bytes),
    reader: async () => reader,
    encode: async ({ parts: pages, details }, entry) => {
      const { notices } = details;
      // What paging needed of each page is let go of, since there may be many thousands.
      const parts = pages.map(({ layout, rows, stored, notices, members }) => ({
        layout,
        rows,
        stored,
        notices,
        members,
      }));
      if (!entry) return { rows: parts, notices };
      const redacted = parts.map((part) =>
        part.notices.length > 0 ? { ...part, notices: reporter.redactNotices(part.notices) } : part,
      );
      const saved = reader.pack(redacted) ?? (await reader.save(redacted));
      const rowCount = parts.reduce((sum, { rows }) => sum + rows, 0);
      const stored = { ...details, notices: reporter.redactNotices(notices) };
      await cache.putRecords({ details: stored, rowCount, content: 'records', ...entry }, saved);
      storedKeys.add(entry.key);
      return { rows: parts, notices };
    },
  };
}
