import { closeSync, fstatSync, openSync, readFileSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { tryLock } from '../../core/file-lock.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../private-files.js';

/** A file of lines that any process may add to without a lock, and that is folded into fewer lines when it grows. */
export interface AppendLog {
  readonly path: string;
  readonly maxBytes: number;
  fold(lines: readonly string[]): string[];
}

/** A log is only ever a statistic or a hint, so a line that cannot be written is dropped. */
export function appendLine(log: AppendLog, line: string): void {
  ifPossible(() => {
    if (append(log.path, `${line}\n`) > log.maxBytes) foldLog(log);
  });
}

/** Whole lines only; none if the file cannot be read. */
export function readLines(path: string): string[] {
  return linesOf(ifPossible(() => readFileSync(path, 'utf8')) ?? '');
}

/** Does nothing if another process is folding the same log. */
export function foldLog({ path, fold }: Omit<AppendLog, 'maxBytes'>): void {
  const unlock = tryLock(`${path}.lock`);
  if (!unlock) return;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'a+', FILE_MODE);
    const folded = fold(linesOf(readFileSync(descriptor, 'utf8')));
    writeFileSync(`${path}.new`, folded.map((line) => `${line}\n`).join(''), { mode: FILE_MODE });
    renameSync(`${path}.new`, path);
    // What others added to the old file meanwhile.
    append(path, readFileSync(descriptor, 'utf8'));
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
    unlock();
  }
}

/** Gives the file's new size. */
function append(path: string, text: string): number {
  const descriptor = inFolderOf(path, () => openSync(path, 'a', FILE_MODE));
  try {
    writeSync(descriptor, text);
    return fstatSync(descriptor).size;
  } finally {
    closeSync(descriptor);
  }
}

function linesOf(text: string): string[] {
  return text.split(/\r?\n/).slice(0, -1);
}
