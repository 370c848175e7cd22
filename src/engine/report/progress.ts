import type { SourceProgress } from '../events.js';
import type { Reporter } from './reporter.js';

/** Counts the work on one source, and tells the listener. */
export class Progress {
  /** How many requests have gone out. */
  sent = 0;
  #state: SourceProgress = { bytes: 0, pages: 0, rows: 0 };
  #isShown = false;

  constructor(
    private readonly reporter: Reporter,
    private readonly source: string,
  ) {}

  update(change: (state: SourceProgress) => Partial<SourceProgress> = () => ({})): void {
    this.#state = { ...this.#state, ...change(this.#state) };
    this.#isShown = true;
    this.reporter.emit({ kind: 'progress', source: this.source, progress: this.#state });
  }

  end(): void {
    if (this.#isShown) this.reporter.emit({ kind: 'progress', source: this.source });
  }
}
