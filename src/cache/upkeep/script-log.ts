import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { CacheSettings } from '../../config/settings.js';
import { appendLine, readLines } from '../../core/files/append-log.js';
import { ifPossible } from '../../core/files/private-files.js';
import { cacheFolder } from '../stores/file/cache-folder.js';

const MAX_BYTES = 64 * 1024;

/** Notes that a script ran, for `cache warm`. Never throws. */
export function recordScriptRun(settings: CacheSettings, path: string): void {
  ifPossible(() => appendLine({ path: logPath(settings), maxBytes: MAX_BYTES, compact }, format([resolve(path), 1])));
}

/** The absolute paths of scripts that still exist, the most run first. */
export function mostRunScripts(settings: CacheSettings, count: number): string[] {
  return tally(readLines(logPath(settings)))
    .map(([path]) => path)
    .filter((path) => existsSync(path))
    .slice(0, count);
}

function logPath(settings: CacheSettings): string {
  return join(cacheFolder(settings), 'scripts.log');
}

function format([path, runs]: readonly [string, number]): string {
  return `${runs} ${JSON.stringify(path)}`;
}

/** Halves every count, so that old habits fade, and keeps what fits in half the log. */
function compact(lines: readonly string[]): string[] {
  let room = MAX_BYTES / 2;
  return tally(lines)
    .map(([path, runs]) => format([path, Math.ceil(runs / 2)]))
    .filter((line) => {
      room -= Buffer.byteLength(line) + 1;
      return room >= 0;
    });
}

/** Among equals, the script that ran last comes first. */
function tally(lines: readonly string[]): [path: string, runs: number][] {
  const runs = new Map<string, number>();
  for (const line of lines.toReversed()) {
    const [, count, quoted] = /^(\d+) (".*")$/s.exec(line) ?? [];
    const path = quoted && ifPossible((): string => JSON.parse(quoted));
    if (path) runs.set(path, (runs.get(path) ?? 0) + Number(count));
  }
  return [...runs].sort(([, first], [, second]) => second - first);
}
