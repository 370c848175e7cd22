import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Span, SqlxError } from '../../core/error.js';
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
  { readable, scriptFolder }: Pick<Services, 'readable' | 'scriptFolder'>,
): TableFile[] {
  const flagged = Object.entries(tables).map(([name, path]) => ({
    name,
    path: readable(path),
  }));
  const read = new Set(
    statements.flatMap(({ references }) =>
      references.flatMap(({ name, target }) => (target ? [] : name.toLowerCase())),
    ),
  );
  const hinted = dataHints.map(({ path, span }) => {
    const name = basename(path).replace(/(?<=.)\.[^.]+(?:\.gz)?$/i, '');
    return { name, path: readable(path, scriptFolder), span, isOptional: !read.has(name.toLowerCase()) };
  });
  const files = new Map<string, TableFile>();
  const ambiguous = new Set<string>();
  for (const file of hinted) {
    const other = files.get(file.name.toLowerCase());
    if (other && other.path !== file.path) {
      ambiguous.add(file.name.toLowerCase());
      if (file.isOptional) continue;
      const message = `${other.path} and ${file.path} would both be the table ${file.name}`;
      throw new SqlxError('SQL', message, { span: file.span, hint: 'Rename one, or name it with --table NAME=PATH.' });
    }
    files.set(file.name.toLowerCase(), file);
  }
  for (const name of ambiguous) files.delete(name);
  for (const file of flagged) files.set(file.name.toLowerCase(), file);
  return [...files.values()];
}

/** The files in `folder` that could be tables, each with its name in lower case, in the order of `EXTENSIONS`. */
export function tableFiles(folder: string): TableFile[] {
  try {
    const present = readdirSync(folder).sort();
    return EXTENSIONS.flatMap((extension) =>
      present
        .filter((file) => file.toLowerCase().endsWith(`.${extension}`))
        .map((file) => ({ name: file.slice(0, -extension.length - 1).toLowerCase(), path: join(folder, file) })),
    );
  } catch {
    return [];
  }
}

/** The files in `folder` that a table name could mean, the likeliest first. Names in SQL have no letter case. */
export function filesNamed(name: string, folder: string): string[] {
  const isSpeltSo = (path: string): number => Number(basename(path).startsWith(name));
  return tableFiles(folder)
    .flatMap((file) =>
      file.name === name.toLowerCase() && existsSync(file.path) && statSync(file.path).isFile() ? file.path : [],
    )
    .sort((a, b) => isSpeltSo(b) - isSpeltSo(a));
}
