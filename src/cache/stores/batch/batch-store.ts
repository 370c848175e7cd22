import { constants, existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { lockSync } from '../../../core/files/file-lock.js';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf, withFile } from '../../../core/files/private-files.js';
import { ownerOf, processTag } from '../../../core/files/process-tag.js';
import type { LoadedEntry } from '../../entry.js';
import type { Usage, UsedEntry } from '../file/hit-log.js';
import type { Ledger, Totals } from '../file/ledger.js';
import type { TempFiles } from '../file/temp-files.js';
import { BatchHits } from './batch-hits.js';
import { type BatchFile, BatchIndex, type Block } from './batch-index.js';
import { type BatchEntry, BLOCK_DATA_BYTES, encodeBlock, groupBlocks } from './block.js';

/** The largest entry that is batched. */
export const BATCHED_BYTES = BLOCK_DATA_BYTES;
/** Files of less than this are merged, once there are `MOST_SMALL_FILES` of them. */
const SMALL_FILE_BYTES = 32 * 1024;
const MOST_SMALL_FILES = 16;
/** A journal that has not grown for this long is sealed by whoever finds it. */
const IDLE_MILLISECONDS = 600_000;

/**
 * Small entries, many to a file. A writer adds each to a journal of its own at once, so a kill loses none, and later
 * seals the journal into a compressed batch. Entries leave by a rewrite of their file. The ledger counts only what is sealed.
 */
export class BatchStore {
  readonly #folder: string;
  readonly #lock: string;
  readonly #ledger: Ledger;
  readonly #tempFiles: TempFiles;
  readonly #index: BatchIndex;
  readonly #hits: BatchHits;
  #journal?: BatchFile;
  #view: 'unread' | 'behind' | 'current' = 'unread';

  constructor(root: string, ledger: Ledger, tempFiles: TempFiles, onDamage: (name: string, reason: string) => void) {
    this.#folder = join(root, 'batches');
    this.#lock = join(root, 'locks', 'rewrite');
    this.#ledger = ledger;
    this.#tempFiles = tempFiles;
    this.#index = new BatchIndex(this.#folder, ({ path }, reason) => onDamage(basename(path), reason));
    this.#hits = new BatchHits(join(this.#folder, 'hits.log'));
  }

  get journalBytes(): number {
    return this.#journal?.length ?? 0;
  }

  get isDamaged(): boolean {
    return this.#index.files.some(({ isDamaged }) => isDamaged);
  }

