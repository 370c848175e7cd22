import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CacheSettings } from '../config/settings.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../core/files/private-files.js';
import { cacheKey, shortKey } from './key.js';
import { cacheFolder } from './stores/file/cache-folder.js';

const REMEMBERED_MILLISECONDS = 60_000;
const SHORT_SHARE = 0.25;

/**
 * How long one remote store may stay silent. A run that waits in vain leaves a mark on disk, and for a minute other
 * runs give that store a quarter of the time, until it answers one of them.
 */
export class AdaptiveTimeout {
  readonly #full: number;
  readonly #mark: string;
  #isShort: boolean;

  constructor(settings: CacheSettings, label: string) {
    this.#full = settings.storeTimeoutSeconds * 1000;
    // Named by the setting too, so that a new value gets a full try.
    this.#mark = join(cacheFolder(settings), 'timeouts', shortKey(cacheKey([label, this.#full])));
    const markedAt = ifPossible(() => statSync(this.#mark, { throwIfNoEntry: false }))?.mtimeMs ?? 0;
    this.#isShort = Math.abs(Date.now() - markedAt) < REMEMBERED_MILLISECONDS;
  }

  get milliseconds(): number {
    return this.#full * (this.#isShort ? SHORT_SHARE : 1);
  }

  /** Only a full wait is marked, or a store that is merely slow would never get another. */
  expired(): void {
    if (!this.#isShort)
      ifPossible(() => inFolderOf(this.#mark, () => writeFileSync(this.#mark, '\n', { mode: FILE_MODE })));
    this.#isShort = false;
  }

  restore(): void {
    if (this.#isShort) ifPossible(() => rmSync(this.#mark));
    this.#isShort = false;
  }
}
