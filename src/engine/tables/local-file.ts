import { createReadStream, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ReadOptions } from '../../core/clauses/read-options.js';
import { interrupted, messageOf, SqlxError, systemCode } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { fileFault, STDIN } from '../../core/files/text-file.js';
import type { Notice } from '../../core/notice.js';
import type { Database } from '../../duckdb/database.js';
import { quoteReadPath, readParquet } from '../../duckdb/quote.js';
import type { Part, Reader } from '../../ingest/reader.js';
import { fileRange, readAll } from '../../ingest/spool/spool.js';
import type { Services } from '../services.js';
import { temporaryTable } from './store-rows.js';
import { shapeOf, type Table } from './table.js';

export async function openReader(options: ReadOptions, services: Services): Promise<Reader> {
  const { workspace, ingestDatabase, settings, signal } = services;
  // DuckDB opens on another thread while the bytes arrive.
  ingestDatabase().catch(() => undefined);
  const { Reader } = await import('../../ingest/reader.js');
  return new Reader(options, {
    directory: workspace.folder,
    database: ingestDatabase,
    compression: settings.cache.compression,
    signal,
    readsPages: services.readsPages,
  });
}

/** Changes whenever the file does. A pipe or a device has none. */
export function fileIdentity(path: string): string | undefined {
  const stats = ifPossible(() => statSync(path, { bigint: true }));
  return stats?.isFile() && path !== resolve(STDIN)
    ? [path, stats.size, stats.mtimeNs, stats.ctimeNs, stats.ino].join(' ')
    : undefined;
}

export async function readFilePart(reader: Reader, path: string, { stdin, signal }: Services): Promise<Part> {
  try {
    const body = stdin && path === resolve(STDIN) ? stdin(signal) : createReadStream(path, { highWaterMark: 1 << 20 });
    return await reader.read({ body, name: path });
  } catch (error) {
    if (signal.aborted) throw interrupted();
    if (error instanceof SqlxError || !systemCode(error)) throw error;
    throw new SqlxError('READ', `Cannot read ${path}: ${fileFault(error)}`);
  }
}

/** A local file, typed as a response would be. */
export async function readFileTable(
  path: string,
  options: ReadOptions,
  services: Services,
): Promise<{ table: Table; notices: readonly Notice[] }> {
  const identity = fileIdentity(path);
  const isPlain = /^(?:auto|parquet)$/.test(options.format) && !options.columns && !options.path;
  if (identity && isPlain && startsAsParquet(path))
    return { table: await parquetInPlace(path, identity, await services.ingestDatabase()), notices: [] };
  const reader = await openReader(options, services);
  const read = await reader.finish([[await readFilePart(reader, path, services)]]);
  const table = temporaryTable({ ...read, shape: shapeOf(read) });
  const isSteady = identity !== undefined && identity === fileIdentity(path);
  const known = { storable: true, identity: () => JSON.stringify([identity, options]) };
  return { table: isSteady ? { ...table, ...known } : table, notices: read.notices };
}

function startsAsParquet(path: string): boolean {
  return ifPossible(() => readAll(fileRange(path, 0, 4)).toString('latin1')) === 'PAR1';
}

async function parquetInPlace(path: string, identity: string, database: Database): Promise<Table> {
  try {
    const columns = (await database.describe(`FROM ${readParquet(path)}`)).map(({ name }) => name);
    const [[rows] = []] = await database.rows(
      `SELECT num_rows::VARCHAR FROM parquet_file_metadata(${quoteReadPath(path)})`,
    );
    const shape = { columns, untypedColumns: [], restore: {} };
    const current = (): string => fileIdentity(path) ?? identity;
    return { shape, rowCount: Number(rows), path, lastingPath: path, storable: true, identity: current };
  } catch (error) {
    if (error instanceof SqlxError && error.code !== 'SQL') throw error;
    throw new SqlxError('READ', `DuckDB cannot read the Parquet file ${path}: ${messageOf(error)}`);
  }
}
