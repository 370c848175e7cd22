import { Database } from '../duckdb/database.js';
import { quoteString } from '../duckdb/quote.js';
import { Workspace } from '../engine/workspace.js';
import type { Grant } from './root.js';
import { OPEN_SETTINGS } from './statement-rules.js';

/** A miss takes two: one for the query, and one to read the reply. */
const SPARES = 2;
const SETTINGS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  allow_community_extensions: 'false',
  allow_persistent_secrets: 'false',
};

/** A workspace, and an instance that is confined to it already. */
interface Berth {
  readonly workspace: Workspace;
  readonly timeZone: string;
  readonly database: Database;
}

/** DuckDB instances, opened ahead of need. Each serves one query, since what it may read can be set only once. */
export class Sandboxes {
  private readonly spares: Promise<Database>[] = [];
  private berth?: Promise<Berth | undefined>;
  private isClosed = false;

  /** An instance that can reach nothing but the workspace and what is granted, for good. */
  async take(workspace: Workspace, { folders, paths }: Grant, timeZone?: string): Promise<Database> {
    const confinement = `
      ${timeZone === undefined ? '' : `SET GLOBAL TimeZone = ${quoteString(timeZone)};`}
      SET temp_directory = ${quoteString(workspace.newPath('spill'))};
      SET home_directory = ${quoteString(workspace.folder)};
      SET allowed_directories = ${list([workspace.folder, ...folders])};
      ${paths.length === 0 ? '' : `SET allowed_paths = ${list(paths)};`}
      SET enable_external_access = false;
      SET lock_configuration = true`;
    const database = await (this.spares.shift() ?? open());
    try {
      await database.run(confinement);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** Confines an instance ahead for the next `--connect` query, which is granted nothing and is likely in the same zone. */
  prepareBerth(parent: Workspace, timeZone: string): void {
    if (this.berth || this.isClosed) return;
    const workspace = new Workspace(parent);
    this.berth = this.take(workspace, { folders: [], paths: [] }, timeZone).then(
      (database) => ({ workspace, timeZone, database }),
      () => void workspace.close(),
    );
  }

  /** The caller is to close both of its parts. */
  async claimBerth(timeZone?: string): Promise<Berth | undefined> {
    const claimed = this.berth;
    this.berth = undefined;
    const berth = await claimed;
    if (!berth || berth.timeZone === timeZone) return berth;
    await berth.database.close();
    berth.workspace.close();
    return undefined;
  }

  /** Due when a query has ended, so that opening takes no time from it. */
  async refill(): Promise<void> {
    while (!this.isClosed && this.spares.length < SPARES) this.spares.push(open());
    await Promise.all(this.spares);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.claimBerth();
    await Promise.allSettled(this.spares.splice(0).map(async (spare) => (await spare).close()));
  }
}

async function open(): Promise<Database> {
  const database = await Database.open({ settings: SETTINGS });
  // DuckDB fills the first three from the environment, whatever it is opened with.
  await database.run(`SET http_proxy = ''; SET secret_directory = '.'; SET GLOBAL Calendar = 'gregorian';
    SET allowed_configs = ${list(OPEN_SETTINGS)}`);
  return database;
}

function list(items: Iterable<string>): string {
  return `[${[...items].map(quoteString).join(', ')}]`;
}
