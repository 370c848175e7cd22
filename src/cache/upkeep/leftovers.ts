import { lstatSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { clearIfAbandoned } from '../../core/files/file-lock.js';
import { ifPossible } from '../../core/files/private-files.js';
import { ownerOf } from '../../core/files/process-tag.js';
import { DATA_NAME, isHistoryData } from '../stores/file/entry-files.js';
import type { FileStore } from '../stores/file/file-store.js';

/** Far longer than a live writer takes between placing its data and naming it. */
const GRACE_MILLISECONDS = 600_000;
const HITS_NAME = /^[0-9a-f]{64}\.hits(\.new|\.old|\.lock(\.[\da-f-]+)?)?$/;
/** A lock that is still being taken ends in its taker's tag. */
const LOCK_NAME = /^(?:[0-9a-f]{64}|eviction|rewrite|(?:ledger|scripts)\.log\.lock)(\.[\da-f-]+)?$/;

/**
 * Removes data that no metadata names, and the hits of entries that are gone, among the keys that begin with `start`.
 * Gives how many files.
 */
export function sweepEntries(files: FileStore, start = ''): number {
  const names = files.fileNames(start);
  const records = new Set(names.filter((name) => name.endsWith('.json')));
  const hasRecord = (name: string): boolean => records.has(`${name.slice(0, 64)}.json`);
  const data = names.filter((name) => DATA_NAME.test(name) && !isHistoryData(name)).sort();
  const hasRival = (name: string, index: number): boolean =>
    [data[index - 1], data[index + 1]].some((other) => other?.startsWith(name.slice(0, 64)));
  const suspects = [
    ...data.filter((name, index) => !hasRecord(name) || hasRival(name, index)),
    ...names.filter((name) => HITS_NAME.test(name) && !hasRecord(name)),
  ];
  return suspects.filter((name) =>
    ifPossible(() => {
      const path = files.pathOf(name);
      const isData = DATA_NAME.test(name);
      // The writer is judged first: once it is dead, it cannot name the file after the metadata is read.
      if (isData && !isAbandoned(path, name.slice(65))) return false;
      const entry = files.find(name.slice(0, 64));
      if (isData ? entry?.path === path : entry) return false;
      rmSync(path, { recursive: true });
      return true;
    }),
  ).length;
}

/** Removes the locks of dead processes, and those that they had not finished taking. Gives how many. */
export function sweepLocks(files: FileStore): number {
  return [files.root, join(files.root, 'locks')].flatMap((folder) =>
    (ifPossible(() => readdirSync(folder)) ?? []).filter((name) =>
      ifPossible(() => {
        const [isLock, taker] = LOCK_NAME.exec(name) ?? [];
        const path = join(folder, name);
        return isLock && (!taker || isAbandoned(path, taker)) && clearIfAbandoned(path);
      }),
    ),
  ).length;
}

function isAbandoned(path: string, tag: string): boolean {
  return ownerOf(tag) === 'dead' || Date.now() - lstatSync(path).ctimeMs > GRACE_MILLISECONDS;
}
