import { lstatSync, mkdtempSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { ifPossible } from './private-files.js';
import { ownerOf, processTag, TAG_PATTERN } from './process-tag.js';

const HOUR = 3_600_000;
/** How long after its last change a temporary file is left alone. An owner that seems alive may have a reused id. */
const GRACE_MILLISECONDS = { dead: -Infinity, unknown: 24 * HOUR, alive: 30 * 24 * HOUR } as const;
const TEMP_FOLDER = new RegExp(`^sqlx-(?:held-)?${TAG_PATTERN}\\.\\w{6}$`);

export interface TempFolder {
  readonly path: string;
  remove(): void;
}

/** A new private folder in `parent`. If this process is killed, the next one to make a folder there removes it. */
export function makeTempFolder(parent: string): TempFolder {
  sweepTempFolders(parent);
  const path = mkdtempSync(join(parent, `sqlx-${processTag()}.`));
  // Shows a process that cannot see this one, in another container say, that the folder is in use.
  const heartbeat = setInterval(() => ifPossible(() => utimesSync(path, new Date(), new Date())), HOUR).unref();
  return {
    path,
    remove() {
      clearInterval(heartbeat);
      rmSync(path, { recursive: true, force: true });
    },
  };
}

/** Removes the temporary folders of dead processes, and gives how many. */
export function sweepTempFolders(parent: string): number {
  return sweepAbandoned(parent, TEMP_FOLDER);
}

/**
 * Removes what this user's dead processes left in `folder`, and gives how many. `pattern` picks the names, each of which
 * holds its maker's tag. A symbolic link is never ours.
 */
export function sweepAbandoned(folder: string, pattern: RegExp): number {
  const names = (ifPossible(() => readdirSync(folder)) ?? []).filter((name) => pattern.test(name));
  return names.filter((name) =>
    ifPossible(() => {
      const path = join(folder, name);
      const stats = lstatSync(path);
      if (stats.isSymbolicLink() || stats.uid !== (process.geteuid?.() ?? stats.uid)) return false;
      // A new hard link keeps its file's mtime, but not its ctime.
      if (Date.now() - stats.ctimeMs < GRACE_MILLISECONDS[ownerOf(name)]) return false;
      rmSync(path, { recursive: true });
      return true;
    }),
  ).length;
}
