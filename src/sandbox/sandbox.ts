import { existsSync, mkdirSync, readdirSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { TempFolder } from '../core/files/temp-folder.js';
import { Database } from '../duckdb/database.js';
import { quoteString } from '../duckdb/quote.js';
import type { Grant } from './root.js';
import { OPEN_SETTINGS } from './statement-rules.js';

/** What is fixed for the life of a DuckDB instance, and so must be the same for all the queries that it serves. */
export interface Confinement extends Grant {
  readonly timeZone?: string;
}

const IDLE_MILLISECONDS = 200;
const REMOVAL = { recursive: true, force: true };
const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  allow_community_extensions: 'false',
  allow_persistent_secrets: 'false',
  // One query's files have the names of an earlier one's, and must never be read from what that left in memory.
  enable_external_file_cache: 'false',
};

/** A DuckDB instance that is yet to be confined. */
export async function openInstance(memoryBytes?: number): Promise<Database> {
  const limit = memoryBytes === undefined ? undefined : { memory_limit: `${memoryBytes}B` };
  const database = await Database.open({ settings: { ...SETTINGS, ...limit } });
  // DuckDB fills the first three from the environment, whatever it is opened with.
  await database.run(`SET http_proxy = ''; SET secret_directory = '.'; SET GLOBAL Calendar = 'gregorian';
    SET allowed_configs = ${list(OPEN_SETTINGS)}`);
  return database;
}

/** Leaves the instance able to reach nothing but `folder` and what is granted, for good. It spills into `spill`. */
export async function confine(
  opening: Promise<Database>,
  { folder, spill }: { readonly folder: string; readonly spill: string },
  { folders, paths, timeZone }: Confinement,
): Promise<Database> {
  const database = await opening;
  try {
    await database.run(`
      ${timeZone === undefined ? '' : `SET GLOBAL TimeZone = ${quoteString(timeZone)};`}
      SET temp_directory = ${quoteString(spill)};
      SET GLOBAL home_directory = ${quoteString(folder)};
      SET allowed_directories = ${list([folder, ...folders])};
      ${paths.length === 0 ? '' : `SET allowed_paths = ${list(paths)};`}
      SET enable_external_access = false;
      SET lock_configuration = true`);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/**
 * An instance that is confined to one folder. It serves one query at a time, on a connection of its own, so that its
 * memory limit is the query's. The folder is emptied when a query ends.
 */
export class Sandbox {
  readonly spill: string;
  #instance?: Promise<Database>;
  /** Present while the folder is there and nobody has it. */
  #idleTimer?: NodeJS.Timeout;

  constructor(
    readonly folder: string,
    readonly confinement: Confinement,
  ) {
    this.spill = join(folder, 'spill');
  }

  /** The folder, for one query. */
  lendFolder(): TempFolder {
    if (!this.#idleTimer) mkdirSync(this.folder, { mode: 0o700, recursive: true });
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    return { path: this.folder, remove: () => this.#emptyFolder() };
  }

  /** DuckDB makes its spill folder only once, so it could not spill again after that has been removed. */
  get hasSpilled(): boolean {
    return existsSync(this.spill);
  }

  /** `open` is called for the first connection. */
  async connect(open: () => Promise<Database>): Promise<Database> {
    this.#instance ??= confine(open(), this, this.confinement);
    return (await this.#instance).connect();
  }

  async close(): Promise<void> {
    await this.#instance?.then((instance) => instance.close()).catch(() => undefined);
    this.#removeFolder();
  }

  /** Making and removing the folder itself for each query would be a fifth of a busy server's work. */
  #emptyFolder(): void {
    for (const entry of readdirSync(this.folder, { withFileTypes: true })) {
      const path = join(this.folder, entry.name);
      if (entry.isDirectory()) rmSync(path, REMOVAL);
      else unlinkSync(path);
    }
    this.#idleTimer = setTimeout(() => this.#removeFolder(), IDLE_MILLISECONDS).unref();
  }

  #removeFolder(): void {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    rmSync(this.folder, REMOVAL);
  }
}

function list(items: Iterable<string>): string {
  return `[${[...items].map(quoteString).join(', ')}]`;
}
