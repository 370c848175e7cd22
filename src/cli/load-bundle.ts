import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import type { main } from './main.js';

export interface Bundle {
  readonly main: typeof main;
  /** Keeps the bytecode of every function that has run so far, for later starts. */
  saveBytecode(): void;
}

/** Loads the built program with its bytecode, if that was made by this version of V8. V8 itself refuses any other. */
export function loadBundle(folder: string): Bundle {
  const [filename, bytecode] = [join(folder, 'main.cjs'), join(folder, 'main.bytecode')];
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(bytecode);
  } catch {
    // It only saves time.
  }
  // The bytecode keeps the name that it was made under, so a true path would be the build's.
  const script = new Script(readFileSync(filename, 'latin1'), { filename: 'sqlx/dist/main.cjs', cachedData });
  const module = { exports: {} as Pick<Bundle, 'main'> };
  script.runInThisContext()(module, require, filename);
  return { main: module.exports.main, saveBytecode: () => writeFileSync(bytecode, script.createCachedData()) };
}
