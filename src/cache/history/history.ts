import { join } from 'node:path';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { fileFault } from '../../core/files/text-file.js';
import type { Entry, EntryDescription, EntryFilter, EntryMetadata, HeldEntry } from '../entry.js';
import { checkDigest, damageReason, fingerprintOf, storedEntry } from '../stores/data-file.js';
import { type FileEntry, readEntry, useEntry } from '../stores/file/entry-files.js';
import { logUse, readUsage, type UsedEntry } from '../stores/file/hit-log.js';
import { TempFiles } from '../stores/file/temp-files.js';
import { CorruptEntry } from '../stores/store.js';
import type { Stores } from '../stores.js';
import { DamagedTable } from './damaged-table.js';
import { ancestorsAfter, descendsFrom, supersedes, type Version } from './lineage.js';
import { Migration } from './migration.js';
import { TableFolders } from './table-folders.js';

export interface HistoryTable extends HeldEntry {
  /** Other copies, which may have rows that this one lacks. The next update is to merge them. */
  readonly branches: readonly HeldEntry[];
}

export type TableDescription = Omit<EntryDescription, 'expiresAt' | 'rule' | 'details'> & { readonly details: object };

/** What every store's record says of such a table. */
const LASTING = { expiresAt: null, rule: 'INCREMENTAL', durable: true } as const;

/**
 * The INCREMENTAL tables, which may hold rows that their API has dropped. They are the user's data: they live apart from
 * the cache, a copy from elsewhere never costs them a row, and a fault on this machine's disk is an error.
 */
export class History {
  readonly directory: string;
  readonly #tempFiles: TempFiles;
  readonly #folders: TableFolders;
  readonly #migration: Migration;
  readonly #asked = new Set<string>();
  #firstMove?: Promise<void>;
  #moving?: Promise<void>;
  #isSwept = false;

  constructor(private readonly stores: Stores) {
    const { settings, env } = stores.options;
    this.directory = settings.historyDirectory;
    this.#tempFiles = new TempFiles(this.directory, env);
    this.#folders = new TableFolders(this.directory, this.#tempFiles);
    this.#migration = new Migration(stores.local.files, this.#folders);
  }

  /** This machine's copy, if its record is whole. Changes nothing. */
  peek(key: string): FileEntry | undefined {
    const folder = this.#folderOf(key);
    return folder === undefined ? undefined : ifPossible(() => readEntry(folder, key));
  }

