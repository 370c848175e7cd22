import { mkdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { projectSourcesFolder } from '../../catalog/folders.js';
import { describeDeclarations, type TableInfo } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { readTextFile } from '../../core/files/text-file.js';
import { OutputFile } from '../../output/output-file.js';
import type { Invocation } from '../invocation.js';

/** The file of a schema, as it was read. One that does not exist yet is empty. */
export interface SchemaFile {
  readonly schema: string;
  /** From the working folder. */
  readonly path: string;
  readonly text: string;
  readonly tables: readonly TableInfo[];
}

/** Reads `NAME` or `NAME.TABLE`. */
export function parseName(word: string, usage: string): { schema: string; table?: string } {
  const [, schema, table] = /^([a-z_]\w*)(?:\.([a-z_]\w*))?$/i.exec(word) ?? [];
  if (schema !== undefined) return { schema, table };
  throw new SqlxError('USAGE', "The first word must be a schema's name, of letters, digits and underscores", {
    hint: `It is written ${usage}.`,
  });
}

export async function readSchemaFile(schema: string, invocation: Invocation): Promise<SchemaFile> {
  const { cwd } = invocation;
  const found = (await (await invocation.engine()).catalog()).fileOf(schema);
  const path = relative(cwd, found ?? join(projectSourcesFolder(cwd) ?? join(cwd, 'sources'), `${schema}.sql`));
  const text = found ? readTextFile(path, 'USAGE') : '';
  return { schema, path, text, tables: describeDeclarations(text, path, schema) };
}

/** Replaces the file whole, unless someone has edited it since it was read. */
export async function writeSchemaFile({ path, text: before }: SchemaFile, text: string): Promise<void> {
  if (text === before) return;
  if ((ifPossible(() => readTextFile(path, 'USAGE')) ?? '') !== before)
    throw new SqlxError('USAGE', `${path} has changed meanwhile, so it was left as it is`, { hint: 'Run this again.' });
  // If the folder cannot be made, writing the file says why.
  ifPossible(() => mkdirSync(dirname(path), { recursive: true }));
  const output = new OutputFile(path);
  await output.write({
    async *pieces() {
      yield Buffer.from(text);
    },
  });
  output.commit();
}
