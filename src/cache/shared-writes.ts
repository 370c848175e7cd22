import type { EntryMetadata } from './entry.js';
import { cacheKey } from './key.js';
import { fingerprintOf, storedEntry } from './stores/data-file.js';
import type { Stores } from './stores.js';

const RULE = 'last write';
const DATA = Buffer.from('\n');
/** The entries of a FOR EACH that are found within this time share one answer. */
const ANSWER_MILLISECONDS = 1000;

/** When any machine last wrote to each origin. The shared stores keep that as the age of an empty entry. */
export class SharedWrites {
  readonly #answers = new Map<string, { readonly askedAt: number; readonly time: Promise<number> }>();

  constructor(private readonly stores: Stores) {}

  async stamp(origin: string): Promise<void> {
    const { shared, options } = this.stores;
    const fixed = { level: 'CTE', url: null, method: null, expiresAt: null, rowCount: 0, content: 'records' } as const;
    const own = { key: keyOf(origin), name: RULE, rule: RULE, createdAt: options.clock(), details: {} };
    await this.stores.track(shared.put(storedEntry({ ...fixed, ...own, ...fingerprintOf(DATA) }, DATA)));
  }

  /** 0 if there was none. It asks only if a shared store has had the entry `key`, so a hit on this machine costs nothing. */
  async lastFor(key: string, origin: string): Promise<number> {
    if (!this.stores.shared.hasOffered(key)) return 0;
    let answer = this.#answers.get(origin);
    if (!answer || performance.now() - answer.askedAt > ANSWER_MILLISECONDS) {
      answer = { askedAt: performance.now(), time: this.#ask(origin) };
      this.#answers.set(origin, answer);
    }
    return answer.time;
  }

  async #ask(origin: string): Promise<number> {
    let last = 0;
    for await (const { metadata } of this.stores.shared.find(keyOf(origin), Infinity))
      last = Math.max(last, metadata.createdAt);
    return last;
  }
}

export function isWriteStamp({ rule }: EntryMetadata): boolean {
  return rule === RULE;
}

function keyOf(origin: string): string {
  return cacheKey([RULE, origin]);
}
