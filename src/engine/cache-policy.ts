import type { RunOptions } from './options.js';

/** How one run uses the network and the cache. */
export interface CachePolicy {
  readonly sendsRequests: boolean;
  /** False for `explain`, which computes nothing, stores nothing and announces nothing. */
  readonly writes: boolean;
  /**
   * Which entries answer a request: fresh ones, any (`--offline`), or only those that this run stored. Of the last kind,
   * `checked` asks what has changed since an older entry, and `own` (`--refresh`) fetches all anew.
   */
  readonly reuses: 'fresh' | 'any' | 'checked' | 'own';
  /** A source that is a write is an error. */
  readonly refusesWrites: boolean;
  /** `cache warm` renews an entry before it expires, and counts no hits. */
  readonly isWarming: boolean;
}

export type Command = 'run' | 'explain' | 'warm';

export function cachePolicy(command: Command, options: RunOptions): CachePolicy {
  const { offline, refresh, revalidate } = options;
  return {
    sendsRequests: command !== 'explain' && !offline,
    writes: command !== 'explain',
    reuses: offline ? 'any' : refresh ? 'own' : revalidate ? 'checked' : 'fresh',
    refusesWrites: options.refusesWrites ?? false,
    isWarming: command === 'warm',
  };
}
