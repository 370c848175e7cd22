import { accessSync, constants, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import pLimit from 'p-limit';
import { SqlxError } from '../../core/error.js';
import { lockFile, pollLock, type WaitOptions } from '../../core/files/file-lock.js';
import { processTag, TAG_PATTERN } from '../../core/files/process-tag.js';
import { sweepAbandoned } from '../../core/files/temp-folder.js';
import { fileError } from '../../core/files/text-file.js';
import { Database } from '../../duckdb/database.js';
import { quoteName, quoteReadPath, quoteString, readParquet } from '../../duckdb/quote.js';
import type { Services } from '../services.js';

export interface SyncTarget {
  readonly kind: 'database' | 'folder';
  readonly path: string;
}

/** A database or a folder that tables land in. It is locked from when it is opened until it is closed. */
export interface Store {
  readonly database: Database;
  /** Parquet would change a few of DuckDB's types, such as HUGEINT. */
  readonly isParquet: boolean;
  /** What has this name now, as a FROM item, and the label that `replace` gave it, if it did. */
  find(name: string): Promise<{ readonly from: string; readonly label?: string } | undefined>;
  /** Changes the table and its label together, or not at all. */
  replace(name: string, query: string, label: string): Promise<void>;
  close(): Promise<void>;
}

interface OpenOptions extends WaitOptions {
  /** DuckDB's start-up settings. */
  readonly settings: Readonly<Record<string, string>>;
  /** When to give up waiting for another process, in milliseconds since 1970. */
  readonly deadline: number;
}

const LOCK_WAIT_MILLISECONDS = 20_000;
const LOCK_CONFLICT = /Could not set lock on file|being used by another process/;
const LABEL_KEY = 'sqlx';
/** A file or a lock on its way into place, which a killed process may leave. */
const STAGED_NAME = new RegExp(`^\\.sqlx-(?:${TAG_PATTERN}\\.tmp|lock\\.${TAG_PATTERN})$`);

/** Lets writers use a store in turn. It stays open while any is waiting, and its lock is given up when none is. */
export class StoreQueue {
  readonly #turns = pLimit(1);
  #store?: Store;
  /** Set while the store cannot be opened, so that each table does not wait anew for the same process. */
  #deadline?: number;

  /** Fails now, before any request, if the target's folder cannot be written to. */
  constructor(
    readonly target: SyncTarget,
    readonly services: Pick<Services, 'signal' | 'workspace' | 'reporter'>,
  ) {
    const { kind, path } = target;
    try {
      if (kind === 'folder') mkdirSync(path, { recursive: true });
      accessSync(kind === 'folder' ? path : dirname(path), constants.W_OK);
    } catch (cause) {
      throw fileError('USAGE', `Cannot write to ${path}`, cause);
    }
  }

  use<T>(work: (store: Store) => Promise<T>): Promise<T> {
    return this.#turns(async () => {
      const store = this.#store ?? (await this.#open());
      return work(store).finally(async () => {
        this.#store = this.#turns.pendingCount > 0 ? store : undefined;
        if (!this.#store) await store.close();
      });
    });
  }

  async #open(): Promise<Store> {
    const { kind, path } = this.target;
    const { signal, workspace, reporter } = this.services;
    this.#deadline ??= Date.now() + LOCK_WAIT_MILLISECONDS;
    const store = await (kind === 'database' ? openDatabaseStore : openFolderStore)(path, {
      signal,
      deadline: this.#deadline,
      settings: { temp_directory: workspace.newPath('spill'), autoinstall_known_extensions: 'false' },
      onWait: () => reporter.notifier()({ level: 'note', message: `Waiting for the process that has ${path} open` }),
    });
    store.database.signal = signal;
    this.#deadline = undefined;
    return store;
  }
}

/** A DuckDB file. A table's label is its comment. */
async function openDatabaseStore(path: string, options: OpenOptions): Promise<Store> {
  const attempt = (): Promise<Database | undefined> =>
    Database.open({ path, settings: options.settings }).catch((error: Error) => {
      if (!LOCK_CONFLICT.test(error.message)) throw new SqlxError('USAGE', `Cannot open ${path}: ${error.message}`);
      if (Date.now() < options.deadline) return undefined;
      const holder = /held in (.+? \(PID \d+\))/.exec(error.message)?.[1] ?? 'another process';
      throw new SqlxError('USAGE', `Cannot write to ${path}, since ${holder} has it open`, {
        hint: 'Close it there, or sync --to a folder, whose files can be read at any time.',
      });
    });
  const database = await pollLock(attempt, options);
  return {
    database,
    isParquet: false,
    find: async (name) => {
      const [found] = await database.rows(`SELECT table_comment FROM information_schema.tables
        WHERE table_catalog = current_database() AND table_schema = 'main' AND lower(table_name) = lower(${quoteString(name)})`);
      return found && { from: quoteName(name), label: found[0] ?? undefined };
    },
    replace: async (name, query, label) => {
      await database
        .run(`BEGIN; CREATE OR REPLACE TABLE ${quoteName(name)} AS ${query};
          COMMENT ON TABLE ${quoteName(name)} IS ${quoteString(label)}; COMMIT`)
        .catch((error: unknown) => database.tidy('ROLLBACK').then(() => Promise.reject(error)));
    },
    close: () => database.close(),
  };
}

/** A folder of Parquet files, which only another sync needs the lock of. A file's label is in its metadata. */
async function openFolderStore(folder: string, options: OpenOptions): Promise<Store> {
  const database = await Database.open({ settings: options.settings });
  const unlock = await lockFile(join(folder, '.sqlx-lock'), options);
  sweepAbandoned(folder, STAGED_NAME);
  const pathOf = (name: string): string => join(folder, `${name.replace(/[/\\%]/g, encodeURIComponent)}.parquet`);
  return {
    database,
    isParquet: true,
    find: async (name) => {
      const path = pathOf(name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      const labels = `SELECT decode(value) FROM parquet_kv_metadata(${quoteReadPath(path)}) WHERE key = '${LABEL_KEY}'`;
      const [[label] = []] = stats?.isFile() ? await database.rows(labels).catch(() => []) : [];
      return stats && { from: readParquet(path), label: label ?? undefined };
    },
    replace: async (name, query, label) => {
      const staged = join(folder, `.sqlx-${processTag()}.tmp`);
      try {
        await database.run(`COPY (${query}) TO ${quoteString(staged)}
          (FORMAT parquet, USE_TMP_FILE false, KV_METADATA {${LABEL_KEY}: ${quoteString(label)}})`);
        const file = await open(staged, 'r+');
        await file.sync().finally(() => file.close());
        renameSync(staged, pathOf(name));
      } finally {
        rmSync(staged, { force: true });
      }
    },
    close: () => database.close().finally(unlock),
  };
}
