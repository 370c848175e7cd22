import { closeSync, openSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { FILE_MODE, ifPossible, inFolderOf, readAt } from '../core/files/private-files.js';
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
    const body = Buffer.concat([text, data]);
    const sizes = [text, data].map(({ length }) => String(length).padStart(10, '0'));
    writeFileSync(file, Buffer.concat([Buffer.from(`${checksumOf(body)} ${sizes.join(' ')}\n`), body]));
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
    try {
      for (let end = 0; ; ) {
        const [, checksum, noteBytes, dataBytes] = HEAD.exec(readAt(file, end, HEAD_BYTES).toString('latin1')) ?? [];
        const [start, split] = [end + HEAD_BYTES, Number(noteBytes)];
        end = start + split + Number(dataBytes);
        const body = end <= size ? readAt(file, start, end - start) : undefined;
        if (!body || checksumOf(body) !== checksum) return;
        yield { note: JSON.parse(body.toString('utf8', 0, split)), data: body.subarray(split), end };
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

function checksumOf(body: Buffer): string {
  return crc32(body).toString(16).padStart(8, '0');
}
