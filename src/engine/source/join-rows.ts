import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { quoteName, readParquet } from '../../duckdb/quote.js';
import type { Records } from '../../ingest/part.js';
import type { Reader } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { layOutRows, storeRows, temporaryTable } from '../tables/store-rows.js';
import { NO_ROWS, shapeOf, type Table, tableSql } from '../tables/table.js';
import type { OpenSource, ResponseDetails } from './types.js';

/** The records of all the rows of a FOR EACH. Their last column is the index of each one's row. */
export interface TypedRecords extends Pick<Table, 'path' | 'shape' | 'rowCount'> {
  readonly notices: readonly Notice[];
}

export interface Joined {
  readonly table: Table;
  readonly notices: readonly Notice[];
}

/** Types the records of all the FOR EACH rows together. */
export async function typeRecords(
  reader: Reader,
  groups: readonly (readonly Records[])[],
  alias: string | undefined,
): Promise<TypedRecords> {
  const typed = await reader.finish(groups, alias).catch((error: unknown) => {
    const clashes = error instanceof SqlxError && error.message.includes('FOR EACH');
    throw clashes ? error.with({ hint: `Give the row another name than ${alias}.` }) : error;
  });
  return { ...typed, shape: shapeOf({ ...typed, columns: typed.columns.concat(alias ?? []) }) };
}

/** Puts beside each record the FOR EACH row that asked for it. */
export async function joinRows(records: TypedRecords, open: OpenSource, services: Services): Promise<Joined> {
  const { rows = NO_ROWS, spec } = open;
  const index = quoteName(spec.forEach?.alias ?? '');
  // The indexes never fall, so sorting by them lines the rows up with the records, and the records need no sort.
  const numbered = `SELECT sqlx_rows AS sqlx_row, sqlx_index FROM (${tableSql(rows)}) AS sqlx_rows
    POSITIONAL JOIN (SELECT range AS sqlx_index FROM range(${rows.rowCount}))`;
  const repeated = `SELECT sqlx_row FROM (SELECT ${index} AS sqlx_index FROM ${readParquet(records.path)})
    JOIN (${numbered}) USING (sqlx_index) ORDER BY sqlx_index`;
  const own = records.shape.columns.slice(0, -1).map((name) => `records.${quoteName(name)}`);
  const query = `SELECT ${[...own, `asked.sqlx_row AS ${index}`].join(', ')}
    FROM (${tableSql(records)}) AS records POSITIONAL JOIN (${repeated}) AS asked`;
  return { table: await store(query, services), notices: records.notices };
}

/**
 * As `joinRows`, for a source that reports on each request, or that has only one. It adds the column of STATUS AS, and a
 * row of NULLs for each answer that is a row and has no record.
 */
export async function joinAnswers(
  records: TypedRecords,
  answers: readonly Pick<ResponseDetails, 'status' | 'isRow'>[],
  { spec: { forEach, statusColumn }, rows }: Pick<OpenSource, 'spec' | 'rows'>,
  services: Services,
): Promise<Joined> {
  if (!forEach && statusColumn === undefined && records.rowCount > 0)
    return { table: temporaryTable(records), notices: records.notices };
  const statuses = answers.map(({ status }) => status ?? 'NULL');
  const areRows = answers.map(({ isRow }) => isRow ?? false);
  const asked = `SELECT unnest(range(${answers.length})) AS sqlx_index,
    unnest('[${statuses.join()}]'::INTEGER[]) AS sqlx_status, unnest('[${areRows.join()}]'::BOOLEAN[]) AS sqlx_is_row`;
  const names = forEach ? records.shape.columns.slice(0, -1) : records.shape.columns;
  const clash = names.find((name) => name.toLowerCase() === statusColumn?.toLowerCase());
  const columns = [
    ...names.map((name) => `records.${quoteName(name)} AS ${quoteName(name === clash ? `${name}_1` : name)}`),
    ...(statusColumn === undefined ? [] : [`sqlx_status AS ${quoteName(statusColumn)}`]),
    ...(forEach ? [`sqlx_row AS ${quoteName(forEach.alias)}`] : []),
  ];
  const query = `SELECT ${columns.join(', ') || 'NULL AS value'}
    FROM (FROM (${asked}) ${rows ? `POSITIONAL JOIN (SELECT sqlx_row FROM (${tableSql(rows)}) AS sqlx_row)` : ''})
    LEFT JOIN (SELECT *, row_number() OVER () AS sqlx_order FROM (${tableSql(records)})) AS records
    ON sqlx_index = ${forEach ? `records.${quoteName(forEach.alias)}` : 0}
    WHERE sqlx_index IS NOT NULL AND (sqlx_order IS NOT NULL OR sqlx_is_row) ORDER BY sqlx_index, sqlx_order`;
  const message = `STATUS AS takes the name ${clash}, so the records' own field is ${clash}_1`;
  const notices: readonly Notice[] = clash ? [...records.notices, { level: 'note', message }] : records.notices;
  return { table: await store(query, services), notices };
}

async function store(query: string, services: Services): Promise<Table> {
  // A second instance takes time to open, and is needed only where a script's settings or macros could change the join.
  const database = await (services.definitions.isAltered ? services.ingestDatabase() : services.queryDatabase());
  return storeRows(database, query, await layOutRows(database, query), services);
}
