import { lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import type { Database } from '../../duckdb/database.js';
import { QueryError } from '../../duckdb/query-error.js';
import { quoteString } from '../../duckdb/quote.js';
import type { Services } from '../services.js';
import { fileIdentity } from '../tables/local-file.js';

const WILDCARD = /[*?[]/;
/** As many links in a row as Linux follows. */
const MAX_LINKS = 40;

/**
 * The identity of each file that a pattern matches, and the paths whose change would change the answer. Undefined if
 * changes cannot be seen.
 */
export async function identifyFiles(
  pattern: string,
  database: Database,
  { sessionWorkspace, settings }: Pick<Services, 'sessionWorkspace' | 'settings'>,
): Promise<{ identities: unknown[]; paths: string[] } | undefined> {
  const found = /^\w{2,}:/.test(pattern) ? [] : await glob(pattern, database);
  // A view over a Web CTE reads a file that has another name in each run.
  const isOwn = (path: string): boolean =>
    sessionWorkspace.holds(path) ||
    [settings.cache.directory, settings.cache.historyDirectory].some((own) => path.startsWith(own + sep));
  const identities = found.map((path) => (isOwn(path) ? undefined : fileIdentity(path)));
  if (found.length === 0 || identities.includes(undefined)) return undefined;
  const folders = WILDCARD.test(pattern) ? new Set(found.flatMap((path) => foldersListed(pattern, path))) : [];
  return { identities, paths: [...found, ...folders] };
}

/** Whether what `path` leads to may have changed since `time`: by a write, or by a new link or folder on the way. */
export function hasChanged(path: string, time: number, links = 0, isOnTheWay = false): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || links > MAX_LINKS) return true;
  // A folder that gains or loses a file gets both times anew, and one that is renamed only its ctime.
  const onlyGainedFiles = isOnTheWay && stats.isDirectory() && stats.ctimeMs === stats.mtimeMs;
  if (stats.ctimeMs > time && !onlyGainedFiles) return true;
  const parent = dirname(path);
  if (
    stats.isSymbolicLink() &&
    hasChanged(resolve(realpathSync(parent), readlinkSync(path)), time, links + 1, isOnTheWay)
  )
    return true;
  return parent !== path && hasChanged(parent, time, links, true);
}

async function glob(pattern: string, database: Database): Promise<string[]> {
  try {
    const rows = await database.rows(`SELECT file FROM system.main.glob(${quoteString(pattern)})`);
    return rows.map(([file]) => resolve(file ?? ''));
  } catch (error) {
    if (error instanceof QueryError) return [];
    throw error;
  }
}

/** The folders above `path` that were listed to match it with `pattern`. */
function foldersListed(pattern: string, path: string): string[] {
  const top = resolve(dirname(`${pattern.slice(0, pattern.search(WILDCARD))}x`));
  const folders = [dirname(path)];
  for (let folder = dirname(path); folder.startsWith(top + sep); folder = dirname(folder))
    folders.push(dirname(folder));
  return folders;
}
