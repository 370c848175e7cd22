/** One use of Ctrl-R: the newest entry that contains the query, whatever its letter case. */
export class HistorySearch {
  /** The last entry that matched, and where in it. */
  match?: { readonly entry: string; readonly at: number };
  readonly #entries: readonly string[];
  #query = '';
  #index: number;
  #isFailing = false;

  /** `entries` are oldest first. */
  constructor(entries: readonly string[], query: string) {
    this.#entries = entries;
    this.#index = entries.length;
    this.type(query);
  }

  get prompt(): string {
    return `(${this.#isFailing ? 'failed ' : ''}reverse-i-search) ${this.#query}_`;
  }

  type(text: string): void {
    this.#query += text;
    if (this.#query !== '') this.#find(Math.min(this.#index, this.#entries.length - 1), -1);
  }

  backspace(): void {
    const shorter = [...this.#query].slice(0, -1).join('');
    [this.#query, this.#index, this.#isFailing] = ['', this.#entries.length, false];
    this.type(shorter);
  }

  /** Goes on to an older or a newer entry that differs from the one shown. */
  next(step: 1 | -1): void {
    this.#find(this.#index + step, step, this.match?.entry);
  }

  #find(from: number, step: 1 | -1, skipped?: string): void {
    const pattern = new RegExp(this.#query.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'i');
    for (let index = from; index >= 0 && index < this.#entries.length; index += step) {
      const entry = this.#entries[index] ?? '';
      const at = entry.search(pattern);
      if (at < 0 || entry === skipped) continue;
      [this.match, this.#index, this.#isFailing] = [{ entry, at }, index, false];
      return;
    }
    this.#isFailing = true;
  }
}
