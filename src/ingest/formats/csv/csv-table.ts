import { distinctNames } from '../../../duckdb/distinct-names.js';
import { ByteWindow } from '../../bytes/byte-window.js';
import type { Records } from '../../part.js';
import { MAX_COLUMNS, readError, tooManyColumns } from '../../read-error.js';
import type { Spool, Stored } from '../../spool/spool.js';
import { asFiles, SpoolWriter } from '../../spool/spool-writer.js';
import { type SpooledTable, type SpoolQuery, type TypingContext, VARCHAR } from '../../spooled-table.js';
import { ColumnProfile } from '../../typing/column-profile.js';
import { AS_TEXT, type Reading, type Respell } from '../../typing/column-reading.js';
import { applyDateFormat } from '../../typing/date-format.js';
import { originOf, planCells, readCsvFiles, tableOf } from './csv-plan.js';
import type { CsvProfiles } from './read-csv.js';
import { COMMA, LINE_FEED, RowScanner, UNFINISHED } from './row-scanner.js';
import { writeCell } from './row-writer.js';

/** One part, and which of the table's columns each of its cells belongs to. */
interface CsvPage {
  readonly stored: Stored;
  readonly columns: readonly number[];
  readonly isSheet: boolean;
}

/** `learnt` describes the first part's columns, which then need not be scanned again. */
export async function csvTable(
  parts: readonly Records[],
  context: TypingContext,
  learnt?: CsvProfiles,
): Promise<SpooledTable> {
  const { spool, notes, options } = context;
  const { headers, pages } = matchHeaders(parts);
  if (headers.length === 0) return { from: 'range(0)', columns: [] };
  const profiles = headers.map((_, index) => learnt?.columns[index] ?? new ColumnProfile());
  const multiline = Math.max(await learn(profiles, learnt ? pages.slice(1) : pages, spool), learnt?.multiline ?? 0);
  const query = async (readings: readonly Reading[]): Promise<SpoolQuery> => {
    const respell = readings.map((reading) => reading.respell);
    const aligned = pages.every(
      ({ columns }) => columns.length === readings.length && columns.every((at, index) => at === index),
    );
    const input =
      aligned && !respell.some(Boolean) ? pages.map(({ stored }) => stored) : [await rewritten(pages, respell, spool)];
    const longest = input.reduce((most, { longestLine }) => Math.max(most, longestLine), 0);
    const types = readings.map(({ type }) => type);
    return readCsvFiles(await asFiles(input, spool), types, longest, multiline);
  };

  const texts = distinctNames(headers).map((name, index) => ({ name, type: VARCHAR, sql: `c${index}` }));
  const asText = options.dateformat === undefined ? undefined : await query(texts.map(() => AS_TEXT));
  const dates = asText && (await applyDateFormat(asText.from, texts, context));
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const origin = originOf(parts.flatMap(({ layout }) => (layout.kind === 'csv' ? layout : [])));
  const cells = planCells({ headers, profiles, origin, rows }, options, context.declared, dates);
  const read = await query(cells.map(({ reading }) => reading));
  for (const [index, { column, reading }] of cells.entries()) {
    const { name } = column;
    if (headers[index] && headers[index] !== name) notes.add('renamed', name, `${headers[index]} to ${name}`);
    for (const remark of reading.notes) notes.add(remark, name);
  }
  return tableOf(read, cells, parts.reduce((sum, { stored }) => sum + stored.length, 0) / Math.max(1, rows));
}

/** Pages are matched by name, since a later one may add or move a column. */
function matchHeaders(parts: readonly Records[]): { headers: string[]; pages: CsvPage[] } {
  const headers: string[] = [];
  const places = new Map<string, number[]>();
  const pages = parts.map(({ layout, stored }) => {
    const uses = new Map<string, number>();
    const columns = (layout.kind === 'csv' ? layout.header : []).map((name) => {
      const use = uses.get(name) ?? 0;
      const known = places.get(name) ?? [];
      uses.set(name, use + 1);
      places.set(name, known);
      known[use] ??= headers.push(name) - 1;
      return known[use];
    });
    if (headers.length > MAX_COLUMNS) throw tooManyColumns('Check that every page has a header.');
    return { stored, columns, isSheet: layout.kind === 'csv' && layout.sheet === true };
  });
  return { headers, pages };
}

async function eachRow(
  pages: readonly CsvPage[],
  spool: Spool,
  visit: (bytes: Buffer, scanner: RowScanner, page: CsvPage) => void,
): Promise<void> {
  const scanner = new RowScanner({ delimiter: ',' });
  const window = new ByteWindow();
  for (const page of pages) {
    const { stored, columns } = page;
    const advance = (last: boolean): void => {
      let at = 0;
      while (at < window.end) {
        const next = scanner.row(window.bytes, at, window.end, last);
        if (next === UNFINISHED) break;
        if (scanner.count !== columns.length) throw readError('The saved records are damaged', 'Fetch them again.');
        visit(window.bytes, scanner, page);
        at = next;
      }
      window.consume(at);
    };
    for await (const block of spool.blocks([stored])) {
      window.append(block);
      if (window.worthScanning) advance(false);
    }
    advance(true);
  }
}

/** Profiles the pages' cells, and gives the length of the longest row that spans lines. */
async function learn(profiles: readonly ColumnProfile[], pages: readonly CsvPage[], spool: Spool): Promise<number> {
  let multiline = 0;
  await eachRow(pages, spool, (bytes, scanner, { columns, isSheet }) => {
    for (let cell = 0; cell < columns.length; cell++) {
      scanner.profile(bytes, cell, profiles[columns[cell] as number] as ColumnProfile, isSheet);
    }
    if (scanner.innerBreaks > 0) multiline = Math.max(multiline, scanner.contentEnd - (scanner.starts[0] as number));
  });
  return multiline;
}

/** All rows with the table's columns in order, and each cell as DuckDB reads its type. */
async function rewritten(
  pages: readonly CsvPage[],
  respell: readonly (Respell | undefined)[],
  spool: Spool,
): Promise<Stored> {
  const out = new SpoolWriter(spool);
  const cellsOf = new Map(pages.map(({ columns }) => [columns, respell.map((_, column) => columns.indexOf(column))]));
  await eachRow(pages, spool, (bytes, scanner, { columns, isSheet }) => {
    const cells = cellsOf.get(columns) as number[];
    for (let column = 0; column < cells.length; column++) {
      const cell = cells[column] as number;
      const change = respell[column];
      if (cell >= 0 && change) {
        const text = bytes.toString('utf8', scanner.starts[cell], scanner.ends[cell]);
        out.text(`"${change(text, isSheet && scanner.quoted[cell] === 0)}"`);
      } else if (cell >= 0) writeCell(out, bytes, scanner, cell);
      out.byte(column + 1 < cells.length ? COMMA : LINE_FEED);
    }
  });
  return out.close();
}