  /** This machine's copy. Unless that is `wanted`, a shared copy that descends from it takes its place first. */
  async get(key: string, wanted: EntryFilter): Promise<HistoryTable | undefined> {
    this.#asked.add(key);
    if (this.#migration.folderOf(key)) await this.#migrate();
    let own = this.#hold(key);
    const branches = [this.#leftInCache(key) ?? []].flat();
    const isWanted = (): boolean => isHeld(own) && wanted(own.metadata);
    const hasNews = ({ metadata }: Pick<Entry, 'metadata'>, known: readonly HeldEntry[]): boolean =>
      ![own, ...known].some((copy) => isHeld(copy) && supersedes(copy.metadata, metadata));

    for await (const copy of isWanted() ? [] : this.stores.shared.find(key, Infinity)) {
      if (!hasNews(copy, branches)) continue;
      const local = isHeld(own) ? own.metadata : this.#damagedVersion(key);
      const held = await this.#write(() => copy.download(this.#tempFiles));
      if (!held) own ??= new DamagedTable(key, 'its shared copy cannot be read');
      else if (local && !descendsFrom(held.metadata, local)) branches.push(held);
      else {
        own = await this.#fastForward(held, local);
        if (branches.length === 0) await copy.fillNearer(held);
      }
      if (isWanted()) break;
    }
    if (own instanceof DamagedTable) throw own;
    return own && { ...own, branches: branches.filter((branch) => hasNews(branch, [])) };
  }

  /** Stores `file`, which will not change, as the version that follows `parents`. */
  async put(description: TableDescription, file: string, parents: readonly Version[]): Promise<Entry> {
    const details = { ...description.details, ancestors: ancestorsAfter(parents) };
    const metadata = { ...description, ...LASTING, details, ...fingerprintOf(file) };
    const path = await this.#write(() => this.#folders.put(metadata, file));
    const left = this.#leftInCache(metadata.key);
    if (left && descendsFrom(metadata, left.metadata)) ifPossible(() => this.#migration.remove(metadata.key));
    await this.stores.track(this.stores.shared.put(storedEntry(metadata, file)));
    return { metadata, path: path ?? file };
  }

  /** Gives a table a new age, after an update that changed no row. */
  async renew(held: HeldEntry, createdAt: number, changes: object = {}): Promise<void> {
    const metadata = { ...held.metadata, createdAt, details: { ...(held.metadata.details as object), ...changes } };
    await this.#write(() => this.#folders.renew(metadata));
    await this.stores.track(this.stores.shared.put(storedEntry(metadata, held.heldPath), true));
  }

  /** Gives the keys that are not those of tables. */
  recordHits(keys: readonly string[]): string[] {
    const usage = { lastAccessed: this.stores.options.clock(), hitCount: 1 };
    for (const key of keys) if (this.#asked.has(key) && this.#folders.has(key)) logUse(this.#hitsOf(key), usage);
    return keys.filter((key) => !this.#asked.has(key));
  }

  /** Moves the tables that are still in the cache, unless that has been done. It never fails. */
  migrateOnce(): Promise<void> {
    this.#firstMove ??= this.#migration.isDone ? Promise.resolve() : this.#migrate();
    return this.#firstMove;
  }

  /** This machine's tables. One whose record is damaged is listed too, so that it can be removed. */
  async list(): Promise<UsedEntry[]> {
    const keys = await this.#keys();
    return keys.map((key) => readUsage(this.#hitsOf(key))(this.peek(key)?.metadata ?? damagedMetadata(key)));
  }

  /** From this machine alone. */
  async remove(keys: readonly string[]): Promise<void> {
    for (const key of keys) {
      await this.#write(async () => this.#migration.remove(key));
      await this.#write(() => this.#folders.remove(key));
    }
  }

  /** Reads every byte, and mends nothing. */
  async verify(): Promise<{ checked: number; damaged: DamagedTable[] }> {
    const keys = await this.#keys();
    this.#tempFiles.sweep();
    const outcomes = keys.map((key) => this.#read(key, ({ path, metadata }) => checkDigest(path, metadata)));
    return { checked: keys.length, damaged: outcomes.filter((outcome) => outcome instanceof DamagedTable) };
  }

  close(): void {
    this.#tempFiles.close();
  }

  #migrate(): Promise<void> {
    this.#moving ??= this.stores.track(this.#migration.moveAll()).finally(() => {
      this.#moving = undefined;
    });
    return this.#moving;
  }

  async #keys(): Promise<string[]> {
    await this.#migrate();
    return [...new Set([...this.#folders.keys(), ...this.#migration.keysLeft()])];
  }

  /** The table's own folder, or the cache's if it could not be moved from there. Undefined if there is no table. */
  #folderOf(key: string): string | undefined {
    return this.#folders.has(key) ? this.#folders.folderOf(key) : this.#migration.folderOf(key);
  }

  #hitsOf(key: string): string {
    return join(this.#folders.folderOf(key), `${key}.hits`);
  }

  #hold(key: string): HeldEntry | DamagedTable | undefined {
    return this.#read(key, (entry) => this.#tempFiles.hold(entry));
  }

  /** A whole copy that has not moved here, since it could not, or since the history has another version. */
  #leftInCache(key: string): HeldEntry | undefined {
    const folder = this.#migration.folderOf(key);
    return folder ? ifPossible(() => useEntry(folder, key, (entry) => this.#tempFiles.hold(entry))) : undefined;
  }

  #read<Result>(key: string, read: (entry: FileEntry) => Result): Result | DamagedTable | undefined {
    const folder = this.#folderOf(key);
    if (folder === undefined) return undefined;
    try {
      if (!readEntry(folder, key)) throw new CorruptEntry('its metadata is missing');
      return useEntry(folder, key, read);
    } catch (error) {
      // Another process may just have moved or removed it.
      return this.#folderOf(key) === folder
        ? new DamagedTable(key, damageReason(error), folder)
        : this.#read(key, read);
    }
  }

  /** What a damaged table was, by its record or else by its data. Only a copy that descends from that may replace it. */
  #damagedVersion(key: string): Version | undefined {
    const [name] = this.#folders.dataNames(key);
    const ofData = () => fingerprintOf(join(this.#folders.folderOf(key), name ?? '')).digest;
    return this.peek(key)?.metadata ?? (name ? { digest: ifPossible(ofData) ?? '', details: null } : undefined);
  }

  /** Makes a shared copy this machine's own, unless another process has replaced `local` meanwhile. */
  async #fastForward(held: HeldEntry, local: Version | undefined): Promise<HeldEntry> {
    const { metadata, heldPath } = held;
    const mayReplace = (): boolean =>
      [undefined, local?.digest].includes(this.#folders.find(metadata.key)?.metadata.digest);
    return { ...held, path: (await this.#write(() => this.#folders.put(metadata, heldPath, mayReplace))) ?? heldPath };
  }

  async #write<Result>(step: () => Promise<Result>): Promise<Result> {
    if (!this.#isSwept) this.#tempFiles.sweep();
    this.#isSwept = true;
    return this.stores.track(step()).catch((cause: unknown) => {
      throw new SqlxError('CONFIG', `Cannot write the INCREMENTAL table in ${this.directory}: ${fileFault(cause)}`, {
        hint: 'The table is as it was. Make room there, or choose another folder with XDG_DATA_HOME or --cache-dir.',
        cause,
      });
    });
  }
}

function isHeld(table: HeldEntry | DamagedTable | undefined): table is HeldEntry {
  return table !== undefined && !(table instanceof DamagedTable);
}

function damagedMetadata(key: string): EntryMetadata {
  const unknown = { url: null, method: null, createdAt: 0, rowCount: 0, sizeBytes: 0, details: {}, digest: '' };
  return { key, level: 'CTE', name: '(damaged)', content: 'parquet', ...LASTING, ...unknown };
}
