import { join } from 'node:path';
import type { CacheSettings } from '../../../config/settings.js';

/** The folder of this version of the cache's format. */
export function cacheFolder({ directory }: CacheSettings): string {
  return join(directory, 'v1');
}
