import { fstatSync, linkSync, readFileSync, renameSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tryLock } from './file-lock.js';
import { FILE_MODE, ifPossible, ifPresent, inFolderOf, withFile } from './private-files.js';

/** A file of lines that any process may add to without a lock, and that is compacted into fewer lines when it grows. */
export interface AppendLog {
  readonly path: string;
  readonly maxBytes: number;
  compact(lines: readonly string[]): string[];
}

/** A log is only ever a statistic or a hint, so a line that cannot be written is dropped. */
export function appendLine(log: AppendLog, line: string): void {
  ifPossible(() => {
    if (append(log.path, `${line}\n`) > log.maxBytes) compactLog(log);
  });
}

/** Whole lines only; none if the file cannot be read. */
export function readLines(path: string): string[] {
  return linesOf(ifPossible(() => readFileSync(path, 'utf8')) ?? '');
}

/** Does nothing if another process is compacting the same log. */
export function compactLog({ path, compact }: Omit<AppendLog, 'maxBytes'>): void {
  const unlock = tryLock(`${path}.lock`);
  if (!unlock) return;
  // Windows renames nothing over an open file, so a second name keeps the old one within reach.
  const old = `${path}.old`;
  try {
    rmSync(old, { force: true });
    ifPossible(() => linkSync(path, old));
    const before = ifPresent(() => readFileSync(path)) ?? Buffer.alloc(0);
    const compacted = compact(linesOf(before.toString()));
    writeFileSync(`${path}.new`, compacted.map((line) => `${line}\n`).join(''), { mode: FILE_MODE });
    renameSync(`${path}.new`, path);
    const addedMeanwhile = ifPresent(() => readFileSync(old))?.subarray(before.length);
    if (addedMeanwhile?.length) append(path, addedMeanwhile.toString());
  } finally {
    ifPossible(() => rmSync(old, { force: true }));
    unlock();
  }
}

/** Gives the file's new size. */
function append(path: string, text: string): number {
  const write = (descriptor: number): number => {
    writeSync(descriptor, text);
    return fstatSync(descriptor).size;
  };
  return inFolderOf(path, () => withFile(path, 'a', write));
}

function linesOf(text: string): string[] {
  return text.split(/\r?\n/).slice(0, -1);
}
