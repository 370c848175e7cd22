import { SqlxError } from '../../core/error.js';
import { formatCount } from '../../core/quantity.js';
import { type Column, typeSql } from '../../duckdb/column-type.js';
import type { Relation } from '../../duckdb/relation.js';
import { cellsOf } from '../values/json-writer.js';
import { numberMaker } from './numbers.js';
import { HEADER_STYLE, MAIN_NAMESPACE, type Styles, TEXT_STYLE } from './styles.js';

/** Excel's limits. The header takes one of the rows. */
const MOST = { rows: 1_048_575, columns: 16_384, characters: 32_767 };
const WIDEST_COLUMN = 60;
/** What XML cannot hold or would change, and text that looks like the escape for that (ECMA-376 part 1, 22.9.2.19). */
const NEEDS_ESCAPE = /[&<>\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[\da-fA-F]{4}_)/g;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/** A worksheet's XML, a batch of rows at a time. The first rows set the columns' widths. */
export async function* sheetXml(relation: Relation, styles: Styles): AsyncGenerator<string> {
  const { columns } = relation;
  if (columns.length > MOST.columns)
    throw pastLimit(`A sheet has ${formatCount(MOST.columns)} columns, and the result has more`);
  const writers = columns.map((column, index) => cellWriter(column, columnLetters(index), styles));
  let last = 1;
  for await (const batch of relation.batches()) {
    if (last - 1 + batch.size > MOST.rows)
      throw pastLimit(`A sheet has room for ${formatCount(MOST.rows)} rows under its header, and the result has more`);
    const rows = cellsOf(batch);
    if (last === 1) yield sheetStart(relation, rows);
    yield* rows.map((texts) => {
      const row = ++last;
      return `<row r="${row}">${texts.map((text, index) => (text === null ? '' : writers[index]?.(text, row))).join('')}</row>`;
    });
  }
  yield `${last === 1 ? sheetStart(relation, []) : ''}</sheetData></worksheet>`;
}

/** All up to the first row of data, with a header that stays in view. */
function sheetStart({ columns }: Relation, sample: readonly (readonly (string | null)[])[]): string {
  const widths = columns.map(({ name }, index) => {
    const longest = sample.reduce((most, texts) => Math.max(most, texts[index]?.length ?? 0), name.length);
    return `<col min="${index + 1}" max="${index + 1}" width="${Math.min(WIDEST_COLUMN, Math.max(8, longest) + 3)}" customWidth="1"/>`;
  });
  const header = columns.map(({ name }, index) => textXml(`${columnLetters(index)}1`, name, name, HEADER_STYLE));
  const view =
    '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView>';
  return `<worksheet xmlns="${MAIN_NAMESPACE}"><sheetViews>${view}</sheetViews><cols>${widths.join('')}</cols><sheetData><row r="1">${header.join('')}</row>`;
}

function cellWriter({ name, type }: Column, letters: string, styles: Styles): (text: string, row: number) => string {
  if (typeSql(type) === 'BOOLEAN')
    return (text, row) => `<c r="${letters}${row}" t="b"><v>${Number(text === 'true')}</v></c>`;
  const numberOf = numberMaker(type);
  return (text, row) => {
    const number = numberOf?.(text);
    if (!number) return textXml(`${letters}${row}`, text, name, TEXT_STYLE);
    return `<c r="${letters}${row}" s="${styles.of(number.format)}"><v>${number.value}</v></c>`;
  };
}

function textXml(place: string, text: string, column: string, style: number): string {
  if (text.length > MOST.characters) {
    const found = `${place}, of the column ${column.slice(0, 60)}, has ${formatCount(text.length)}`;
    throw pastLimit(`A cell holds ${formatCount(MOST.characters)} characters, and ${found}`);
  }
  const escaped = text.replace(
    NEEDS_ESCAPE,
    (character) => ENTITIES[character] ?? `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );
  return `<c r="${place}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped}</t></is></c>`;
}

/** A, B, … Z, AA, AB… */
function columnLetters(index: number): string {
  return (index < 26 ? '' : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

export function pastLimit(message: string): SqlxError {
  return new SqlxError('USAGE', message, { hint: 'Select less, or write .csv or .parquet, which have no such limit.' });
}
