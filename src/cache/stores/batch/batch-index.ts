import { appendFileSync, fstatSync, readdirSync, readSync, statSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { FILE_MODE, ifPossible, ifPresent, withFile } from '../../../core/files/private-files.js';
import { TAG_PATTERN } from '../../../core/files/process-tag.js';
import { fileFault } from '../../../core/files/text-file.js';
import { CorruptEntry } from '../store.js';
import { type BatchEntry, type BlockHead, decodeBlock, decodeHead, keyPrefix, LONGEST_HEAD_BYTES } from './block.js';

export interface BatchFile {
  readonly path: string;
  /** A journal may still grow. Any other file never changes. */
  readonly isJournal: boolean;
  readonly blocks: Block[];
  /** Where the last whole block ends. */
  length: number;
  isDamaged: boolean;
}

export interface Block extends BlockHead {
  readonly file: BatchFile;
  readonly offset: number;
}

const FILE_NAME = new RegExp(`^${TAG_PATTERN}\\.(?:batch|journal)$`);
/** How much of what has been read is kept for the next look-up. */
const LOADED_BYTES = 32 * 2 ** 20;
/** A rough cost of an entry's metadata in memory. */
const OVERHEAD_BYTES = 1024;
const CHANGES_BYTES = 4096;

/** Which blocks of the folder may hold which keys, as of the last `refresh`. It is built from the heads of the blocks alone. */
export class BatchIndex {
  readonly #folder: string;
  /** Grows by a byte whenever a file comes or goes, so that one `stat` can stand in for a listing. */
  readonly #changes: string;
  readonly #onDamage: (file: BatchFile, reason: string) => void;
  readonly #files = new Map<string, BatchFile>();
  readonly #journals = new Set<BatchFile>();
  readonly #blocksByPrefix = new Map<number, Block[]>();
  readonly #loaded = new Map<Block, ReadonlyMap<string, BatchEntry>>();
  #loadedBytes = 0;
  #seenChanges?: string;

  constructor(folder: string, onDamage: (file: BatchFile, reason: string) => void) {
    this.#folder = folder;
    this.#changes = join(folder, 'changes');
    this.#onDamage = onDamage;
  }

  get files(): BatchFile[] {
    return [...this.#files.values()];
  }

  /** Roughly the number of keys. */
  get size(): number {
    return this.#blocksByPrefix.size;
  }

  /** Lists the folder, and reads what is new in it. `own` is a journal that nobody else adds to. */
  refresh(own?: BatchFile): void {
    this.#seenChanges = this.#readChanges();
    const names = (ifPresent(() => readdirSync(this.#folder)) ?? []).filter((name) => FILE_NAME.test(name));
    const paths = new Set(names.map((name) => join(this.#folder, name)));
    for (const file of this.files) if (!paths.has(file.path)) this.#forget(file);
    for (const path of paths) {
      const known = this.#files.get(path);
      if (!known || (known.isJournal && known !== own)) this.#scan(known ?? this.addFile(path));
    }
    // A file that was rewritten meanwhile may have been missed under both its names.
    if (this.#seenChanges !== this.#readChanges()) this.refresh(own);
  }

  /** A `refresh` that trusts other processes to have announced their changes. */
  catchUp(own?: BatchFile): void {
    const isWhole = (file: BatchFile): boolean => file === own || this.#scan(file);
    if (this.#seenChanges !== this.#readChanges() || ![...this.#journals].every(isWhole)) this.refresh(own);
  }

  /** Due after making or deleting a file, and before relying on others to know of it. */
  announceChange(): void {
    if ((statSync(this.#changes, { throwIfNoEntry: false })?.size ?? 0) >= CHANGES_BYTES)
      ifPresent(() => unlinkSync(this.#changes));
    appendFileSync(this.#changes, '.', { mode: FILE_MODE });
  }

  addFile(path: string): BatchFile {
    const file = { path, isJournal: path.endsWith('.journal'), blocks: [], length: 0, isDamaged: false };
    this.#files.set(path, file);
    if (file.isJournal) this.#journals.add(file);
    return file;
  }

  /** A block that this process has just written, and so need not read back. */
  addWritten(file: BatchFile, length: number, entries: readonly BatchEntry[]): void {
    const prefixes = entries.map(({ metadata }) => keyPrefix(metadata.key));
    this.#keep(this.#addBlock(file, { length, prefixes }), entries);
  }

  #addBlock(file: BatchFile, { length, prefixes }: BlockHead): Block {
    const block = { file, offset: file.length, length, prefixes };
    file.blocks.push(block);
    file.length += length;
    for (const prefix of prefixes) {
      const others = this.#blocksByPrefix.get(prefix);
      if (others) others.push(block);
      else this.#blocksByPrefix.set(prefix, [block]);
    }
    return block;
  }

  /** The blocks that may hold a key. Very rarely, one holds only another key that starts the same. */
  blocksFor(key: string): readonly Block[] {
    return this.#blocksByPrefix.get(keyPrefix(key)) ?? [];
  }

  /** The newest revision of a key. */
  find(key: string): BatchEntry | undefined {
    let newest: BatchEntry | undefined;
    for (const block of this.blocksFor(key)) {
      const entry = this.#entriesOf(block)?.get(key);
      if (!this.#files.has(block.file.path)) return this.find(key);
      if (entry && (!newest || entry.revision > newest.revision)) newest = entry;
    }
    return newest;
  }

  /** Empty if the block is damaged or gone. */
  entries(block: Block): BatchEntry[] {
    return [...(this.#entriesOf(block)?.values() ?? [])];
  }

  /** The files that hold any revision of these keys. */
  filesWith(keys: Iterable<string>): Set<BatchFile> {
    const files = new Set<BatchFile>();
    for (const key of keys) {
      for (const block of this.blocksFor(key))
        if (!files.has(block.file) && this.#entriesOf(block)?.has(key)) files.add(block.file);
    }
    return files;
  }

  /** The blocks that may hold a key which another block holds too. */
  overlapping(): Set<Block> {
    const blocks = new Set<Block>();
    for (const sharers of this.#blocksByPrefix.values())
      if (sharers.length > 1) for (const block of sharers) blocks.add(block);
    return blocks;
  }

  unload(): void {
    this.#loaded.clear();
    this.#loadedBytes = 0;
  }

  #entriesOf(block: Block): ReadonlyMap<string, BatchEntry> | undefined {
    const { file, offset, length } = block;
    if (this.#loaded.has(block)) return this.#loaded.get(block);
    try {
      const bytes = ifPresent(() => withFile(file.path, 'r', (descriptor) => readAt(descriptor, offset, length)));
      if (bytes) return this.#keep(block, decodeBlock(bytes));
      this.#forget(file);
      ifPossible(() => this.refresh());
      return undefined;
    } catch (error) {
      this.#markDamaged(file, error);
      return this.#keep(block, []);
    }
  }

  #keep(block: Block, entries: readonly BatchEntry[]): ReadonlyMap<string, BatchEntry> {
    if (this.#loadedBytes > LOADED_BYTES) this.unload();
    const byKey = new Map<string, BatchEntry>();
    for (const entry of entries) {
      byKey.set(entry.metadata.key, entry);
      this.#loadedBytes += entry.metadata.sizeBytes + OVERHEAD_BYTES;
    }
    this.#loaded.set(block, byKey);
    return byKey;
  }

  /** Reads the heads of a file's new blocks. False if the file is gone. */
  #scan(file: BatchFile): boolean {
    const scanHeads = (descriptor: number): true => {
      const { size } = fstatSync(descriptor);
      while (file.length < size) {
        const head = decodeHead(readAt(descriptor, file.length, LONGEST_HEAD_BYTES));
        if (!head || file.length + head.length > size) break;
        this.#addBlock(file, head);
      }
      // A journal's last block may be half written, now or for ever.
      if (!file.isJournal && (file.length < size || size === 0)) throw new CorruptEntry('its data has changed');
      return true;
    };
    try {
      return ifPresent(() => withFile(file.path, 'r', scanHeads)) ?? false;
    } catch (error) {
      this.#markDamaged(file, error);
      return true;
    }
  }

  #markDamaged(file: BatchFile, error: unknown): void {
    if (file.isDamaged) return;
    file.isDamaged = true;
    this.#onDamage(file, error instanceof CorruptEntry ? error.message : `it cannot be read: ${fileFault(error)}`);
  }

  #forget(file: BatchFile): void {
    this.#files.delete(file.path);
    this.#journals.delete(file);
    for (const block of file.blocks) {
      this.#loaded.delete(block);
      for (const prefix of block.prefixes) {
        const others = this.#blocksByPrefix.get(prefix)?.filter((other) => other.file !== file);
        if (others?.length) this.#blocksByPrefix.set(prefix, others);
        else this.#blocksByPrefix.delete(prefix);
      }
    }
  }

  #readChanges(): string {
    const stats = ifPossible(() => statSync(this.#changes, { throwIfNoEntry: false }));
    return `${stats?.size} ${stats?.mtimeMs}`;
  }
}

function readAt(descriptor: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
}
