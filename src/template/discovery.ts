import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { ifPossible, ifPresent } from '../core/files/private-files.js';
import { decodeText, orFileError } from '../core/files/text-file.js';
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
  const stats = orFileError('USAGE', `Cannot read the templates at ${written}`, () => statSync(path));
  return stats.isDirectory() ? filesIn(path, extensions) : [path];
}

function filesIn(folder: string, extensions: readonly string[]): string[] {
  const list = (): string[] =>
    readdirSync(folder)
      .filter((name) => !name.startsWith('.') && extensions.some((end) => name.toLowerCase().endsWith(end)))
      .sort()
      .map((name) => join(folder, name))
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  return orFileError('TEMPLATE', `Cannot read the templates in ${folder}`, () => ifPresent(list)) ?? [];
}

function readFile(path: string, cwd: string): TemplateFile[] {
  const nearby = relative(cwd, path);
  const file = nearby.startsWith('..') || isAbsolute(nearby) ? path : nearby;
  const bytes = orFileError('TEMPLATE', `Cannot read ${file}`, () => readFileSync(path));
  try {
    return [new TemplateFile({ text: decodeText(bytes, file, 'TEMPLATE'), file, path })];
  } catch (error) {
    // Some other SQL file in the same folder may be in any encoding.
    if (new RegExp(MARKER, 'im').test(bytes.toString('latin1').replaceAll('\0', ''))) throw error;
    return [];
  }
}

function realPath(path: string): string {
  return ifPossible(() => realpathSync(path)) ?? path;
}
