import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Span, SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import type { Plan } from '../../transpile/plan.js';
import type { Services } from '../services.js';

/** A file that stands for a table. */
export interface TableFile {
  readonly name: string;
  readonly path: string;
  /** The comment or reference that asked for it. */
  readonly span?: Span;
  /** No statement names it, so the script goes on if it cannot be read. */
  readonly isOptional?: boolean;
}

const EXTENSIONS = ['csv', 'tsv', 'json', 'ndjson', 'parquet', 'xlsx', 'xml'];

/** The files that `--table` and the script's `-- #!` comments name. */
export function declaredFiles(
  { dataHints, statements }: Plan,
  tables: Readonly<Record<string, string>>,
  { readable, scriptFolder }: Services,
): TableFile[] {
  const read = statements.flatMap(({ references }) => references.filter(({ target }) => !target));
  const hinted = dataHints.map(({ path, span }) => {
    const name = basename(path).replace(/(?<=.)\.[^.]+(?:\.gz)?$/i, '');
    const isOptional = !read.some((reference) => reference.name.toLowerCase() === name.toLowerCase());
    return { name, path: readable(path, scriptFolder), span, isOptional };
  });
  const isUnambiguous = ({ name, path, span, isOptional }: TableFile): boolean => {
    const other = hinted.find((file) => file.name.toLowerCase() === name.toLowerCase() && file.path !== path);
    if (!other || isOptional) return !other;
    const hint = 'Rename one, or name it with --table NAME=PATH.';
    throw new SqlxError('SQL', `${path} and ${other.path} would both be the table ${name}`, { span, hint });
  };
  const flagged = Object.entries(tables).map(([name, path]) => ({ name, path: readable(path) }));
  const files = [...hinted.filter(isUnambiguous), ...flagged];
  return [...new Map(files.map((file) => [file.name.toLowerCase(), file])).values()];
}

/** The files in `folder` that could be tables, each with its name in lower case, in the order of `EXTENSIONS`. */
export function tableFiles(folder: string): TableFile[] {
  const present = ifPossible(() => readdirSync(folder).sort()) ?? [];
  return EXTENSIONS.flatMap((extension) =>
    present
      .filter((file) => file.toLowerCase().endsWith(`.${extension}`))
      .map((file) => ({ name: file.slice(0, -extension.length - 1).toLowerCase(), path: join(folder, file) })),
  );
}

/** The files in `folder` that a table name could mean, the likeliest first. Names in SQL have no letter case. */
export function filesNamed(name: string, folder: string): string[] {
  const isSpeltSo = (path: string): number => Number(basename(path).startsWith(name));
  return tableFiles(folder)
    .filter((file) => file.name === name.toLowerCase() && statSync(file.path, { throwIfNoEntry: false })?.isFile())
    .map(({ path }) => path)
    .sort((a, b) => isSpeltSo(b) - isSpeltSo(a));
}
