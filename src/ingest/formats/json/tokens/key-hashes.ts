import { stringValue } from './syntax.js';

/** Up to this many are compared in pairs, and more are sorted. */
const FEW_KEYS = 12;
const NO_HASHES = new Float64Array(0);

/**
 * Finds a repeated key in objects whose keys are not remembered, at eight bytes a key. The keys of nested objects are
 * stacked. Two keys with one hash only cost time, since the record is then mended by its true keys.
 */
export class KeyHashes {
  count = 0;
  #hashes = NO_HASHES;

  /** The key's quotes are at `start` and just before `end`. */
  add(bytes: Buffer, start: number, end: number, escaped: boolean): void {
    if (escaped) this.addText(stringValue(bytes, start, end));
    else this.#addBytes(bytes, start + 1, end - 1);
  }

  addText(key: string): void {
    const bytes = Buffer.from(key);
    this.#addBytes(bytes, 0, bytes.length);
  }

  /** Whether any two from `first` on are equal. */
  repeatsFrom(first: number): boolean {
    const { count } = this;
    const hashes = this.#hashes;
    const reach = count - first > FEW_KEYS ? 1 : FEW_KEYS;
    if (reach === 1) hashes.subarray(first, count).sort();
    for (let one = first + 1; one < count; one++) {
      for (let other = Math.max(first, one - reach); other < one; other++)
        if (hashes[one] === hashes[other]) return true;
    }
    return false;
  }

  /** FNV-1a gives 32 of the 53 bits, and a second multiplier the rest. */
  #addBytes(bytes: Buffer, start: number, end: number): void {
    let low = 0x811c9dc5 | 0;
    let high = 0;
    for (let at = start; at < end; at++) {
      low = Math.imul(low ^ (bytes[at] as number), 0x01000193);
      high = Math.imul(high + (bytes[at] as number), 0x9e3779b1);
    }
    if (this.count === this.#hashes.length) {
      const larger = new Float64Array(2 * this.count || 16);
      larger.set(this.#hashes);
      this.#hashes = larger;
    }
    this.#hashes[this.count++] = (high >>> 11) * 2 ** 32 + (low >>> 0);
  }
}
