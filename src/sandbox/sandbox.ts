import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { TempFolder } from '../core/files/temp-folder.js';
import { Database } from '../duckdb/database.js';
import { quoteString } from '../duckdb/quote.js';
import type { Grant } from './root.js';
import { OPEN_SETTINGS } from './statement-rules.js';

/** What is fixed for the life of a DuckDB instance, and so must be the same for all the queries that it serves. */
export interface Confinement extends Grant {
  readonly timeZone?: string;
  readonly memoryBytes?: number;
}

const REMOVAL = { recursive: true, force: true };
const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  allow_community_extensions: 'false',
  allow_persistent_secrets: 'false',
  // One query's files have the names of an earlier one's, and must never be read from what that left in memory.
  enable_external_file_cache: 'false',
};

/** An instance that can reach nothing but `folder` and what is granted, for good. It spills into `spill`. */
export async function openConfined(
  { folder, spill }: { readonly folder: string; readonly spill: string },
  { folders, paths, timeZone, memoryBytes }: Confinement,
): Promise<Database> {
  const limit = memoryBytes === undefined ? undefined : { memory_limit: `${memoryBytes}B` };
  const database = await Database.open({ settings: { ...SETTINGS, ...limit } });
  try {
    // DuckDB fills the first three from the environment, whatever it is opened with.
    await database.run(`SET http_proxy = ''; SET secret_directory = '.'; SET GLOBAL Calendar = 'gregorian';
      SET allowed_configs = ${list(OPEN_SETTINGS)};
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

  constructor(
    readonly folder: string,
    readonly confinement: Confinement,
  ) {
    this.spill = join(folder, 'spill');
  }

  /** The folder, for one query. */
  lendFolder(): TempFolder {
    mkdirSync(this.folder, { mode: 0o700, recursive: true });
    const empty = (): void => {
      for (const name of readdirSync(this.folder)) rmSync(join(this.folder, name), REMOVAL);
    };
    return { path: this.folder, remove: empty };
  }

  /** DuckDB makes its spill folder only once, so it could not spill again after that has been removed. */
  get hasSpilled(): boolean {
    return existsSync(this.spill);
  }

  async connect(): Promise<Database> {
    this.#instance ??= openConfined(this, this.confinement);
    return (await this.#instance).connect();
  }

  async close(): Promise<void> {
    await this.#instance?.then((instance) => instance.close()).catch(() => undefined);
    rmSync(this.folder, REMOVAL);
  }
}

function list(items: Iterable<string>): string {
  return `[${[...items].map(quoteString).join(', ')}]`;
}
