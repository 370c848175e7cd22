import { SqlxError } from '../../core/error.js';
import { counted, formatCount } from '../../core/quantity.js';
import type { ColumnType } from '../../duckdb/column-type.js';
import type { Relation } from '../../duckdb/relation.js';
import { endRows } from '../end-rows.js';
import { DEFAULT_MAX_ROWS } from '../formats/table.js';
import { type Display, loadWidths, printable, styles } from '../terminal-text.js';
import { isNumberType } from '../values/number-writer.js';
import { drawBars } from './bars.js';
import { drawLine, type Point } from './line.js';

type Options = { readonly terminal?: Display; readonly maxRows?: number };

const PIPE_WIDTH = 80;
/** A line's points are held in memory, to be put in order. */
const MOST_POINTS = 1_000_000;
const HINT =
  'Select a label, a time or a number, and then the numbers to draw, as in SELECT status, count(*) FROM t GROUP BY ALL.';

/** A drawing for each column of numbers: bars against labels, or a line against a time or the first number. */
export async function* chart(
  relation: Relation,
  { terminal, maxRows = DEFAULT_MAX_ROWS }: Options,
): AsyncGenerator<Uint8Array> {
  const columns = relation.columns.map(({ name, type }, index) => ({ name: printable(name), type, index }));
  const numbers = columns.filter(({ type }) => isNumberType(type));
  const others = columns.filter(({ type }) => !isNumberType(type));
  if (numbers.length === 0) {
    relation.discard();
    throw new SqlxError('USAGE', 'A chart needs a column of numbers, and this result has none', { hint: HINT });
  }
  const isLine = others.length <= 1 && others.every(({ type }) => isTime(type));
  const axis = others[0] ?? (numbers.length > 1 ? numbers[0] : undefined);
  const { rows, count } = await endRows(relation, isLine ? MOST_POINTS : maxRows);
  if (isLine && count > MOST_POINTS)
    throw new SqlxError('USAGE', `A line has at most ${counted(MOST_POINTS, 'point')}`, {
      hint: 'Group the rows first.',
    });

  const width = terminal?.width ?? PIPE_WIDTH;
  const { bold, dim } = styles(terminal);
  const labels = isLine ? [] : rows.map((row) => others.map(({ index }) => printable(row[index] ?? 'NULL')).join(' '));
  const names = columns.map(({ name }) => name);
  await loadWidths([...names, ...labels]);
  const drawings = numbers
    .filter((column) => column !== axis)
    .map(({ name, index }) => {
      const title = bold(`${name} by ${(isLine ? [axis] : others).map((column) => column?.name ?? 'row').join(', ')}`);
      const values = rows.map((row) => row[index] ?? null);
      if (!isLine) return [title, ...drawBars(labels, values, width)];
      const points = rows.flatMap((row, place) => pointOf(axis ? row[axis.index] : String(place + 1), row[index]));
      const undrawn =
        points.length < count ? [dim(`${counted(count - points.length, 'row')} with no point to draw`)] : [];
      return [title, ...drawLine(points, width), ...undrawn];
    });
  // One row of numbers makes no line, so each gets a bar.
  const shown = rows[0] && count === 1 && !others[0] ? [drawBars(names, rows[0], width)] : drawings;
  const summary = counted(count, 'row') + (rows.length < count ? ` (the first ${formatCount(rows.length)} shown)` : '');
  yield Buffer.from(`${shown.map((lines) => lines.join('\n')).join('\n\n')}\n${dim(summary)}\n`);
}

function isTime(type: ColumnType): boolean {
  return type.kind === 'scalar' && /^(?:DATE|TIME)/.test(type.name);
}

/** None for NULL, NaN or an infinity. */
function pointOf(xText: string | null | undefined, yText: string | null | undefined): Point[] {
  if (!xText || !yText) return [];
  const point = { x: positionOf(xText), y: Number(yText), xText: xText.replace('T', ' '), yText };
  return Number.isFinite(point.x) && Number.isFinite(point.y) ? [point] : [];
}

/** A number as it is, and a date, a time or both as milliseconds. One with no zone is read as UTC, which has no gaps. */
function positionOf(text: string): number {
  if (!/\d[-:]\d/.test(text)) return Number(text);
  const moment = /^\d\d:/.test(text) ? `1970-01-01T${text}` : text;
  return Date.parse(/T[\d:.]+$/.test(moment) ? `${moment}Z` : moment.replace(/T[\d:.]+[-+]\d\d$/, '$&:00'));
}
