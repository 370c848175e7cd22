import { createHash } from 'node:crypto';
import { constants, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { lockFile, tryLock } from '../../core/files/file-lock.js';
import { ifPossible, withFile } from '../../core/files/private-files.js';
import { processTag } from '../../core/files/process-tag.js';
import { remembered } from '../../core/remembered.js';
import type { Admission, RateLimit, SharedLimits } from '../../core/shared-limits.js';

const MINUTE = 60_000;
const SLOT_POLL_MILLISECONDS = 20;
/** How long a turn is kept for a process that has stopped asking for it. */
const TURN_MILLISECONDS = 250;
/** The state is written over itself at one length, which needs neither a rename nor a truncation. */
const STATE_BYTES = 256;

interface State {
  /** A token bucket as it stood at a time. */
  bucket?: { readonly tokens: number; readonly at: number };
  held?: { readonly at: number; readonly milliseconds: number };
  /** The process that gets the next free slot, so that a busy one cannot keep them all. */
  turn?: { readonly owner: string; readonly at: number };
}

/**
 * Limits between a user's processes. Each host has a folder with its state and a lock for each open request, which
 * frees itself if its holder dies. Failures are thrown. With no folder, the rate holds within this process only.
 */
export class FileLimits implements SharedLimits {
  readonly #owner = processTag();
  readonly #ownSlots = new Set<string>();
  readonly #ownStates = new Map<string, State>();

  constructor(readonly folder?: string) {}

  admit(host: string, limit: RateLimit): Promise<Admission> {
    return this.#update(host, (state, now, folder): Admission => {
      const { held, turn } = state;
      const heldFor = held && held.at <= now ? held.at + held.milliseconds - now : 0;
      if (heldFor > 0) return { kind: 'wait', reason: 'held', milliseconds: heldFor };
      const tokens = tokensAt(now, state, limit);
      state.bucket = { tokens, at: now };
      if (tokens < 1)
        return {
          kind: 'wait',
          reason: 'rate',
          milliseconds: Math.ceil(((1 - tokens) * MINUTE) / limit.requestsPerMinute),
        };

      const mayTry = !turn || turn.owner === this.#owner || Math.abs(now - turn.at) > TURN_MILLISECONDS;
      const release = mayTry ? this.#takeSlot(folder, limit.maxConcurrency) : undefined;
      if (mayTry) state.turn = release ? undefined : { owner: this.#owner, at: now };
      if (!release) return { kind: 'wait', reason: 'concurrency', milliseconds: SLOT_POLL_MILLISECONDS };
      state.bucket = { tokens: tokens - 1, at: now };
      return { kind: 'admitted', release: async () => release() };
    });
  }

  hold(host: string, milliseconds: number): Promise<void> {
    return this.#update(host, (state, now) => {
      const { held } = state;
      if (!held || held.at > now || held.at + held.milliseconds < now + milliseconds)
        state.held = { at: now, milliseconds: Math.ceil(milliseconds) };
    });
  }

  #takeSlot(folder: string | undefined, slots: number): (() => void) | undefined {
    if (!folder || slots === Infinity) return () => {};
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

  async #update<T>(host: string, change: (state: State, now: number, folder?: string) => T): Promise<T> {
    if (!this.folder)
      return change(
        remembered(this.#ownStates, host, () => ({})),
        Date.now(),
      );
    const folder = join(this.folder, createHash('sha256').update(host).digest('hex').slice(0, 16));
    const unlock = await lockFile(join(folder, 'lock'), {});
    try {
      return withFile(join(folder, 'state'), constants.O_RDWR | constants.O_CREAT, (file) => {
        const state = parseState(readFileSync(file).toString('utf8', 0, STATE_BYTES));
        const result = change(state, Date.now(), folder);
        writeSync(file, JSON.stringify(state).padEnd(STATE_BYTES), 0);
        return result;
      });
    } finally {
      unlock();
    }
  }
}

/** A new bucket is full. A clock that went back adds nothing. */
function tokensAt(now: number, { bucket }: State, { requestsPerMinute, burstSize }: RateLimit): number {
  if (!bucket || requestsPerMinute === Infinity) return burstSize;
  return Math.min(burstSize, Math.max(0, bucket.tokens) + (Math.max(0, now - bucket.at) * requestsPerMinute) / MINUTE);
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
