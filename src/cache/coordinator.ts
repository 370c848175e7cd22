import { join } from 'node:path';
import { interrupted } from '../core/error.js';
import { pollLock, SpareLocks, tryLock, type WaitOptions } from '../core/files/file-lock.js';
import type { Admission, RateLimit, SharedLimits } from '../core/shared-limits.js';
import type { CircuitBreaker } from './circuit-breaker.js';
import type { Unlock } from './stores/store.js';

/** The locks of this whole process. They keep its own callers apart even when the folder cannot be written. */
const heldPaths = new Set<string>();

/** One cache's one-request locks and shared rate limits. Without a working `store`, they hold on this machine alone. */
export class Coordinator implements SharedLimits {
  readonly #unlocks = new Set<Unlock>();
  readonly #spares = new SpareLocks();
  #closed = false;

  constructor(
    private readonly folder: string,
    readonly store: CircuitBreaker | undefined,
  ) {}

  /** A lock is taken in this process, then on disk, and then between machines. */
  async lock(key: string, options: WaitOptions): Promise<Unlock> {
    const take = <Lock>(attempt: () => Lock | undefined | Promise<Lock | undefined>): Promise<Lock> =>
      pollLock(() => (this.#closed ? Promise.reject(interrupted()) : attempt()), options);
    const unlockMachine = await take(() => this.#tryOnMachine(join(this.folder, key)));
    const unlockShared = await take(() => this.#tryBetweenMachines(key)).catch((error) => {
      unlockMachine();
      throw error;
    });
    const unlock = this.#untilClosed(() => unlockShared().then(unlockMachine));
    if (!this.#closed) return unlock;
    await unlock();
    throw interrupted();
  }

  async admit(host: string, limit: RateLimit): Promise<Admission | undefined> {
    const admission = await this.store?.write((remote) => remote.coordination?.admit(host, limit));
    if (admission?.kind !== 'admitted') return admission;
    return { kind: 'admitted', release: this.#untilClosed(async () => this.store?.read(admission.release)) };
  }

  async hold(host: string, milliseconds: number): Promise<void> {
    await this.store?.write((remote) => remote.coordination?.hold(host, milliseconds));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#unlocks].map((unlock) => unlock()));
    this.#spares.clear();
  }

  /** Has `release` run once: when the result is called, or else at the close. */
  #untilClosed(release: Unlock): Unlock {
    let released: Promise<void> | undefined;
    const unlock: Unlock = () => (released ??= release().then(() => void this.#unlocks.delete(unlock)));
    this.#unlocks.add(unlock);
    return unlock;
  }

  #tryOnMachine(path: string): (() => void) | undefined {
    if (heldPaths.has(path)) return undefined;
    let unlockFile: (() => void) | undefined;
    try {
      unlockFile = tryLock(path, this.#spares);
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

  async #tryBetweenMachines(key: string): Promise<Unlock | undefined> {
    const unlock = await this.store?.write((remote) => remote.coordination?.tryLock(key));
    return unlock === 'taken' ? undefined : async () => unlock && this.store?.read(unlock);
  }
}
