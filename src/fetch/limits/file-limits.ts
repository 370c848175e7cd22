import { createHash } from 'node:crypto';
import { constants, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { lockFile, tryLock } from '../../core/files/file-lock.js';
import { ifPossible, withFile } from '../../core/files/private-files.js';
import { processTag } from '../../core/files/process-tag.js';
import type { Admission, RateLimit, SharedLimits } from '../../core/shared-limits.js';
import { type Bucket, refill, tokenWait } from './bucket.js';

const SLOT_POLL_MILLISECONDS = 20;
/** How long a turn is kept for a process that has stopped asking for it. */
const TURN_MILLISECONDS = 250;
/** The state is written over itself at one length, which needs neither a rename nor a truncation. */
const STATE_BYTES = 256;

interface State {
  bucket?: Bucket;
  held?: { readonly at: number; readonly milliseconds: number };
  /** The process that gets the next free slot, so that a busy one cannot keep them all. */
  turn?: { readonly owner: string; readonly at: number };
}

/**
 * Limits between a user's processes. Each host has a folder with its state and a lock for each open request, which
 * frees itself if its holder dies. Failures are thrown.
 */
export class FileLimits implements SharedLimits {
  readonly #folder: string;
  readonly #owner = processTag();
  readonly #ownSlots = new Set<string>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  admit(host: string, limit: RateLimit): Promise<Admission> {
    return this.#update(host, (state, folder, now): Admission => {
      const { held, turn } = state;
      const heldFor = held && held.at <= now ? held.at + held.milliseconds - now : 0;
      if (heldFor > 0) return { kind: 'wait', reason: 'held', milliseconds: heldFor };
      state.bucket = refill(state.bucket, limit, now);
      const milliseconds = tokenWait(state.bucket, limit);
      if (milliseconds > 0) return { kind: 'wait', reason: 'rate', milliseconds };

      const mayTry = !turn || turn.owner === this.#owner || Math.abs(now - turn.at) > TURN_MILLISECONDS;
      const release = mayTry ? this.#takeSlot(folder, limit.maxConcurrency) : undefined;
      if (mayTry) state.turn = release ? undefined : { owner: this.#owner, at: now };
      if (!release) return { kind: 'wait', reason: 'concurrency', milliseconds: SLOT_POLL_MILLISECONDS };
      state.bucket = { tokens: state.bucket.tokens - 1, at: now };
      return { kind: 'admitted', release: async () => release() };
    });
  }

  hold(host: string, milliseconds: number): Promise<void> {
    return this.#update(host, (state, _folder, now) => {
      const { held } = state;
      if (!held || held.at > now || held.at + held.milliseconds < now + milliseconds) {
        state.held = { at: now, milliseconds: Math.ceil(milliseconds) };
      }
    });
  }

  #takeSlot(folder: string, slots: number): (() => void) | undefined {
    if (slots === Infinity) return () => {};
    for (let slot = 0; slot < slots; slot++) {
      const path = join(folder, `slot-${slot}`);
      const unlock = this.#ownSlots.has(path) ? undefined : tryLock(path);
      if (!unlock) continue;
      this.#ownSlots.add(path);
      return () => {
        this.#ownSlots.delete(path);
        unlock();
      };
    }
    return undefined;
  }

  async #update<T>(host: string, change: (state: State, folder: string, now: number) => T): Promise<T> {
    const folder = join(this.#folder, createHash('sha256').update(host).digest('hex').slice(0, 16));
    const unlock = await lockFile(join(folder, 'lock'), {});
    try {
      return withFile(join(folder, 'state'), constants.O_RDWR | constants.O_CREAT, (file) => {
        const state = parseState(readFileSync(file).toString('utf8', 0, STATE_BYTES));
        const result = change(state, folder, Date.now());
        writeSync(file, JSON.stringify(state).padEnd(STATE_BYTES), 0);
        return result;
      });
    } finally {
      unlock();
    }
  }
}

/** A new or damaged file starts afresh. */
function parseState(text: string): State {
  const { bucket, held, turn }: State = ifPossible(() => JSON.parse(text)) ?? {};
  return {
    bucket: Number.isFinite(bucket?.tokens) && Number.isFinite(bucket?.at) ? bucket : undefined,
    held: Number.isFinite(held?.at) && Number.isFinite(held?.milliseconds) ? held : undefined,
    turn: Number.isFinite(turn?.at) ? turn : undefined,
  };
}
