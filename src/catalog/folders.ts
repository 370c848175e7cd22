import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Environment } from '../core/environment.js';
import { ifPossible } from '../core/files/private-files.js';
import { xdgFolder } from '../core/files/user-folders.js';

/** DuckDB's own schemas and databases, which no file may stand in for. */
const RESERVED = /^(?:main|temp|system|memory|information_schema|pg_catalog)$/;

/** The nearest `sources/` at or above a folder. What is missing, or closed to this user, holds no sources. */
export function projectSourcesFolder(from: string): string | undefined {
  const folder = resolve(from);
  if (ifPossible(() => statSync(join(folder, 'sources')))?.isDirectory()) return join(folder, 'sources');
  return dirname(folder) === folder ? undefined : projectSourcesFolder(dirname(folder));
}

export function userSourcesFolder(env: Environment): string {
  return join(xdgFolder('CONFIG', env), 'sqlx', 'sources');
}

/** The path of each schema's file, by the schema's name in lower case. Reading a pipe or a device might never end. */
export function schemaFiles(folder: string): Map<string, string> {
  const files = new Map<string, string>();
  for (const file of (ifPossible(() => readdirSync(folder)) ?? []).sort()) {
    const [schema, path] = [/^([^.]+)\.sql$/.exec(file.toLowerCase())?.[1], join(folder, file)];
    if (schema && !RESERVED.test(schema) && ifPossible(() => statSync(path))?.isFile()) files.set(schema, path);
  }
  return files;
}
