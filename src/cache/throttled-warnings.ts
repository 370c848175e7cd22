import type { Clock } from '../core/environment.js';
import type { Notify } from '../core/notice.js';

/** A long-lived cache repeats a warning after this long. */
const QUIET_MILLISECONDS = 3_600_000;

/** Keeps a fault that touches thousands of entries from filling the screen. */
export class ThrottledWarnings {
  readonly #topics = new Map<string, { readonly since: number; readonly said: Set<string> }>();

  constructor(
    private readonly notify: Notify,
    private readonly clock: Clock,
  ) {}

  /** Says at most `limit` things on a topic, and none of them twice. */
  warn(topic: string, message: string, limit = 1): void {
    const now = this.clock();
    const known = this.#topics.get(topic);
    const state = known && now - known.since < QUIET_MILLISECONDS ? known : { since: now, said: new Set<string>() };
    this.#topics.set(topic, state);
    if (state.said.size >= limit || state.said.has(message)) return;
    state.said.add(message);
    this.notify({ level: 'warning', message });
  }

  /** The trouble is over, so its return is news. */
  forget(topic: string): void {
    this.#topics.delete(topic);
  }
}
