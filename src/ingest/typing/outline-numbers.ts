const ZERO = 0x30;
const MAX_WHOLE_DIGITS = 4;

/** Watches a column for versions and section numbers, in which 1.10 is not 1.1. */
export class OutlineNumbers {
  /** Ten times each value that was spelt like 1.1, and like 1.10. */
  readonly #short = new Set<number>();
  readonly #padded = new Set<number>();
  /** Some cell, such as 1.05 or -1.5, can only be a fraction. */
  #ruledOut = false;

  add(bytes: Buffer, start: number, point: number, end: number): void {
    if (this.#ruledOut) return;
    const places = end - point - 1;
    const tenths = (bytes[point + 1] as number) - ZERO;
    this.#ruledOut = places > 2 || (places === 2 && tenths === 0) || bytes[start] === 0x2d;
    if (this.#ruledOut || point - start > MAX_WHOLE_DIGITS || (places === 2 && bytes[end - 1] !== ZERO)) return;
    let whole = 0;
    for (let at = start; at < point; at++) whole = 10 * whole + (bytes[at] as number) - ZERO;
    (places === 1 ? this.#short : this.#padded).add(10 * whole + tenths);
  }

  /** A pair such as `3.9 and 3.10`, which shows that the column counts on past nine. */
  get example(): string | undefined {
    return this.#pair((padded) => (padded % 10 === 1 ? [padded, padded + 8] : []));
  }

  /** A cell such as `3.10` beside `3.8`, which would have been `3.80` if all were fractions. */
  get trimmed(): string | undefined {
    return this.#pair((padded) => (padded % 10 === 1 ? [-1, 1, 2, 3, 4, 5, 6, 7].map((step) => padded + step) : []));
  }

  /** Two spellings of one number, such as `1.5 and 1.50`. */
  get merged(): string | undefined {
    return this.#pair((padded) => [padded]);
  }

  #pair(partners: (padded: number) => number[]): string | undefined {
    for (const padded of this.#ruledOut ? [] : this.#padded) {
      const short = partners(padded).find((each) => this.#short.has(each));
      if (short !== undefined) return `${(short / 10).toFixed(1)} and ${(padded / 10).toFixed(2)}`;
    }
    return undefined;
  }
}
