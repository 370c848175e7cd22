import type { Cache } from '../../cache/cache.js';
import { isExpired, isHistory, type ListedEntry } from '../../cache/entry.js';
import { shortKey } from '../../cache/key.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { suggest } from '../../core/suggestion.js';
import { type CacheEntry, cacheEntry, sparedMessage } from '../report/cache-listing.js';
import { forgetColumns } from '../scan/known-columns.js';
import type { Services } from '../services.js';

/** Which entries to remove. Each member that is given narrows the choice. */
export interface CacheSelection {
  /** Keys, or prefixes that each fit just one. */
  readonly keys?: readonly string[];
  readonly all?: boolean;
  readonly expired?: boolean;
  /** A pattern for the whole URL as it is listed, in which `*` is any text and `?` any character. */
  readonly url?: string;
  /** `CTE`, `SUBQ`, `EXPR` or `RESULT`. */
  readonly level?: string;
  /** Incremental tables go too, and not only those that `keys` name. Given alone, it chooses just them. */
  readonly incremental?: boolean;
}

const LEVELS = ['CTE', 'SUBQ', 'EXPR', 'RESULT'];
const LONG_LEVELS: Readonly<Record<string, string>> = { SUBQUERY: 'SUBQ', EXPRESSION: 'EXPR' };

export async function listEntries(cache: Cache): Promise<CacheEntry[]> {
  return (await cache.inventory.list()).map(cacheEntry);
}

/** Removes nothing unless every key is known. Gives the number removed. */
export async function removeEntries(
  { cache, clock, reporter, settings }: Pick<Services, 'cache' | 'clock' | 'reporter' | 'settings'>,
  selection: CacheSelection,
): Promise<number> {
  const { keys = [], all, expired, url, incremental = false } = selection;
  const choosesEntries = keys.length > 0 || all || expired || url !== undefined || selection.level !== undefined;
  if (!choosesEntries && !incremental) {
    throw new SqlxError('USAGE', 'Say which entries to remove', {
      hint: 'Give keys from sqlx cache ls, or --all, --expired, --url GLOB, --level LEVEL or --incremental.',
    });
  }
  const level = selection.level === undefined ? undefined : parseLevel(selection.level);
  if (all && !expired && url === undefined && (level ?? 'CTE') === 'CTE') {
    ifPossible(() => cache.checkpoints.remove());
    ifPossible(() => forgetColumns(settings));
  }
  const fits = ({ metadata }: ListedEntry): boolean =>
    (choosesEntries || isHistory(metadata)) &&
    (!expired || isExpired(metadata, clock())) &&
    (url === undefined || (metadata.url !== null && matchesGlob(url, metadata.url))) &&
    (level === undefined || metadata.level === level);
  const { removed, spared } = await cache.inventory.removeChosen({
    choose: (listed) =>
      (keys.length > 0 ? [...new Set(keys.map((key) => findEntry(listed, key)))] : listed).filter(fits),
    isAskedFor: () => incremental || keys.length > 0,
  });
  if (spared > 0) reporter.notifier()({ level: 'note', message: sparedMessage(spared) });
  return removed;
}

function parseLevel(text: string): string {
  const level = LONG_LEVELS[text.toUpperCase()] ?? text.toUpperCase();
  if (LEVELS.includes(level)) return level;
  throw new SqlxError('USAGE', `There is no cache level '${text}'`, { hint: suggest(text, LEVELS, 'The levels') });
}

function findEntry(listed: readonly ListedEntry[], prefix: string): ListedEntry {
  const [entry, ...others] = listed.filter(
    ({ metadata }) => prefix !== '' && metadata.key.startsWith(prefix.toLowerCase()),
  );
  if (!entry)
    throw new SqlxError('USAGE', `No cache entry has the key '${prefix}'`, { hint: 'sqlx cache ls lists the keys.' });
  if (others.length === 0) return entry;
  const some = [entry, ...others].slice(0, 5).map(({ metadata }) => shortKey(metadata.key));
  throw new SqlxError('USAGE', `'${prefix}' is ambiguous: it starts ${others.length + 1} keys`, {
    hint: `Give more of one: ${some.join(', ')}.`,
  });
}

/** Matches piece by piece from the left, so that no pattern can take long. */
function matchesGlob(glob: string, text: string): boolean {
  const pieces = glob.split('*').map((piece) => piece.replace(/[.+^${}()|[\]\\]/g, '\\$&').replaceAll('?', '[^]'));
  let position = 0;
  return pieces.every((piece, index) => {
    const pattern = new RegExp(`${piece}${index === pieces.length - 1 ? '$' : ''}`, index === 0 ? 'y' : 'g');
    pattern.lastIndex = position;
    const found = pattern.test(text);
    position = pattern.lastIndex;
    return found;
  });
}
