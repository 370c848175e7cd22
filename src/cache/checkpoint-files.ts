import { closeSync, openSync, readdirSync, readSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { FILE_MODE, ifPossible, inFolderOf } from '../core/files/private-files.js';
import { isKey } from './key.js';

/** `CHECKSUM NOTE_BYTES DATA_BYTES`, each of a fixed width. */
const HEAD = /^([0-9a-f]{8}) (\d{10}) (\d{10})\n$/;
const HEAD_BYTES = 31;
const ABANDONED_MILLISECONDS = 7 * 86_400_000;

/**
 * The pages of unfinished downloads, in a file for each key. They are no entries, so nothing can serve them. Only the
 * holder of the key's lock writes, by adding a frame, and a reader stops at the first frame that is not whole.
 */
export class CheckpointFiles {
  readonly #folder: string;
  readonly #open = new Map<string, number>();

  constructor(root: string) {
    this.#folder = join(root, 'checkpoints');
  }

  /** The file stays open until `close`, so that if it is removed meanwhile, no new one starts in the middle. */
  append(key: string, note: unknown, data: Buffer): void {
    const path = join(this.#folder, key);
    const file = this.#open.get(key) ?? inFolderOf(path, () => openSync(path, 'a', FILE_MODE));
    this.#open.set(key, file);
    const text = Buffer.from(JSON.stringify(note));
    const sizes = [text, data].map(({ length }) => String(length).padStart(10, '0'));
    const head = Buffer.from(`${checksum(text, data)} ${sizes.join(' ')}\n`);
    writeFileSync(file, Buffer.concat([head, text, data]));
  }

  close(key: string): void {
    const file = this.#open.get(key);
    this.#open.delete(key);
    if (file !== undefined) ifPossible(() => closeSync(file));
  }

  /** The whole frames, in order, each with the file's length up to its end. */
  *read(key: string): Generator<{ note: unknown; data: Buffer; end: number }> {
    const path = join(this.#folder, key);
    const size = ifPossible(() => statSync(path, { throwIfNoEntry: false })?.size);
    const file = size && ifPossible(() => openSync(path, 'r'));
    if (!size || !file) return;
    let end = 0;
    const take = (length: number): Buffer | undefined => {
      const bytes = end + length <= size ? Buffer.allocUnsafe(length) : undefined;
      end += length;
      return bytes && ifPossible(() => readSync(file, bytes, 0, length, end - length)) === length ? bytes : undefined;
    };
    try {
      for (;;) {
        const [, sum, ...sizes] = HEAD.exec(take(HEAD_BYTES)?.toString('latin1') ?? '') ?? [];
        const [text, data] = sizes.map((length) => take(Number(length)));
        if (!text || !data || checksum(text, data) !== sum) return;
        yield { note: JSON.parse(text.toString()), data, end };
      }
    } finally {
      closeSync(file);
    }
  }

  truncate(key: string, length: number): void {
    truncateSync(join(this.#folder, key), length);
  }

  /** Without `keys`, all of them. */
  remove(keys?: readonly string[]): void {
    for (const key of keys ?? this.#keys()) {
      this.close(key);
      rmSync(join(this.#folder, key), { force: true });
    }
  }

  sweep(): void {
    const isAbandoned = (key: string): boolean =>
      Date.now() - statSync(join(this.#folder, key)).mtimeMs > ABANDONED_MILLISECONDS;
    ifPossible(() => this.remove(this.#keys().filter(isAbandoned)));
  }

  #keys(): string[] {
    return (ifPossible(() => readdirSync(this.#folder)) ?? []).filter(isKey);
  }
}

function checksum(note: Buffer, data: Buffer): string {
  return crc32(data, crc32(note)).toString(16).padStart(8, '0');
}
