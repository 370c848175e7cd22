import { counted, formatCount } from '../../core/quantity.js';
import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
import { quoteString } from '../../duckdb/quote.js';
import type { Relation } from '../../duckdb/relation.js';
import type { TextRow } from '../../duckdb/text-chunk.js';
import { endRows } from '../end-rows.js';
import { type Display, loadWidths, printable } from '../terminal-text.js';
import { isNumberType } from '../values/number-writer.js';
import { drawTable } from './draw-table.js';
import type { DrawnColumn } from './place-columns.js';

export const DEFAULT_MAX_ROWS = 50;
/** Fewer than half the default, since eliding just a few rows would save nothing. */
const DEFAULT_END_ROWS = 20;
const TYPE_LENGTH = 24;
/** Nothing longer fits a terminal's line, even if it is mostly combining marks. */
const UNITS_PER_COLUMN = 16;

/** The first and last rows, for people to read. */
export async function* table(
  relation: Relation,
  { terminal, maxRows }: { readonly terminal?: Display; readonly maxRows?: number },
): AsyncGenerator<Uint8Array> {
  const [headRows, tailRows] =
    maxRows === undefined ? [DEFAULT_END_ROWS, DEFAULT_END_ROWS] : [Math.ceil(maxRows / 2), Math.floor(maxRows / 2)];
  const { rows, count } = await endRows(relation, maxRows ?? DEFAULT_MAX_ROWS, headRows, tailRows);
  if (relation.isPlan) {
    const lines = rows.flatMap((row) => (row.at(-1) ?? '').trimEnd().split('\n'));
    yield Buffer.from(`${lines.map(printable).join('\n')}\n`);
    return;
  }
  const longest = terminal && terminal.width * UNITS_PER_COLUMN;
  const columns: DrawnColumn[] = [];
  for (const [index, { name, type }] of relation.columns.entries()) {
    const values = rows.map((row) => row[index] ?? null);
    const cells = await forPeople(relation, type, values);
    columns.push({
      name: printable(name),
      type: printable(typeLabel(type)),
      isNumber: isNumberType(type),
      cells: cells.map((cell) => (cell === null ? null : printable(cell.slice(0, longest)))),
    });
  }
  await loadWidths(columns.flatMap(({ name, type, cells }) => [name, type, ...cells.map((cell) => cell ?? '')]));
  const isElided = rows.length < count;
  const summary = counted(count, 'row') + (isElided ? ` (${formatCount(rows.length)} shown)` : '');
  yield Buffer.from(drawTable(columns, { gapAt: isElided ? headRows : undefined, summary, terminal }));
}

/** A timestamp reads better with a space, and in the session's time zone, which DuckDB alone knows. */
async function forPeople({ database }: Relation, type: ColumnType, cells: TextRow): Promise<TextRow> {
  if (type.kind !== 'scalar' || !type.name.startsWith('TIMESTAMP')) return cells;
  const spaced = cells.map((cell) => cell?.replace('T', ' ') ?? null);
  if (type.name !== 'TIMESTAMPTZ' || cells.length === 0) return spaced;
  const list = cells.map((cell) => quoteString(cell ?? '')).join(', ');
  const local = await database.rows(`SELECT TRY_CAST(unnest([${list}]) AS TIMESTAMPTZ)::VARCHAR`);
  return spaced.map((cell, index) => (cell && /^\d/.test(cell) ? (local[index]?.[0] ?? cell) : cell));
}

function typeLabel(type: ColumnType): string {
  switch (type.kind) {
    case 'scalar':
      return type.name === 'ENUM' ? 'enum' : typeSql(type).toLowerCase().replace(' ', '');
    case 'list':
      return `${typeLabel(type.element)}[${type.size ?? ''}]`;
    case 'map': {
      const label = `map(${typeLabel(type.key)}, ${typeLabel(type.value)})`;
      return label.length > TYPE_LENGTH ? 'map' : label;
    }
    case 'struct':
    case 'union':
      return type.kind;
  }
}
