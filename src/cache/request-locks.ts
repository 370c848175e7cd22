import { join } from 'node:path';
import { interrupted } from '../core/error.js';
import { pollLock, SpareLocks, tryLock, type WaitOptions } from '../core/files/file-lock.js';
import type { SharedStores } from './shared-stores.js';
import type { Unlock } from './stores/store.js';

/** The locks of this whole process. They keep its own callers apart even when the folder cannot be written. */
const heldPaths = new Set<string>();

/** One cache's one-request locks. Each is taken in this process, then on disk, then between machines. */
export class RequestLocks {
  readonly #folder: string;
  readonly #shared: SharedStores;
  readonly #unlocks = new Set<Unlock>();
  readonly #spares = new SpareLocks();
  #closed = false;

  constructor(folder: string, shared: SharedStores) {
    this.#folder = folder;
    this.#shared = shared;
  }

  async take(key: string, options: WaitOptions): Promise<Unlock> {
    const take = <Lock>(attempt: () => Lock | undefined | Promise<Lock | undefined>): Promise<Lock> =>
      pollLock(() => {
        if (this.#closed) throw interrupted();
        return attempt();
      }, options);
    const unlockMachine = await take(() => tryLockOnMachine(join(this.#folder, key), this.#spares));
    const unlockShared = await take(() => this.#shared.tryLock(key)).catch((error) => {
      unlockMachine();
      throw error;
    });
    let released: Promise<void> | undefined;
    const release = async (): Promise<void> => {
      await unlockShared();
      unlockMachine();
      this.#unlocks.delete(unlock);
    };
    const unlock: Unlock = () => {
      released ??= release();
      return released;
    };
    this.#unlocks.add(unlock);
    if (!this.#closed) return unlock;
    await unlock();
    throw interrupted();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#unlocks].map((unlock) => unlock()));
    this.#spares.clear();
  }
}

function tryLockOnMachine(path: string, spares: SpareLocks): (() => void) | undefined {
  if (heldPaths.has(path)) return undefined;
  let unlockFile: (() => void) | undefined;
  try {
    unlockFile = tryLock(path, spares);
    if (!unlockFile) return undefined;
  } catch {
    // The write that follows reports an unwritable folder.
  }
  heldPaths.add(path);
  return () => {
    unlockFile?.();
    heldPaths.delete(path);
  };
}
