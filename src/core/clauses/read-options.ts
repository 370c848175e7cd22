import { formatJsonPath, type JsonPath } from '../json/json-path.js';

export const FORMATS = ['auto', 'json', 'ndjson', 'csv', 'tsv', 'parquet', 'xml', 'xlsx', 'html'] as const;

/** How JSON that is not a list of objects becomes a table: the option after JSON_PATH. */
export type JsonShape =
  /** Each row is an array, and the columns' names are at another path. */
  | { readonly kind: 'names'; readonly path: JsonPath }
  /** Each row is an array, and the first has the names. */
  | { readonly kind: 'header' }
  /** An object has a list for each column. */
  | { readonly kind: 'parallel' }
  /** The records are a list inside other records, and get these fields of theirs as columns. */
  | { readonly kind: 'parent'; readonly fields: readonly JsonPath[] }
  /** An object has a record under each key, which goes into the first column. */
  | { readonly kind: 'keyed'; readonly column: string };

/** What a JSON_PATH clause says, or what AUTO finds. */
export interface RecordLocation {
  readonly path: JsonPath;
  readonly shape?: JsonShape;
}

/** What the FORMAT, DELIMITER, JSON_PATH and COLUMNS clauses say about turning bytes into a table. */
export interface ReadOptions {
  readonly format: (typeof FORMATS)[number];
  readonly header?: boolean;
  readonly delimiter?: string;
  /** One ASCII character each. An empty `quote` or `comment` means that there is none. */
  readonly quote?: string;
  readonly escape?: string;
  readonly comment?: string;
  readonly skip?: number;
  readonly skipFooter?: number;
  readonly nullstr?: readonly string[];
  readonly encoding?: string;
  readonly dateformat?: string;
  readonly decimalSeparator?: '.' | ',';
  readonly thousands?: string;
  /** A name or a pattern, for the files of a zip archive. */
  readonly file?: string;
  readonly sheet?: string;
  /** A position from 1 or a caption, for the tables of an HTML page. */
  readonly table?: string;
  readonly path?: JsonPath;
  readonly shape?: JsonShape;
  /** JSON_PATH AUTO, which has no `path`. `key` is the word as it was spelt: a response that has that key gives it. */
  readonly auto?: { readonly key?: string };
  /** Nested objects become columns. It is absent, not false, without the clause. */
  readonly flatten?: true;
  /** `type` is SQL as the user wrote it. */
  readonly columns?: readonly { readonly name: string; readonly type: string }[];
}

/** The JSON_PATH clause that names this place. */
export function formatLocation({ path, shape }: RecordLocation): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", "''").replaceAll('${', () => '$${')}'`;
  const clause = `JSON_PATH ${quoted(formatJsonPath(path))}`;
  if (shape?.kind === 'names') return `${clause} (names = ${quoted(formatJsonPath(shape.path))})`;
  if (shape?.kind === 'parent')
    return `${clause} (parent = [${shape.fields.map(formatJsonPath).map(quoted).join(', ')}])`;
  if (shape?.kind === 'keyed') return `${clause} (key = ${quoted(shape.column)})`;
  return shape ? `${clause} (${shape.kind} = true)` : clause;
}
