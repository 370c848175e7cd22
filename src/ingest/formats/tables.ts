import type { Layout, Records } from '../part.js';
import type { SpooledTable, TypingContext } from '../spooled-table.js';
import type { CsvRecords } from './csv/read-csv.js';
import { jsonSource } from './json/json-source.js';
import type { JsonRecords } from './json/read-json.js';
import { parquetTable } from './parquet.js';

/** The records, and whatever else the pass over them found out. */
export type ReadRecords = Records & Partial<Omit<JsonRecords, 'summary'> & CsvRecords>;

/** `learnt` is what the scan of the first part found out. */
type TableMaker = (parts: readonly Records[], context: TypingContext, learnt?: ReadRecords) => Promise<SpooledTable>;

/** How each layout of the spool becomes a typed table. A sheet is spooled as CSV. */
export const TABLES: Readonly<Record<Layout['kind'], TableMaker>> = {
  json: (parts, context, learnt) => jsonSource(parts, context, learnt?.shape),
  csv: async (parts, context, learnt) =>
    (await import('./csv/csv-table.js')).csvTable(parts, context, learnt?.profiles),
  xml: async (parts, context) => (await import('./xml/xml-table.js')).xmlTable(parts, context),
  parquet: parquetTable,
  empty: async () => ({ from: 'range(0)', columns: [] }),
};
