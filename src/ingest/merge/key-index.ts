const WORDS = 3;

/** A 96-bit hash of one or more runs of bytes. Among ten million keys, two share one about once in 10^15 tables. */
export class Hasher {
  first = 0;
  second = 0;
  third = 0;

  reset(): this {
    this.first = 0x811c9dc5 | 0;
    this.second = 0x2545f491;
    this.third = 0x6a09e667;
    return this;
  }

  add(bytes: Buffer, start = 0, end = bytes.length): this {
    let { first, second, third } = this;
    // The last round takes a value that no byte has, which keeps runs apart.
    for (let at = start; at <= end; at++) {
      const byte = at < end ? (bytes[at] as number) : 256;
      first = Math.imul(first ^ byte, 0x9e3779b1);
      first ^= first >>> 15;
      second = Math.imul(second ^ byte, 0x85ebca6b);
      second ^= second >>> 13;
      third = Math.imul(third ^ byte, 0xc2b2ae35);
      third ^= third >>> 16;
    }
    this.first = first;
    this.second = second;
    this.third = third;
    return this;
  }
}

/** A hash for each of a known number of rows. */
export class RowHashes {
  readonly #words: Int32Array;

  constructor(rows: number) {
    this.#words = new Int32Array(WORDS * rows);
  }

  set(row: number, { first, second, third }: Hasher): void {
    this.#words[WORDS * row] = first;
    this.#words[WORDS * row + 1] = second;
    this.#words[WORDS * row + 2] = third;
  }

  equals(row: number, { first, second, third }: Hasher): boolean {
    const words = this.#words;
    return words[WORDS * row] === first && words[WORDS * row + 1] === second && words[WORDS * row + 2] === third;
  }
}

/** Finds a row by the hash of its key. A `Map` of strings would take four times the memory, and holds 2^24 at most. */
export class KeyIndex {
  /** Open addressing. A slot holds a row plus one. */
  readonly #slots: Int32Array;
  readonly #keys: RowHashes;

  constructor(rows: number) {
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * rows + 64)));
    this.#keys = new RowHashes(rows);
  }

  /** -1 if there is none. */
  get(key: Hasher): number {
    return (this.#slots[this.#slotOf(key)] as number) - 1;
  }

  set(key: Hasher, row: number): void {
    this.#slots[this.#slotOf(key)] = row + 1;
    this.#keys.set(row, key);
  }

  #slotOf(key: Hasher): number {
    const slots = this.#slots;
    for (let slot = key.first & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const held = slots[slot] as number;
      if (held === 0 || this.#keys.equals(held - 1, key)) return slot;
    }
  }
}
