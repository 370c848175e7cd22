import type { ReadOptions } from '../core/clauses/read-options.js';
import type { Column, ColumnType } from '../duckdb/column-type.js';
import type { Database } from '../duckdb/database.js';
import { quoteReadPath } from '../duckdb/quote.js';
import type { Spool } from './spool/spool.js';
import type { TypingNotes } from './typing/typing-notes.js';

export interface SpoolQuery {
  /** What follows FROM. */
  readonly from: string;
  /** The spool files that it reads, if each holds whole rows. */
  readonly files?: readonly string[];
  /** The same reading of other such files. */
  over?(files: readonly string[]): SpoolQuery;
}

/** Spooled records as DuckDB can read them. */
export interface SpooledTable extends SpoolQuery {
  readonly columns: readonly SpooledColumn[];
  /** DuckDB's own without it. */
  readonly rowGroupSize?: number;
  /** A Parquet file that already holds just these rows and columns. */
  readonly path?: string;
}

/** A column that COLUMNS names comes as text, or with text for its leaves, unless the format has types of its own. */
export interface SpooledColumn extends Column {
  readonly sql: string;
  /** It has no value to take a type from. */
  readonly untyped?: boolean;
}

export interface TypingContext {
  readonly options: ReadOptions;
  /** The COLUMNS clause. */
  readonly declared: readonly Column[];
  readonly spool: Spool;
  readonly notes: TypingNotes;
  database(): Promise<Database>;
}

/** A call of one of DuckDB's readers. */
export function readFiles(reader: string, files: readonly string[], settings: readonly string[]): SpoolQuery {
  const from = `${reader}([${files.map(quoteReadPath).join(', ')}], ${settings.join(', ')})`;
  return { from, files, over: (others) => readFiles(reader, others, settings) };
}

export function scalar(name: string): ColumnType {
  return { kind: 'scalar', name };
}

export function isScalar(type: ColumnType, ...names: string[]): boolean {
  return type.kind === 'scalar' && names.includes(type.name);
}

export const VARCHAR = scalar('VARCHAR');
