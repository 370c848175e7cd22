const WORDS = 3;

/** 96 bits. Among ten million keys, two share a hash about once in 10^15 tables. */
export type Hash = readonly [number, number, number];

export function hashOf(data: Buffer | string): Hash {
  let [first, second, third] = [0x811c9dc5 | 0, 0x2545f491, 0x6a09e667];
  for (let at = 0; at < data.length; at++) {
    const unit = typeof data === 'string' ? data.charCodeAt(at) : (data[at] as number);
    first = Math.imul(first ^ unit, 0x9e3779b1);
    first ^= first >>> 15;
    second = Math.imul(second ^ unit, 0x85ebca6b);
    second ^= second >>> 13;
    third = Math.imul(third ^ unit, 0xc2b2ae35);
    third ^= third >>> 16;
  }
  return [first, second, third];
}

/** A hash for each of a known number of rows. */
export class RowHashes {
  readonly #words: Int32Array;

  constructor(rows: number) {
    this.#words = new Int32Array(WORDS * rows);
  }

  set(row: number, hash: Hash): void {
    this.#words.set(hash, WORDS * row);
  }

  equals(row: number, hash: Hash): boolean {
    return hash.every((word, index) => word === this.#words[WORDS * row + index]);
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
  get(key: Hash): number {
    return (this.#slots[this.#slotOf(key)] as number) - 1;
  }

  set(key: Hash, row: number): void {
    this.#slots[this.#slotOf(key)] = row + 1;
    this.#keys.set(row, key);
  }

  #slotOf(key: Hash): number {
    const slots = this.#slots;
    for (let slot = key[0] & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const held = slots[slot] as number;
      if (held === 0 || this.#keys.equals(held - 1, key)) return slot;
    }
  }
}
