import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
import { quoteReadPath, quoteString } from '../../duckdb/quote.js';
import { ByteWindow } from '../byte-window.js';
import { distinctNames, foldName } from '../column-names.js';
import { applyDateFormat } from '../date-format.js';
import type { Records } from '../part.js';
import { MAX_COLUMNS, readError, tooManyColumns } from '../read-error.js';
import { rowGroupSize } from '../row-groups.js';
import { type Source, type SourceContext, VARCHAR } from '../source.js';
import { type Spool, SpoolWriter, type Stored } from '../spool.js';
import { ColumnProfile } from './column-profile.js';
import { AS_TEXT, chooseReading, declaredReading, type Reading, weighEvidence } from './column-reading.js';
import { COMMA, LINE_FEED, RowScanner, UNFINISHED } from './row-scanner.js';
import { writeCell } from './row-writer.js';

/** One part, and which of the table's columns each of its cells belongs to. */
interface Page {
  readonly stored: Stored;
  readonly columns: readonly number[];
}

type Respell = Reading['respell'];

/** `learnt` describes the first part's columns, which then need not be scanned again. */
export async function csvSource(
  parts: readonly Records[],
  context: SourceContext,
  learnt?: ColumnProfile[],
): Promise<Source> {
  const { spool, notes, options } = context;
  const { headers, pages } = matchHeaders(parts);
  if (headers.length === 0) return { from: 'range(0)', columns: [] };
  const profiles = headers.map((_, index) => learnt?.[index] ?? new ColumnProfile());
  await learn(profiles, learnt ? pages.slice(1) : pages, spool);
  const multiline = profiles.some(({ inMultilineRow }) => inMultilineRow);
  const relation = async (types: readonly ColumnType[], respell: readonly Respell[]): Promise<string> => {
    const aligned = pages.every(
      ({ columns }) => columns.length === types.length && columns.every((at, index) => at === index),
    );
    const input =
      aligned && !respell.some(Boolean) ? pages.map(({ stored }) => stored) : [await rewritten(pages, respell, spool)];
    return readCsvSql(input, types, multiline, spool);
  };

  const names = distinctNames(headers);
  const texts = names.map((name, index) => ({ name, type: VARCHAR, sql: `c${index}` }));
  const rawText = (): Promise<string> =>
    relation(
      texts.map(({ type }) => type),
      texts.map(() => undefined),
    );
  const dates = options.dateformat === undefined ? undefined : await applyDateFormat(await rawText(), texts, context);
  const semicolons = parts.some(({ layout }) => layout.kind === 'csv' && layout.delimiter === ';');
  const evidence = weighEvidence(profiles, semicolons, options);
  const declared = new Map(context.declared.map(({ name, type }) => [foldName(name), type]));
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const all = profiles.map((profile, index) => {
    const name = names[index] ?? '';
    const type = declared.get(foldName(name));
    const reading = dates?.has(name)
      ? AS_TEXT
      : type
        ? declaredReading(profile, evidence, type)
        : chooseReading(profile, evidence);
    const untyped = profile.kinds === 0 && !profile.respelt;
    if (headers[index] && headers[index] !== name) notes.add('renamed', name, `${headers[index]} to ${name}`);
    const column = dates?.get(name) ?? { name, type: reading.type, sql: `c${index}`, untyped };
    // Spreadsheets export the empty columns at a sheet's edges.
    return { column, reading, isMargin: headers[index] === '' && untyped && (rows > 0 || index > 0) };
  });
  const from = await relation(
    all.map(({ reading }) => reading.type),
    all.map(({ reading }) => reading.respell),
  );
  for (const { column, reading } of all) for (const kind of reading.notes) notes.add(kind, column.name);
  const bytes = parts.reduce((sum, { stored }) => sum + stored.length, 0);
  return {
    from,
    rowGroupSize: rowGroupSize(bytes / Math.max(1, rows), all.length),
    columns: all.filter(({ isMargin }) => !isMargin).map(({ column }) => column),
  };
}

