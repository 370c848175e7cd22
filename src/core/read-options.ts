import type { JsonPath } from './json-path.js';

export type DataFormat = 'auto' | 'json' | 'ndjson' | 'csv' | 'tsv' | 'parquet';

/** What the FORMAT, DELIMITER, JSON_PATH and COLUMNS clauses say about turning bytes into a table. */
export interface ReadOptions {
  readonly format: DataFormat;
  readonly header?: boolean;
  readonly delimiter?: string;
  readonly skip?: number;
  readonly encoding?: string;
  readonly dateformat?: string;
  readonly decimalSeparator?: '.' | ',';
  readonly path?: JsonPath;
  /** `type` is SQL as the user wrote it. */
  readonly columns?: readonly { readonly name: string; readonly type: string }[];
}
