import type { JsonPath } from '../../core/json/json-path.js';
import type { Database } from '../../duckdb/database.js';
import type { Peeked } from '../bytes/peek.js';
import type { UnpackBudget } from '../bytes/unpack-budget.js';
import type { ArchiveFile } from '../bytes/unzip.js';
import type { Layout, Records, ScanContext } from '../part.js';
import type { SpooledTable, TypingContext } from '../spooled-table.js';
import type { CsvRecords } from './csv/read-csv.js';
import type { TableFormat } from './detect-format.js';
import type { JsonMemory } from './json/json-memory.js';
import { jsonSource } from './json/json-source.js';
import { type JsonRecords, readJson } from './json/read-json.js';
import { parquetTable, readParquetResponse } from './parquet.js';

/** The records, and whatever else the pass over them found out. */
export type ReadRecords = Records & Partial<Omit<JsonRecords, 'summary'> & CsvRecords>;

/** All that a format's reader may need, of the response and of its source. */
export interface FormatContext extends ScanContext {
  readonly name: string;
  readonly firstPage?: Records;
  readonly lenient?: boolean;
  readonly probes: readonly JsonPath[];
  readonly memory: JsonMemory;
  readonly budget: UnpackBudget;
  database(): Promise<Database>;
}

interface Format<Content> {
  readonly label: string;
  /** JSON_PATH means something in it. */
  readonly hasPaths?: boolean;
  /** Spools one response's records. */
  read(content: Content, context: FormatContext): Promise<ReadRecords>;
}

/** What each format is read from: text in UTF-8, bytes, or the files of a zip archive. */
export interface FormatContents {
  readonly json: Peeked;
  readonly csv: Peeked & { readonly table: TableFormat };
  readonly xml: Peeked;
  readonly parquet: Peeked;
  readonly xlsx: readonly ArchiveFile[];
}

/** Only JSON and Parquet are loaded before they are needed. */
export const READERS: { readonly [Name in keyof FormatContents]: Format<FormatContents[Name]> } = {
  json: {
    label: 'JSON',
    hasPaths: true,
    read: (text, context) => readJson(text.body, context.probes, context),
  },
  csv: {
    label: 'CSV',
    read: async (text, context) => {
      const first = context.firstPage?.layout;
      const earlier = first?.kind === 'csv' ? { earlierHeader: first.header, earlierDelimiter: first.delimiter } : {};
      const hints = { tabs: text.table === 'tsv', guessed: text.table === 'text', ...earlier };
      return (await import('./csv/read-csv.js')).readCsv(text, hints, context);
    },
  },
  xml: {
    label: 'XML',
    hasPaths: true,
    read: async (text, context) => (await import('./xml/read-xml.js')).readXml(text.body, context.probes, context),
  },
  parquet: {
    label: 'Parquet',
    read: (bytes, { spool, database }) => readParquetResponse(bytes.body, spool, database),
  },
  xlsx: {
    label: 'an Excel workbook',
    read: async (files, context) => (await import('./xlsx/read-xlsx.js')).readXlsx(files, context),
  },
};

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
