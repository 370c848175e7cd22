import { cacheKey } from '../../cache/key.js';
import type { Notice } from '../../core/notice.js';
import type { FoundEntry } from './decide.js';
import type { EntryStore } from './entry-store.js';

const CUT_SHORT: Notice = { level: 'note', message: 'Read only as far as the LIMIT needs. There may be more rows.' };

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
