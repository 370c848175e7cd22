import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FILE_MODE, ifPossible } from '../../core/files/private-files.js';
import { isHistoryData } from '../stores/file/entry-files.js';
import type { FileStore } from '../stores/file/file-store.js';
import type { TableFolders } from './table-folders.js';

/**
 * Moves the tables that release 0.1 kept among the cache's entries into the history. A table is whole in its new place
 * before any of it leaves the old one, and its data, by which it is found, leaves last. So a kill costs only a repeat.
 */
export class Migration {
  /** This file says that the whole cache has been looked through. */
  readonly #mark: string;

  constructor(
    private readonly cache: FileStore,
    private readonly folders: TableFolders,
  ) {
    this.#mark = join(cache.root, 'history-moved');
  }

  get isDone(): boolean {
    return existsSync(this.#mark);
  }

  /** Of the tables that are still in the cache. */
  keysLeft(): string[] {
    return [...new Set(this.#dataNames('').map((name) => name.slice(0, 64)))];
  }

  /** Undefined unless the table is still in the cache. */
  folderOf(key: string): string | undefined {
    return this.#dataNames(key).length > 0 ? this.cache.folderOf(key) : undefined;
  }

  /** A table that cannot be moved stays where it is, and can still be read there. */
  async moveAll(): Promise<void> {
    for (const key of this.keysLeft()) await this.#move(key).catch(() => undefined);
    if (this.keysLeft().length === 0) ifPossible(() => writeFileSync(this.#mark, '', { mode: FILE_MODE }));
  }

  remove(key: string): void {
    const data = this.#dataNames(key);
    if (data.length > 0)
      for (const name of [`${key}.json`, `${key}.hits`, ...data]) rmSync(this.cache.pathOf(name), { force: true });
  }

  /** A table that the history has another version of stays in the cache, until an update has merged the two. */
  async #move(key: string): Promise<void> {
    const data = this.#dataNames(key);
    const paths = [...data, `${key}.json`, `${key}.hits`].map((name) => this.cache.pathOf(name)).filter(existsSync);
    if (data.length > 0 && !this.folders.has(key)) await this.folders.copyIn(key, paths);
    const moved = this.folders.dataNames(key);
    if (data.every((name) => moved.includes(name))) this.remove(key);
  }

  #dataNames(start: string): string[] {
    return (ifPossible(() => this.cache.fileNames(start)) ?? []).filter(isHistoryData);
  }
}