/** Pages are matched by name, since a later one may add or move a column. */
function matchHeaders(parts: readonly Records[]): { headers: string[]; pages: Page[] } {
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
    return { stored, columns };
  });
  return { headers, pages };
}

async function eachRow(
  pages: readonly Page[],
  spool: Spool,
  visit: (bytes: Buffer, scanner: RowScanner, columns: readonly number[]) => void,
): Promise<void> {
  const scanner = new RowScanner(',');
  const window = new ByteWindow();
  for (const { stored, columns } of pages) {
    const advance = (last: boolean): void => {
      let at = 0;
      while (at < window.end) {
        const next = scanner.row(window.bytes, at, window.end, last);
        if (next === UNFINISHED) break;
        if (scanner.count !== columns.length) throw readError('The saved records are damaged', 'Fetch them again.');
        visit(window.bytes, scanner, columns);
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

function learn(profiles: readonly ColumnProfile[], pages: readonly Page[], spool: Spool): Promise<void> {
  return eachRow(pages, spool, (bytes, { starts, ends, innerBreaks }, columns) => {
    for (let cell = 0; cell < columns.length; cell++) {
      (profiles[columns[cell] as number] as ColumnProfile).add(bytes, starts[cell] as number, ends[cell] as number);
    }
    if (innerBreaks > 0) (profiles[0] as ColumnProfile).inMultilineRow = true;
  });
}

/** All rows with the table's columns in order, and each cell as DuckDB reads its type. */
async function rewritten(pages: readonly Page[], respell: readonly Respell[], spool: Spool): Promise<Stored> {
  const out = new SpoolWriter(spool);
  let known: readonly number[] | undefined;
  const cells = new Int32Array(respell.length);
  await eachRow(pages, spool, (bytes, scanner, columns) => {
    if (columns !== known) {
      known = columns;
      cells.fill(-1);
      for (const [cell, column] of columns.entries()) cells[column] = cell;
    }
    for (let column = 0; column < cells.length; column++) {
      const cell = cells[column] as number;
      const change = respell[column];
      if (cell >= 0 && change)
        out.text(`"${change(bytes.toString('utf8', scanner.starts[cell], scanner.ends[cell]))}"`);
      else if (cell >= 0) writeCell(out, bytes, scanner, cell);
      out.byte(column + 1 < cells.length ? COMMA : LINE_FEED);
    }
  });
  return out.close();
}

async function readCsvSql(
  input: readonly Stored[],
  types: readonly ColumnType[],
  multiline: boolean,
  spool: Spool,
): Promise<string> {
  const files = await spool.files(input);
  if (files.length === 0) {
    return `(SELECT ${types.map((type, index) => `CAST(NULL AS ${typeSql(type)}) AS c${index}`).join(', ')} LIMIT 0)`;
  }
  // Quoted line breaks hide a row's length from the spool, and can mislead DuckDB's threads about where rows start.
  const longest = multiline
    ? await longestRow(input, spool)
    : input.reduce((most, { longestLine }) => Math.max(most, longestLine), 0);
  const lineBytes = Math.max(2 ** 20, longest + 16);
  const settings = [
    `header = false, auto_detect = false, delim = ',', quote = '"', escape = '"', new_line = '\\n'`,
    `compression = 'uncompressed', hive_partitioning = false, parallel = ${!multiline}`,
    `max_line_size = ${lineBytes}, buffer_size = ${2 * lineBytes}`,
    `columns = {${types.map((type, index) => `c${index}: ${quoteString(typeSql(type))}`).join(', ')}}`,
  ];
  return `read_csv([${files.map(quoteReadPath).join(', ')}], ${settings.join(', ')})`;
}

async function longestRow(input: readonly Stored[], spool: Spool): Promise<number> {
  let longest = 0;
  let length = 0;
  let quoted = false;
  for await (const block of spool.blocks(input)) {
    for (let at = 0; at < block.length; at++) {
      length++;
      if (block[at] === 0x22) quoted = !quoted;
      else if (block[at] === LINE_FEED && !quoted) [longest, length] = [Math.max(longest, length), 0];
    }
  }
  return longest;
}
