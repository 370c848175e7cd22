import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { SqlxError, systemCode } from '../core/error.js';
import { decodeText, fileFault } from '../core/files/text-file.js';
import { xdgFolder } from '../core/files/user-folders.js';
import type { TemplateContext } from './context.js';
import { extensionsIn } from './editor-settings.js';
import { MARKER, TemplateFile } from './template-file.js';

/** The files of each place, the strongest place and file first. The file at `except` is left out. */
export function discover(context: TemplateContext, except?: string): TemplateFile[][] {
  if (context.discover === false) return [];
  const { cwd, env, dirs, extraPaths } = context;
  const extensions = extensionsIn(env);
  const usual = [
    join(xdgFolder('CONFIG', env), 'nvim', 'sql-templates'),
    join(xdgFolder('DATA', env), 'sqlx', 'templates'),
    join(cwd, 'templates'),
    ...dirs,
  ];
  const places = [
    ...usual.map((folder) => filesIn(folder, extensions)),
    ...extraPaths.map((path) => filesAt(resolve(cwd, path), path, extensions)),
  ];
  const own = except && realPath(except);
  const read = (path: string): TemplateFile[] => (realPath(path) === own ? [] : readFile(path, cwd));
  return places.reverse().map((paths) => paths.reverse().flatMap(read));
}

function filesAt(path: string, written: string, extensions: readonly string[]): string[] {
  try {
    if (!statSync(path).isDirectory()) return [path];
  } catch (cause) {
    throw new SqlxError('USAGE', `Cannot read the templates at ${written}: ${fileFault(cause)}`, { cause });
  }
  return filesIn(path, extensions);
}

function filesIn(folder: string, extensions: readonly string[]): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => !name.startsWith('.') && extensions.some((end) => name.toLowerCase().endsWith(end)))
      .sort()
      .map((name) => join(folder, name))
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  } catch (cause) {
    if (systemCode(cause) === 'ENOENT' || systemCode(cause) === 'ENOTDIR') return [];
    throw new SqlxError('TEMPLATE', `Cannot read the templates in ${folder}: ${fileFault(cause)}`, { cause });
  }
}

function readFile(path: string, cwd: string): TemplateFile[] {
  const nearby = relative(cwd, path);
  const file = nearby.startsWith('..') || isAbsolute(nearby) ? path : nearby;
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw new SqlxError('TEMPLATE', `Cannot read ${file}: ${fileFault(cause)}`, { cause });
  }
  try {
    return [new TemplateFile({ text: decodeText(bytes, file, 'TEMPLATE'), file, path })];
  } catch (error) {
    // Some other SQL file in the same folder may be in any encoding.
    if (new RegExp(MARKER, 'im').test(bytes.toString('latin1').replaceAll('\0', ''))) throw error;
    return [];
  }
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