  /** Sees what others had written by the first call since `catchUp` or `release`. */
  find(key: string): BatchEntry | undefined {
    if (this.#view === 'unread') ifPossible(() => this.#index.refresh(this.#journal));
    if (this.#view === 'behind') ifPossible(() => this.#index.catchUp(this.#journal));
    this.#view = 'current';
    return this.#index.find(key);
  }

  catchUp(): void {
    if (this.#view === 'current') this.#view = 'behind';
  }

  /** Lets go of what has been read. */
  release(): void {
    this.#view = 'unread';
    this.#index.unload();
  }

  put(added: readonly LoadedEntry[]): void {
    const entries = added.map(({ metadata, bytes }) => {
      const revision = Math.max(Date.now(), (this.find(metadata.key)?.revision ?? 0) + 1);
      return { metadata, revision, read: () => bytes };
    });
    for (const group of groupBlocks(entries)) {
      const block = encodeBlock(group, 'plain');
      const current = this.#journal;
      // Nothing may follow a block that was only partly written.
      this.#journal = undefined;
      const journal = current && appendBlock(current.path, block) ? current : this.#startJournal(block);
      this.#journal = journal;
      this.#index.addWritten(journal, block.length, group);
    }
  }

  list(): UsedEntry[] {
    this.#index.refresh(this.#journal);
    const usageOf = this.#hits.read();
    const listed = new Map<string, UsedEntry>();
    // A file that vanishes on the way brings its successor into the index.
    const seen = new Set<BatchFile>();
    for (let files = this.#index.files; files.length > 0; files = this.#index.files.filter((file) => !seen.has(file))) {
      for (const file of files) {
        seen.add(file);
        for (const entry of this.#entriesOf(file).filter((entry) => this.#isNewest(entry))) {
          const { metadata } = entry;
          const { hitCount = 0, lastAccessed = 0 } = usageOf(metadata) ?? {};
          listed.set(metadata.key, { metadata, hitCount, lastAccessed: Math.max(lastAccessed, metadata.createdAt) });
        }
      }
    }
    return [...listed.values()];
  }

  /** Where any version of these keys may be. A block never changes, and no later one takes its place. */
  placesOf(keys: readonly string[]): string[] {
    this.#index.refresh(this.#journal);
    this.#view = 'current';
    const blocks = new Set<Block>();
    for (const key of keys) for (const block of this.#index.blocksFor(key)) blocks.add(block);
    return [...blocks].map(({ file, offset }) => `${basename(file.path)} ${offset}`).sort();
  }

  /** Gives the keys that are not batched. Reads no file. */
  recordUse(keys: readonly string[], usage: Usage): readonly string[] {
    if (this.#view === 'unread') return keys;
    const [batched, others]: [string[], string[]] = [[], []];
    for (const key of keys) (this.#index.blocksFor(key).length > 0 ? batched : others).push(key);
    if (batched.length > 0) this.#hits.add(batched, usage, this.#index.size);
    return others;
  }

  remove(keys: readonly string[]): void {
    const removed = new Set(keys);
    this.#rewrite(() => [...this.#index.filesWith(removed)].map((file) => [file]), removed);
  }

  seal(): void {
    const journal = this.#journal;
    this.#journal = undefined;
    if (journal) this.#rewrite(() => (this.#index.files.includes(journal) ? [[journal]] : []));
  }

  /** Reads every block, and rewrites the files that have a damaged one. Gives their names, and how many entries are whole. */
  verify(): { checked: number; damaged: string[] } {
    this.release();
    const checked = this.list().length;
    const damaged = this.#index.files.filter(({ isDamaged }) => isDamaged).map(({ path }) => basename(path));
    this.tidy();
    return { checked, damaged };
  }

  /** Seals abandoned journals, merges small files, and drops what is replaced or damaged. */
  tidy(): void {
    this.#rewrite(() => {
      const outdated = new Set<BatchFile>();
      for (const block of this.#index.overlapping())
        if (!this.#index.entries(block).every((entry) => this.#isNewest(entry))) outdated.add(block.file);
      const { files } = this.#index;
      const small = files.filter(({ isJournal, length }) => !isJournal && length < SMALL_FILE_BYTES);
      const merged = small.length >= MOST_SMALL_FILES ? small.slice(0, 2 * MOST_SMALL_FILES) : [];
      const isDue = (file: BatchFile): boolean =>
        file.isDamaged || (file.isJournal ? isAbandoned(file) : outdated.has(file));
      const singles = files.filter((file) => !merged.includes(file) && isDue(file)).map((file) => [file]);
      return merged.length > 0 ? [merged, ...singles] : singles;
    });
  }

  /**
   * Replaces each group of files that `choose` gives with one. Without the lock, a rewrite could bring back what
   * another removes. It is let go of between groups, so that nobody waits long.
   */
  #rewrite(choose: () => BatchFile[][], removed: ReadonlySet<string> = new Set()): void {
    this.#index.refresh(this.#journal);
    const dropped: string[] = [];
    try {
      for (let groups = choose(); groups.length > 0; ) {
        const outrun = groups.filter((group) => !this.#replace(group, removed, dropped));
        groups = outrun.length > 0 ? choose() : [];
      }
    } finally {
      this.#ledger.add([{ hits: this.#hits.take(dropped) }]);
    }
  }

  /** False if another process has replaced one of the files first. */
  #replace(files: readonly BatchFile[], removed: ReadonlySet<string>, dropped: string[]): boolean {
    const unlock = lockSync(this.#lock);
    try {
      this.#index.refresh(this.#journal);
      const present = new Set(this.#index.files);
      if (!files.every((file) => present.has(file))) return false;
      const kept = new Map<string, BatchEntry>();
      const changes: Partial<Totals>[] = [];
      for (const file of files) {
        const entries = this.#entriesOf(file);
        if (!file.isJournal) changes.push(totalsOf(entries, -1));
        for (const entry of entries) {
          if (!removed.has(entry.metadata.key) && this.#isNewest(entry)) kept.set(entry.metadata.key, entry);
          else dropped.push(entry.metadata.key);
        }
      }
      try {
        if (kept.size > 0) this.#writeBatch([...kept.values()]);
        changes.push(totalsOf([...kept.values()], 1));
      } catch (error) {
        // A removal must work on a full disk, even at the cost of the file's other entries.
        if (removed.size === 0) throw error;
      }
      for (const { path } of files) rmSync(path, { force: true, recursive: true });
      ifPossible(() => this.#index.announceChange());
      if (this.#journal && files.includes(this.#journal)) this.#journal = undefined;
      this.#ledger.add(changes);
      this.#index.refresh(this.#journal);
      return true;
    } finally {
      unlock();
    }
  }

  #writeBatch(entries: readonly BatchEntry[]): void {
    const path = join(this.#folder, `${processTag()}.batch`);
    const blocks = groupBlocks(entries).map((group) => ({ group, bytes: encodeBlock(group, 'compressed') }));
    this.#tempFiles.writeWhole(path, Buffer.concat(blocks.map(({ bytes }) => bytes)));
    this.#index.announceChange();
    const file = this.#index.addFile(path);
    for (const { group, bytes } of blocks) this.#index.addWritten(file, bytes.length, group);
  }

  #startJournal(block: Buffer): BatchFile {
    const path = join(this.#folder, `${processTag()}.journal`);
    inFolderOf(path, () => writeFileSync(path, block, { flag: 'ax', mode: FILE_MODE }));
    this.#index.announceChange();
    return this.#index.addFile(path);
  }

  #entriesOf({ blocks }: BatchFile): BatchEntry[] {
    return blocks.flatMap((block) => this.#index.entries(block));
  }

  #isNewest({ metadata, revision }: BatchEntry): boolean {
    return revision >= (this.#index.find(metadata.key)?.revision ?? 0);
  }
}

/** False if the journal is gone: another process takes it away when it removes one of its entries. */
function appendBlock(path: string, block: Buffer): boolean {
  ifPresent(() => withFile(path, constants.O_WRONLY | constants.O_APPEND, (file) => writeFileSync(file, block)));
  return existsSync(path);
}

function isAbandoned({ path }: BatchFile): boolean {
  const modified = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
  return ownerOf(basename(path)) === 'dead' || Date.now() - modified > IDLE_MILLISECONDS;
}

function totalsOf(entries: readonly BatchEntry[], sign: 1 | -1): Partial<Totals> {
  return {
    bytes: sign * entries.reduce((sum, { metadata }) => sum + metadata.sizeBytes, 0),
    entries: sign * entries.length,
  };
}
