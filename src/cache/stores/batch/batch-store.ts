import { constants, existsSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { lockSync } from '../../../core/files/file-lock.js';
import { FILE_MODE, ifPresent, inFolderOf, withFile } from '../../../core/files/private-files.js';
import { ownerOf, processTag } from '../../../core/files/process-tag.js';
import type { LoadedEntry } from '../../entry.js';
import { logUse, readUsage, takeHits, type Usage, type UsedEntry } from '../file/hit-log.js';
import type { Ledger } from '../file/ledger.js';
import type { TempFiles } from '../file/temp-files.js';
import { type BatchFile, BatchIndex, type DamageListener } from './batch-index.js';
import { type BatchEntry, encodeBlock, groupBlocks } from './block.js';

/** Files of less than this are merged, once there are `MOST_SMALL_FILES` of them. */
const SMALL_FILE_BYTES = 32 * 1024;
const MOST_SMALL_FILES = 16;
/** Others block while they wait for the lock, and it gets no heartbeat, so it is let go of often. */
const GROUPS_PER_LOCK = 4;
/** A journal that has not grown for this long is sealed by whoever finds it. */
const IDLE_MILLISECONDS = 600_000;

/**
 * Small entries, many to a file. A writer adds each to a journal of its own at once, so a kill loses none, and later
 * seals the journal into a compressed batch. Entries leave by a rewrite of their file. The ledger counts only what is sealed.
 */
export class BatchStore {
  readonly index: BatchIndex;
  /** How much this process has written since it last tidied. */
  unsealedBytes = 0;
  readonly #folder: string;
  readonly #hits: string;
  readonly #lock: string;
  #journal?: string;

  constructor(
    root: string,
    private readonly ledger: Ledger,
    private readonly tempFiles: TempFiles,
    onDamage: DamageListener,
  ) {
    this.#folder = join(root, 'batches');
    this.#hits = join(this.#folder, 'hits.log');
    this.#lock = join(root, 'locks', 'rewrite');
    this.index = new BatchIndex(this.#folder, onDamage);
  }

  find(key: string): BatchEntry | undefined {
    return this.index.withFiles(() => this.index.newest(key));
  }

  put(added: readonly LoadedEntry[]): void {
    const entries = added.map(({ metadata, bytes }) => {
      const revision = Math.max(Date.now(), (this.find(metadata.key)?.revision ?? 0) + 1);
      return { metadata, revision, read: () => bytes };
    });
    const blocks = Buffer.concat(groupBlocks(entries).map((group) => encodeBlock(group, 'plain')));
    const journal = this.#journal;
    // Nothing may follow a block that was only partly written.
    this.#journal = undefined;
    this.#journal = journal && append(journal, blocks) ? journal : this.#startJournal(blocks);
    this.unsealedBytes += blocks.length;
    this.index.expire();
  }

  list(): UsedEntry[] {
    const metadataOf = (file: BatchFile) =>
      this.#newestOf(file).map(({ metadata }) => [metadata.key, metadata] as const);
    const listed = new Map(this.#lookAgain((files) => files.flatMap(metadataOf)));
    return [...listed.values()].map(readUsage(this.#hits));
  }

  /** Where any version of these keys may be. A block never changes, and no later one takes its place. */
  placesOf(keys: readonly string[]): string[] {
    const blocks = this.#lookAgain(() => new Set(keys.flatMap((key) => this.index.blocksFor(key))));
    return [...blocks].map(({ file, offset }) => `${file.name} ${offset}`).sort();
  }

  /** Gives the keys that are not known to be batched. Reads no file, unless this process has just added to its journal. */
  recordUse(keys: readonly string[], usage: Usage): readonly string[] {
    const [batched, others]: [string[], string[]] = [[], []];
    if (this.unsealedBytes > 0) this.index.withFiles(() => {});
    for (const key of keys) (this.index.blocksFor(key).length > 0 ? batched : others).push(key);
    if (batched.length > 0) logUse(this.#hits, usage, batched, this.index.size);
    return others;
  }

  remove(keys: readonly string[]): void {
    const holders = () => new Set(keys.flatMap((key) => this.index.blocksFor(key).map(({ file }) => file)));
    this.#rewrite(() => [...holders()].map((file) => [file]), new Set(keys));
  }

  /** Reads every block, and rewrites the files that have a damaged one. Gives their names, and how many entries are whole. */
  verify(): { checked: number; damaged: string[] } {
    this.index.unload();
    const checked = this.list().length;
    const damaged = this.#lookAgain((files) => files.filter(({ isDamaged }) => isDamaged).map(({ name }) => name));
    this.tidy();
    return { checked, damaged };
  }

  /** Seals this process's journal and abandoned ones, merges small files, and drops what is replaced or damaged. */
  tidy(): void {
    const own = basename(this.#journal ?? '');
    this.#journal = undefined;
    this.unsealedBytes = 0;
    const isOutdated = (file: BatchFile): boolean =>
      this.index.overlaps(file) && this.#newestOf(file).length < this.index.entriesOf(file).length;
    this.#rewrite((files) => {
      const closed = files.filter(({ isJournal, name }) => !isJournal || name === own || this.#isAbandoned(name));
      const small = closed.filter(({ length }) => length < SMALL_FILE_BYTES);
      const merged = small.length >= MOST_SMALL_FILES ? small.slice(0, 2 * MOST_SMALL_FILES) : [];
      const due = closed.filter(
        (file) => !merged.includes(file) && (file.isJournal || file.isDamaged || isOutdated(file)),
      );
      return [merged, ...due.map((file) => [file])].filter((group) => group.length > 0);
    });
  }

  /** Replaces each group of files that `choose` gives with one. Without the lock, it could bring back what another removes. */
  #rewrite(choose: (files: BatchFile[]) => BatchFile[][], removed: ReadonlySet<string> = new Set()): void {
    const written = new Set<string>();
    const due = () => this.#lookAgain(choose).filter((group) => group.some(({ name }) => !written.has(name)));
    while (due().length > 0) {
      const unlock = lockSync(this.#lock);
      try {
        const groups = due().slice(0, GROUPS_PER_LOCK);
        const dropped = groups.flatMap((group) => this.#replace(group, removed, written));
        this.ledger.add({ hits: takeHits(this.#hits, dropped) });
      } finally {
        unlock();
        this.index.expire();
        this.ledger.save();
      }
    }
  }

  /** Adds the new file's name to `written`, and gives the keys that it has dropped a version of. */
  #replace(files: readonly BatchFile[], removed: ReadonlySet<string>, written: Set<string>): string[] {
    const stays = (entry: BatchEntry): boolean => !removed.has(entry.metadata.key) && this.#isNewest(entry);
    const entries = files.flatMap((file) => this.index.entriesOf(file));
    const dropped = entries.filter((entry) => !stays(entry)).map(({ metadata }) => metadata.key);
    const kept = [...new Map(entries.filter(stays).map((entry) => [entry.metadata.key, entry])).values()];
    const sealed = files.flatMap((file) => (file.isJournal ? [] : this.index.entriesOf(file)));
    const batch = `${processTag()}.batch`;
    written.add(batch);
    try {
      const blocks = Buffer.concat(groupBlocks(kept).map((group) => encodeBlock(group, 'compressed')));
      if (kept.length > 0) this.tempFiles.writeWhole(join(this.#folder, batch), blocks);
      for (const { metadata } of kept) this.ledger.add({ bytes: metadata.sizeBytes, entries: 1 });
    } catch (error) {
      // A removal must work on a full disk, even at the cost of the file's other entries.
      if (removed.size === 0) throw error;
    }
    for (const { name } of files) rmSync(join(this.#folder, name), { force: true, recursive: true });
    for (const { metadata } of sealed) this.ledger.add({ bytes: -metadata.sizeBytes, entries: -1 });
    return dropped;
  }

  #startJournal(blocks: Buffer): string {
    const path = join(this.#folder, `${processTag()}.journal`);
    inFolderOf(path, () => writeFileSync(path, blocks, { flag: 'ax', mode: FILE_MODE }));
    return path;
  }

  #lookAgain<Result>(look: (files: BatchFile[]) => Result): Result {
    this.index.expire();
    return this.index.withFiles((files) => look([...files.values()]));
  }

  #newestOf(file: BatchFile): BatchEntry[] {
    return this.index.entriesOf(file).filter((entry) => this.#isNewest(entry));
  }

  #isNewest({ metadata: { key }, revision }: BatchEntry): boolean {
    return revision >= (this.index.newest(key)?.revision ?? 0);
  }

  #isAbandoned(name: string): boolean {
    const modified = statSync(join(this.#folder, name), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
    return ownerOf(name) === 'dead' || Date.now() - modified > IDLE_MILLISECONDS;
  }
}

/** False if the journal is gone: another process takes it away when it removes one of its entries. */
function append(journal: string, blocks: Buffer): boolean {
  ifPresent(() => withFile(journal, constants.O_WRONLY | constants.O_APPEND, (file) => writeFileSync(file, blocks)));
  return existsSync(journal);
}
