import type { SqlxError } from '../../core/error.js';
import { type Column, type ColumnType, typeSql } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { foldName, quoteName, quoteReadPath, readParquet } from '../../duckdb/quote.js';
import type { Records } from '../part.js';
import { MAX_COLUMNS, readError, reworded, tooManyColumns } from '../read-error.js';
import type { Spool } from '../spool/spool.js';
import { asFiles, SpoolWriter } from '../spool/spool-writer.js';
import { isScalar, type SpooledTable, scalar, type TypingContext, VARCHAR } from '../spooled-table.js';

const SMALL_INTEGERS = ['TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'UTINYINT', 'USMALLINT', 'UINTEGER'];

/** Spools a Parquet response and decodes every page of it, so that damage shows before the file is kept. */
export async function readParquetResponse(
  body: AsyncIterable<Buffer>,
  spool: Spool,
  database: () => Promise<Database>,
): Promise<Records> {
  const out = new SpoolWriter(spool);
  for await (const chunk of body) out.write(chunk);
  const path = out.closeAsFile();
  const db = await database();
  const [[rows] = []] = await db
    .rows(`SELECT count(*)::VARCHAR, max(hash(*COLUMNS(*)))::VARCHAR FROM ${readParquet(path)}`)
    .catch(reworded((complaint) => parquetError(complaint.replaceAll(path, 'the response').split('\n')[0] ?? '')));
  return { layout: { kind: 'parquet' }, rows: Number(rows), stored: out.close(), notices: [] };
}

/** DuckDB words damage and its own limits alike, so only a missing end is known to be damage. */
function parquetError(reason: string): SqlxError {
  if (/magic bytes|too small/i.test(reason)) {
    return readError(
      `The Parquet data is cut short: ${reason}`,
      'The server or the file may have given only part of it.',
    );
  }
  const isLimit = /unsupported|not (yet )?(supported|implemented)|encrypted/i.test(reason);
  return readError(
    `DuckDB cannot decode this Parquet data: ${reason}`,
    `${isLimit ? 'It uses a feature' : 'It is corrupt, or uses a feature'} that DuckDB lacks. Try a copy in another format, or written with Snappy or Zstandard.`,
  );
}

export async function parquetTable(parts: readonly Records[], context: TypingContext): Promise<SpooledTable> {
  const { spool, notes } = context;
  const paths: string[] = [];
  for (const { stored } of parts) paths.push(...(await asFiles([stored], spool)));
  const runs = await runsOfOneSchema(paths, await context.database());
  const seen = new Map<string, { name: string; types: ColumnType[] }>();
  for (const { name, type } of runs.flatMap((run) => run.columns)) {
    const column = seen.get(foldName(name)) ?? { name, types: [] };
    if (!column.types.some((other) => typeSql(other) === typeSql(type))) column.types.push(type);
    seen.set(foldName(name), column);
  }
  if (seen.size > MAX_COLUMNS) throw tooManyColumns('Ask for fewer.');
  // DuckDB's own choice for two types can round, as it does for BIGINT beside DOUBLE.
  const columns = [...seen.values()].map(({ name, types }) => {
    const only = types.length === 1 ? types[0] : undefined;
    const type = only ?? (types.every((each) => isScalar(each, ...SMALL_INTEGERS)) ? scalar('BIGINT') : VARCHAR);
    if (!only && type === VARCHAR) notes.add('mixedParquet', name);
    return { name, type, sql: quoteName(name), cast: !only };
  });
  const selects = runs.map((run) => {
    const present = new Set(run.columns.map(({ name }) => foldName(name)));
    const values = columns.map(({ name, type, sql, cast }) => {
      if (!present.has(foldName(name))) return `NULL AS ${sql}`;
      return cast ? `CAST(${sql} AS ${typeSql(type)}) AS ${sql}` : sql;
    });
    return `SELECT ${values.join(', ')} FROM read_parquet(${pathList(run.paths)}, hive_partitioning = false)`;
  });
  return { from: `(${selects.join(' UNION ALL ')})`, columns, path: paths.length === 1 ? paths[0] : undefined };
}

async function runsOfOneSchema(paths: string[], db: Database): Promise<{ paths: string[]; columns: Column[] }[]> {
  const sql = `SELECT file_name, md5(list((name, type, num_children, repetition_type = 'REPEATED', converted_type, logical_type, scale, precision))::VARCHAR)
    FROM parquet_schema(${pathList(paths)}) GROUP BY file_name`;
  const schemas = new Map(paths.length > 1 ? (await db.rows(sql)).map(([path, schema]) => [path, schema]) : []);
  const runs: { paths: string[]; columns: Column[]; schema: string }[] = [];
  for (const path of paths) {
    const schema = schemas.get(path) ?? path;
    const run = runs.at(-1);
    if (run?.schema === schema) run.paths.push(path);
    else runs.push({ paths: [path], schema, columns: await db.describe(`FROM ${readParquet(path)}`) });
  }
  return runs;
}

function pathList(paths: readonly string[]): string {
  return `[${paths.map(quoteReadPath).join(', ')}]`;
}
