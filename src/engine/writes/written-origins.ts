import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheKey } from '../../cache/key.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../../core/files/private-files.js';
import type { Services } from '../services.js';

/** Tells this machine, and those that share a store with it, that a write goes to an origin now. */
export function announceWrite(origin: string, services: Pick<Services, 'settings' | 'clock' | 'cache'>): Promise<void> {
  stampWrite(origin, services);
  return services.cache.sharedWrites.stamp(origin);
}

/** The time is that of an empty file, which any process can set in one step. */
function stampWrite(origin: string, { settings, clock }: Pick<Services, 'settings' | 'clock'>): void {
  const path = stampPath(origin, settings);
  const time = new Date(clock());
  ifPossible(() => {
    // A run without the cache makes no cache folder, but must still tell one that is there.
    if (!settings.cache.enabled) statSync(settings.cache.directory);
    inFolderOf(path, () => writeFileSync(path, '', { mode: FILE_MODE }));
    utimesSync(path, time, time);
  });
}

/** The first instant at which a response from this origin is sure to show every write that was sent from this machine. */
export function afterLastWrite(origin: string, { settings }: Pick<Services, 'settings'>): number | undefined {
  const stats = ifPossible(() => statSync(stampPath(origin, settings), { throwIfNoEntry: false }));
  return stats && Math.round(stats.mtimeMs) + 1;
}

/** The same for the writes of other machines, if the entry `key` came from a shared store. This machine then knows too. */
export async function afterSharedWrite(
  key: string,
  origin: string,
  { cache, settings }: Pick<Services, 'cache' | 'settings'>,
): Promise<number> {
  const time = await cache.sharedWrites.lastFor(key, origin);
  if (time > 0 && time >= (afterLastWrite(origin, { settings }) ?? 0))
    stampWrite(origin, { settings, clock: () => time });
  return time + 1;
}

function stampPath(origin: string, { cache }: Services['settings']): string {
  return join(cache.directory, 'written', cacheKey(origin));
}
