import { join } from 'node:path';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { fileFault } from '../../core/files/text-file.js';
import type { Entry, EntryDescription, EntryFilter, EntryMetadata, HeldEntry } from '../entry.js';
import type { SharedEntry } from '../shared-stores.js';
import { fileChunks, fingerprintOf } from '../stores/data-file.js';
import { damageReason, type FileEntry, readEntry } from '../stores/file/entry-files.js';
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
  readonly #stores: Stores;
  readonly #tempFiles: TempFiles;
  readonly #folders: TableFolders;
  readonly #migration: Migration;
  readonly #asked = new Set<string>();
  #firstMove?: Promise<void>;
  #moving?: Promise<void>;
  #isSwept = false;

  constructor(stores: Stores) {
    const { settings, env } = stores.options;
    this.directory = settings.historyDirectory;
    this.#stores = stores;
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
    let { held: own, damage } = this.#hold(key);
    const { held: left } = this.#hold(key, () => this.#migration.folderOf(key));
    const branches = left ? [left] : [];
    const isNews = ({ metadata }: SharedEntry | HeldEntry, known: readonly (HeldEntry | undefined)[]): boolean =>
      !known.some((copy) => copy && supersedes(copy.metadata, metadata));

    for await (const copy of own && wanted(own.metadata) ? [] : this.#stores.shared.find(key, Infinity)) {
      if (!isNews(copy, [own, ...branches])) continue;
      const local = own?.metadata ?? this.#damagedVersion(key);
      const held = await this.#download(copy);
      if (!held) damage ??= new DamagedTable(key, 'its shared copy cannot be read');
      else if (local && !descendsFrom(copy.metadata, local)) branches.push(held);
      else own = await this.#fastForward(held, local, branches.length === 0 ? copy : undefined);
      if (own && wanted(own.metadata)) break;
    }
    if (!own && damage) throw damage;
    return own && { ...own, branches: branches.filter((branch) => isNews(branch, [own])) };
  }

  /** Stores `file`, which will not change, as the version that follows `parents`. */
  async put(description: TableDescription, file: string, parents: readonly Version[]): Promise<Entry> {
    const details = { ...description.details, ancestors: ancestorsAfter(parents) };
    const metadata = { ...description, ...LASTING, details, ...fingerprintOf(file) };
    const path = await this.#write(() => this.#folders.put(metadata, file));
    const { held: left } = this.#hold(metadata.key, () => this.#migration.folderOf(metadata.key));
    if (left && descendsFrom(metadata, left.metadata)) ifPossible(() => this.#migration.remove(metadata.key));
    await this.#stores.track(this.#stores.shared.put({ metadata, chunks: () => fileChunks(file) }));
    return { metadata, path: path ?? file };
  }

  /** Gives a table a new age, after an update that changed no row. */
  async renew(held: HeldEntry, createdAt: number, changes: object = {}): Promise<void> {
    const metadata = { ...held.metadata, createdAt, details: { ...(held.metadata.details as object), ...changes } };
    await this.#write(() => this.#folders.renew(metadata));
    await this.#stores.track(this.#stores.shared.renew({ metadata, chunks: () => fileChunks(held.heldPath) }));
  }

  /** Gives the keys that are not those of tables. */
  recordHits(keys: readonly string[]): string[] {
    const usage = { lastAccessed: this.#stores.options.clock(), hitCount: 1 };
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
    return (await this.#keys()).map((key) => {
      const metadata = this.peek(key)?.metadata ?? damagedMetadata(key);
      const { hitCount, lastAccessed } = readUsage(this.#hitsOf(key));
      return { metadata, hitCount, lastAccessed: Math.max(lastAccessed, metadata.createdAt) };
    });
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
    const damaged = keys.flatMap((key) => {
      const { held, damage } = this.#hold(key);
      const isChanged = held && fingerprintOf(held.heldPath).digest !== held.metadata.digest;
      held?.release();
      return damage ?? (isChanged ? new DamagedTable(key, 'its data has changed', this.#folderOf(key)) : []);
    });
    return { checked: keys.length, damaged };
  }

  close(): void {
    this.#folders.close();
    this.#tempFiles.close();
  }

  #migrate(): Promise<void> {
    this.#moving ??= this.#stores.track(this.#migration.moveAll()).finally(() => {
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

  #hold(key: string, locate = () => this.#folderOf(key)): { held?: HeldEntry; damage?: DamagedTable } {
    const folder = locate();
    if (folder === undefined) return {};
    let entry: FileEntry | undefined;
    try {
      entry = readEntry(folder, key);
      if (!entry) throw new CorruptEntry('its metadata is missing');
      return { held: this.#tempFiles.hold(entry) };
    } catch (error) {
      // A reader that only lost a race with a writer finds another version in place, or none.
      if (locate() !== folder || ifPossible(() => readEntry(folder, key))?.version !== entry?.version)
        return this.#hold(key, locate);
      return { damage: new DamagedTable(key, damageReason(error), folder) };
    }
  }

  /** What a damaged table was, by its record or else by its data. Only a copy that descends from that may replace it. */
  #damagedVersion(key: string): Version | undefined {
    const [name] = this.#folders.dataNames(key);
    const ofData = () => fingerprintOf(join(this.#folders.folderOf(key), name ?? '')).digest;
    return this.peek(key)?.metadata ?? (name ? { digest: ifPossible(ofData) ?? '', details: null } : undefined);
  }

  async #download({ metadata, download }: SharedEntry): Promise<HeldEntry | undefined> {
    const heldPath = await this.#write(() => download(this.#tempFiles));
    return heldPath === undefined ? undefined : this.#tempFiles.held({ metadata, path: heldPath }, heldPath);
  }

  /** Makes a shared copy this machine's own, unless another process has replaced `local` meanwhile. */
  async #fastForward(held: HeldEntry, local: Version | undefined, source?: SharedEntry): Promise<HeldEntry> {
    const { metadata, heldPath } = held;
    const mayReplace = (current?: FileEntry): boolean => !current || current.metadata.digest === local?.digest;
    const path = await this.#write(() => this.#folders.put(metadata, heldPath, mayReplace));
    await source?.fillNearer({ metadata, chunks: () => fileChunks(heldPath) });
    return { ...held, path: path ?? heldPath };
  }

  async #write<Result>(step: () => Promise<Result>): Promise<Result> {
    if (!this.#isSwept) this.#tempFiles.sweep();
    this.#isSwept = true;
    return this.#stores.track(step()).catch((cause: unknown) => {
      throw new SqlxError('CONFIG', `Cannot write the INCREMENTAL table in ${this.directory}: ${fileFault(cause)}`, {
        hint: 'The table is as it was. Make room there, or choose another folder with XDG_DATA_HOME or --cache-dir.',
        cause,
      });
    });
  }
}

function damagedMetadata(key: string): EntryMetadata {
  const unknown = { url: null, method: null, createdAt: 0, rowCount: 0, sizeBytes: 0, details: {}, digest: '' };
  return { key, level: 'CTE', name: '(damaged)', content: 'parquet', ...LASTING, ...unknown };
}
