import { fstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ifPossible, readAt, withFile } from '../../../core/files/private-files.js';
import { TAG_PATTERN } from '../../../core/files/process-tag.js';
import { changedData, damageReason } from '../data-file.js';
import { type BatchEntry, type BlockHead, decodeBlock, decodeHead, keyPrefix, LONGEST_HEAD_BYTES } from './block.js';

export interface BatchFile {
  readonly name: string;
  /** A journal may still grow. Any other file never changes. */
  readonly isJournal: boolean;
  readonly blocks: Block[];
  /** Where the last whole block ends. */
  length: number;
  isDamaged: boolean;
}

interface Block extends BlockHead {
  readonly file: BatchFile;
  readonly offset: number;
}

export type DamageListener = (fileName: string, reason: string) => void;

const FILE_NAME = new RegExp(`^${TAG_PATTERN}\\.(?:batch|journal)$`);
/** How much of what has been read is kept for the next look-up. */
const LOADED_BYTES = 32 * 2 ** 20;
/** A rough cost of an entry's metadata in memory. */
const OVERHEAD_BYTES = 1024;

/** Which blocks of a folder may hold which keys. It is built from the heads of the blocks alone, when it is first needed. */
export class BatchIndex {
  readonly #files = new Map<string, BatchFile>();
  readonly #blocksByPrefix = new Map<number, Block[]>();
  readonly #loaded = new Map<Block, ReadonlyMap<string, BatchEntry>>();
  #loadedBytes = 0;
  #isCurrent = false;

  constructor(
    private readonly folder: string,
    private readonly onDamage: DamageListener,
  ) {}

  /** Roughly the number of keys. */
  get size(): number {
    return this.#blocksByPrefix.size;
  }

  /** Has the next look-up see what has been written until then. */
  expire(): void {
    this.#isCurrent = false;
  }

  unload(): void {
    this.#loaded.clear();
    this.#loadedBytes = 0;
  }

  /** Runs `look` on the files, and again if one of them was rewritten under it. */
  withFiles<Result>(look: (files: ReadonlyMap<string, BatchFile>) => Result): Result {
    while (!this.#isCurrent) this.#refresh();
    const result = look(this.#files);
    return this.#isCurrent ? result : this.withFiles(look);
  }

  /** The known blocks that may hold a key. Very rarely, one holds only another key that starts the same. */
  blocksFor(key: string): readonly Block[] {
    return this.#blocksByPrefix.get(keyPrefix(key)) ?? [];
  }

  /** The newest revision of a key among the known blocks. */
  newest(key: string): BatchEntry | undefined {
    const versions = this.blocksFor(key).flatMap((block) => this.#entriesIn(block).get(key) ?? []);
    return versions.sort((one, other) => other.revision - one.revision)[0];
  }

  /** Leaves out the blocks that are damaged. */
  entriesOf({ blocks }: BatchFile): BatchEntry[] {
    return blocks.flatMap((block) => [...this.#entriesIn(block).values()]);
  }

  /** Whether a file may hold a key that another block holds too. */
  overlaps({ blocks }: BatchFile): boolean {
    return blocks.some(({ prefixes }) => prefixes.some((prefix) => this.#blocksByPrefix.get(prefix)?.length !== 1));
  }

  #refresh(): void {
    this.#isCurrent = true;
    const names = new Set(this.#list());
    const gone = [...this.#files.keys()].filter((name) => !names.has(name));
    if (gone.length > 0) {
      for (const name of gone) this.#files.delete(name);
      this.#blocksByPrefix.clear();
      for (const { blocks } of this.#files.values()) for (const block of blocks) this.#addPrefixes(block);
    }
    for (const name of names) {
      const known = this.#files.get(name);
      if (known && !known.isJournal) continue;
      const file = known ?? { name, isJournal: name.endsWith('.journal'), blocks: [], length: 0, isDamaged: false };
      this.#files.set(name, file);
      this.#read(file, (descriptor) => this.#readNewHeads(file, descriptor));
    }
  }

  #readNewHeads(file: BatchFile, descriptor: number): void {
    const { size } = fstatSync(descriptor);
    while (file.length < size) {
      const head = decodeHead(readAt(descriptor, file.length, LONGEST_HEAD_BYTES));
      if (!head || file.length + head.length > size) break;
      const block = { ...head, file, offset: file.length };
      file.blocks.push(block);
      file.length += head.length;
      this.#addPrefixes(block);
    }
    // A journal's last block may be half written, now or for ever.
    if (!file.isJournal && (file.length < size || size === 0)) throw changedData();
  }

  #addPrefixes(block: Block): void {
    for (const prefix of block.prefixes)
      this.#blocksByPrefix.set(prefix, this.#blocksByPrefix.get(prefix)?.concat(block) ?? [block]);
  }

  #entriesIn(block: Block): ReadonlyMap<string, BatchEntry> {
    const loaded = this.#loaded.get(block);
    if (loaded) return loaded;
    if (this.#loadedBytes > LOADED_BYTES) this.unload();
    const entries = this.#read(block.file, (file) => decodeBlock(readAt(file, block.offset, block.length))) ?? [];
    const byKey = new Map(entries.map((entry) => [entry.metadata.key, entry]));
    for (const { metadata } of entries) this.#loadedBytes += metadata.sizeBytes + OVERHEAD_BYTES;
    this.#loaded.set(block, byKey);
    return byKey;
  }

  /** Undefined if the file is damaged, or if another process has put a new one in its place. */
  #read<Result>(file: BatchFile, step: (descriptor: number) => Result): Result | undefined {
    try {
      return withFile(join(this.folder, file.name), 'r', step);
    } catch (error) {
      if (this.#list().includes(file.name)) {
        file.isDamaged = true;
        this.onDamage(file.name, damageReason(error));
      } else this.expire();
      return undefined;
    }
  }

  #list(): string[] {
    return (ifPossible(() => readdirSync(this.folder)) ?? []).filter((name) => FILE_NAME.test(name));
  }
}
