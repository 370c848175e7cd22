import { type Stats, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Environment } from '../../core/environment.js';
import { SqlxError, systemCode } from '../../core/error.js';
import { fileFault } from '../../core/files/text-file.js';
import { projectStarts, xdgFolder } from '../../core/files/user-folders.js';

const USER_FILES = ['web.toml', 'web_auth.toml', 'cache.toml'];
const MAX_FILE_BYTES = 1024 * 1024;

export interface ConfigFile {
  readonly path: string;
  readonly stats: Stats;
}

export interface ConfigFiles {
  /** The later wins. */
  readonly user: readonly ConfigFile[];
  readonly project?: ConfigFile;
}

export interface ConfigPlaces {
  readonly env: Environment;
  readonly cwd: string;
  /** The project's file is looked for from this script's folder first, and then from `cwd`. */
  readonly scriptPath?: string;
  /** Read in place of the user's and the project's files, and trusted as the user's. */
  readonly configFile?: string;
}

/** The files that exist. */
export function findConfigFiles({ env, cwd, scriptPath, configFile: named }: ConfigPlaces): ConfigFiles {
  if (named !== undefined) {
    const file = look(resolve(cwd, named));
    if (file) return { user: [file] };
    throw new SqlxError('CONFIG', `Cannot read ${named}: there is no such file`, {
      hint: 'Check the path after --config.',
    });
  }
  const user = USER_FILES.flatMap((name) => look(join(xdgFolder('CONFIG', env), 'sqlx', name)) ?? []);
  const isUsers = ({ stats: { ino, dev } }: ConfigFile): boolean =>
    user.some(({ stats }) => stats.ino === ino && stats.dev === dev);
  const nearest = projectStarts(scriptPath, cwd).flatMap((folder) => nearestProjectFile(resolve(cwd, folder)) ?? []);
  return { user, project: nearest.find((file) => !isUsers(file)) };
}

function nearestProjectFile(folder: string): ConfigFile | undefined {
  const file = look(join(folder, 'web.toml'));
  // Reading a pipe or a device by that name might never end.
  if (file?.stats.isFile()) return file;
  return dirname(folder) === folder ? undefined : nearestProjectFile(dirname(folder));
}

function look(path: string): ConfigFile | undefined {
  let stats: Stats | undefined;
  try {
    stats = statSync(path, { throwIfNoEntry: false });
  } catch (cause) {
    // A home folder that is closed to this user, as in a container, holds no settings of theirs.
    if (systemCode(cause) === 'ENOTDIR' || systemCode(cause) === 'EACCES') return undefined;
    throw new SqlxError('CONFIG', `Cannot read ${path}: ${fileFault(cause)}`, { cause });
  }
  if (stats && stats.size > MAX_FILE_BYTES) {
    throw new SqlxError('CONFIG', `${path} is too large for a configuration file`, { hint: 'The limit is 1 MB.' });
  }
  return stats && { path, stats };
}
