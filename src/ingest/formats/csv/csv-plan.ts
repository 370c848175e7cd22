import type { ReadOptions } from '../../../core/clauses/read-options.js';
import { type Column, type ColumnType, typeSql } from '../../../duckdb/column-type.js';
import { distinctNames } from '../../../duckdb/distinct-names.js';
import { foldName, quoteString } from '../../../duckdb/quote.js';
import { rowGroupSize } from '../../convert/row-groups.js';
import type { Layout } from '../../part.js';
import { readFiles, type SpooledColumn, type SpooledTable, type SpoolQuery } from '../../spooled-table.js';
import type { ColumnProfile } from '../../typing/column-profile.js';
import {
  AS_TEXT,
  type CellOrigin,
  chooseReading,
  declaredReading,
  type Reading,
  weighEvidence,
} from '../../typing/column-reading.js';

/** What has been learnt of a table's rows. */
interface ScannedTable {
  readonly headers: readonly string[];
  readonly profiles: readonly ColumnProfile[];
  readonly origin: CellOrigin;
  readonly rows: number;
}

interface CellPlan {
  readonly column: SpooledColumn;
  readonly reading: Reading;
  /** Spreadsheets export the empty columns at a sheet's edges. */
  readonly isMargin: boolean;
}

/** How each cell of a row is read. `dates` are the columns that fit the `dateformat` option. */
export function planCells(
  { headers, profiles, origin, rows }: ScannedTable,
  options: ReadOptions,
  declared: readonly Column[] = [],
  dates?: ReadonlyMap<string, SpooledColumn>,
): CellPlan[] {
  const evidence = weighEvidence(profiles, origin, options);
  const types = new Map(declared.map(({ name, type }) => [foldName(name), type]));
  const names = distinctNames(headers);
  return profiles.map((profile, index) => {
    const name = names[index] ?? '';
    const type = types.get(foldName(name));
    const date = dates?.get(name);
    const reading = date ? AS_TEXT : type ? declaredReading(profile, evidence, type) : chooseReading(profile, evidence);
    const untyped = profile.kinds === 0 && !profile.respelt && !profile.hasZero;
    const column = date ?? { name, type: reading.type, sql: `c${index}`, untyped };
    return { column, reading, isMargin: headers[index] === '' && untyped && (rows > 0 || index > 0) };
  });
}

export function tableOf(table: SpoolQuery, cells: readonly CellPlan[], rowBytes: number): SpooledTable {
  const columns = cells.filter(({ isMargin }) => !isMargin).map(({ column }) => column);
  return { ...table, columns, rowGroupSize: rowGroupSize(rowBytes, cells.length) };
}

/**
 * `multiline` is the length of the longest row that has a quoted line break, or 0. Such breaks can mislead DuckDB's
 * threads about where rows start, so one thread reads each such file.
 */
export function readCsvFiles(
  files: readonly string[],
  types: readonly ColumnType[],
  longestLine: number,
  multiline: number,
): SpoolQuery {
  if (files.length === 0) {
    const nulls = types.map((type, index) => `CAST(NULL AS ${typeSql(type)}) AS c${index}`);
    return { from: `(SELECT ${nulls.join(', ')} LIMIT 0)` };
  }
  // A row can grow when its quotes are doubled and its cells are respelt.
  const lineBytes = Math.max(2 ** 21, longestLine + 16, 2 * multiline + 64 * types.length);
  return readFiles('read_csv', files, [
    `header = false, auto_detect = false, delim = ',', quote = '"', escape = '"', new_line = '\\n'`,
    `compression = 'uncompressed', hive_partitioning = false, parallel = ${!multiline}`,
    `max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes}`,
    `columns = {${types.map((type, index) => `c${index}: ${quoteString(typeSql(type))}`).join(', ')}}`,
  ]);
}

export function originOf(layouts: readonly Omit<Extract<Layout, { kind: 'csv' }>, 'kind' | 'header'>[]): CellOrigin {
  if (layouts.some(({ delimiter, decimalMark }) => delimiter === ';' || decimalMark === ',')) return 'commas';
  if (layouts.every(({ sheet }) => sheet)) return 'sheet';
  return layouts.every(({ decimalMark }) => decimalMark === '.') ? 'points' : 'text';
}

/** How some files of a response would be read if it ended here. Nothing if they would be rewritten first. */
export function draftCsv(
  files: readonly string[],
  table: ScannedTable,
  { length, longestLine, multiline }: { length: number; longestLine: number; multiline: number },
  options: ReadOptions,
): SpooledTable | undefined {
  const cells = planCells(table, options);
  if (cells.some(({ reading }) => reading.respell)) return undefined;
  const types = cells.map(({ reading }) => reading.type);
  return tableOf(readCsvFiles(files, types, longestLine, multiline), cells, length / table.rows);
}
