import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Environment } from '../environment.js';
import { ifPossible } from './private-files.js';

const FALLBACKS = { CONFIG: '.config', CACHE: '.cache', DATA: '.local/share', STATE: '.local/state' } as const;

export function homeFolder(env: Environment): string {
  return env.HOME || env.USERPROFILE || process.getBuiltinModule('node:os').homedir();
}

/** `$XDG_<kind>_HOME`, or its fallback. The XDG specification says to ignore a relative path. */
export function xdgFolder(kind: keyof typeof FALLBACKS, env: Environment): string {
  const named = env[`XDG_${kind}_HOME`];
  return named && isAbsolute(named) ? named : join(homeFolder(env), FALLBACKS[kind]);
}

/** Where the search for a project's files starts, in order. A script may be a link, as in a folder of cron jobs. */
export function projectStarts(scriptPath: string | undefined, cwd: string): string[] {
  const scripts = scriptPath ? [scriptPath, ifPossible(() => realpathSync.native(scriptPath)) ?? scriptPath] : [];
  return [...new Set([...scripts.map(dirname), cwd])];
}
