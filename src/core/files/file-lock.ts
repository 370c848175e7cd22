import {
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
  utimesSync,
} from 'node:fs';
import { join } from 'node:path';
import { interrupted, systemCode } from '../error.js';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf } from './private-files.js';
import { ownerOf, processTag } from './process-tag.js';

// A lock is a folder that holds one empty file, named for its holder. It is taken by renaming such a folder into place,
// which fails unless the place is free or an empty folder. It is broken by deleting the dead holder's file, whose name
// no later holder shares: a slow breaker cannot remove a live lock.

const HEARTBEAT_MILLISECONDS = 1000;
const SILENCE_MILLISECONDS = 10_000;
const LONGEST_PAUSE_MILLISECONDS = 50;
/** Windows says EPERM. */
const OCCUPIED = ['ENOTEMPTY', 'EEXIST', 'EPERM'];

export interface WaitOptions {
  readonly signal?: AbortSignal;
  /** Called once, if the lock is not free at the first try. */
  readonly onWait?: () => void;
}

/** A lock's folder that is this process's, and is not held for anyone. */
interface StagedLock {
  readonly path: string;
  readonly holder: string;
  readonly madeAt: number;
}

/** Released locks, left in place to the end of the event loop's turn. To move one costs a tenth of making a new one. */
export class SpareLocks {
  readonly #spares: StagedLock[] = [];
  #clearing?: NodeJS.Immediate;

  add(lock: StagedLock): void {
    this.#spares.push(lock);
    this.#clearing ??= setImmediate(() => this.clear());
  }

  take(): StagedLock | undefined {
    const last = this.#spares.at(-1);
    return last && isRecent(last) ? this.#spares.pop() : undefined;
  }

  clear(): void {
    clearImmediate(this.#clearing);
    this.#clearing = undefined;
    for (const { path, holder } of this.#spares.splice(0)) removeLock(path, holder);
  }
}

/**
 * Takes the lock at `path`, creating its parent folders, or gives undefined if a live process holds it. Throws the
 * system's error if the place cannot be written. The result releases the lock; it never throws and may be called twice.
 */
export function tryLock(path: string, spares?: SpareLocks): (() => void) | undefined {
  const spare = spares?.take();
  const holder = spare?.holder ?? processTag();
  const staged = spare ?? { path: `${path}.${holder}`, holder, madeAt: Date.now() };
  try {
    if (!spare) stage(staged.path, holder);
    for (let tries = 0; tries < 3; tries++) {
      if (moveIntoPlace(staged.path, path)) return hold(path, staged, spares);
      if (!clearIfAbandoned(path)) break;
    }
  } catch (error) {
    removeLock(staged.path, holder);
    throw error;
  }
  removeLock(staged.path, holder);
  return undefined;
}

/** Waits for `tryLock` to succeed. An abort is an INTERRUPTED error. */
export function lockFile(path: string, options: WaitOptions): Promise<() => void> {
  return pollLock(() => tryLock(path), options);
}

/** Blocks the thread until `tryLock` succeeds. For a lock that is only ever held through one short synchronous step. */
export function lockSync(path: string): () => void {
  for (;;) {
    const unlock = tryLock(path);
    if (unlock) return unlock;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 4);
  }
}

/** Repeats `attempt`, soon at first and then less often, until it gives a lock. */
export async function pollLock<Lock>(
  attempt: () => Lock | undefined | Promise<Lock | undefined>,
  { signal, onWait }: WaitOptions,
): Promise<Lock> {
  for (let tries = 0; !signal?.aborted; tries++) {
    const lock = await attempt();
    if (lock !== undefined) return lock;
    if (tries === 0) onWait?.();
    const pause = Math.min(LONGEST_PAUSE_MILLISECONDS, 1.5 ** tries) * (0.5 + Math.random());
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  throw interrupted();
}

/** Removes the lock at `path` unless a live process holds it, and says whether it was without one. */
export function clearIfAbandoned(path: string): boolean {
  for (const holder of ifPresent(() => readdirSync(path)) ?? []) {
    const file = join(path, holder);
    const beat = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Math.abs(Date.now() - beat) < SILENCE_MILLISECONDS && ownerOf(holder) !== 'dead') return false;
    rmSync(file, { recursive: true, force: true });
  }
  ifPossible(() => rmdirSync(path));
  return true;
}

function stage(folder: string, holder: string): void {
  inFolderOf(folder, () => mkdirSync(folder, 0o700));
  closeSync(openSync(join(folder, holder), 'wx', FILE_MODE));
}

function moveIntoPlace(staged: string, path: string): boolean {
  try {
    renameSync(staged, path);
    return true;
  } catch (error) {
    if (OCCUPIED.includes(systemCode(error) ?? '')) return false;
    throw error;
  }
}

function hold(path: string, staged: StagedLock, spares?: SpareLocks): () => void {
  const beat = () => ifPossible(() => utimesSync(join(path, staged.holder), new Date(), new Date()));
  const heartbeat = setInterval(beat, HEARTBEAT_MILLISECONDS).unref();
  let isHeld = true;
  return () => {
    if (!isHeld) return;
    isHeld = false;
    clearInterval(heartbeat);
    if (spares && isRecent(staged)) spares.add({ ...staged, path });
    else removeLock(path, staged.holder);
  };
}

/** Nobody can have taken such a lock for abandoned, and it needs no heartbeat yet. */
function isRecent({ madeAt }: StagedLock): boolean {
  return Math.abs(Date.now() - madeAt) < HEARTBEAT_MILLISECONDS;
}

function removeLock(path: string, holder: string): void {
  ifPossible(() => unlinkSync(join(path, holder)));
  ifPossible(() => rmdirSync(path));
}
