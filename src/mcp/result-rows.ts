import { z } from 'zod';
import { SqlxError } from '../core/error.js';
import { typeSql } from '../duckdb/column-type.js';
import { keysOf } from '../duckdb/distinct-names.js';
import type { Relation } from '../duckdb/relation.js';
import { rowObjects } from '../output/rows.js';

/** As much of a result as a model is shown. */
export const RESULT_ROWS = z.object({
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  rows: z
    .array(z.array(z.unknown()))
    .describe('Lists in the order of columns. A number that JSON would round is text.'),
  row_count: z.int().nullable().describe('All the rows of the query, shown or not; null if over a million'),
  truncated: z.boolean().describe('Rows or values were left out of this answer'),
  warnings: z.array(z.string()),
});
export type ResultRows = z.infer<typeof RESULT_ROWS>;

/** A result goes out twice, as text and as structure, and clients refuse more than some 25,000 tokens. */
const MOST_CHARACTERS = 30_000;
const MOST_CELL_CHARACTERS = 4000;
const MOST_COLUMNS = 300;
const MOST_COUNTED = 1_000_000;
const MOST_LABEL_CHARACTERS = 300;

/** Reads the first rows of a result, within a bounded size, and counts the rest. `mask` hides credentials. */
export async function readRows(
  relation: Relation,
  maxRows: number,
  mask: (text: string) => string,
): Promise<ResultRows> {
  const names = keysOf(relation.columns);
  const columns = relation.columns.map(({ type }, index) => ({
    name: cut(mask(names[index] ?? ''), MOST_LABEL_CHARACTERS),
    type: cut(mask(typeSql(type)), MOST_LABEL_CHARACTERS),
  }));
  let room = MOST_CHARACTERS - JSON.stringify(columns).length;
  if (columns.length > MOST_COLUMNS || room < MOST_CHARACTERS / 2)
    throw new SqlxError('USAGE', `The result's ${columns.length} columns are too many to show`, {
      hint: 'Select fewer.',
    });

  const [masked, shortened] = [new Set<string>(), new Set<string>()];
  const rows: unknown[][] = [];
  let count = 0;
  for await (const row of rowObjects(relation)) {
    if (++count > MOST_COUNTED) break;
    if (rows.length >= maxRows || room < 0) continue;
    const whole = names.map((name, index) =>
      exactValue(row[name], (text) => {
        const shown = mask(text);
        if (shown !== text) masked.add(columns[index]?.name ?? '');
        return shown;
      }),
    );
    let cells = shorten(whole, MOST_CELL_CHARACTERS);
    // The first row is always shown, with shorter values if need be.
    for (
      let most = MOST_CELL_CHARACTERS / 2;
      count === 1 && JSON.stringify(cells).length >= room && most > 1;
      most /= 2
    )
      cells = shorten(whole, most);
    room -= JSON.stringify(cells).length + 1;
    if (room < 0) continue;
    rows.push(cells);
    for (const [index, { name }] of columns.entries()) if (cells[index] !== whole[index]) shortened.add(name);
  }
  const warnings = [
    shortened.size > 0 && `Long values in ${[...shortened].join(', ')} are cut, and end in an ellipsis.`,
    masked.size > 0 && `A credential in ${[...masked].join(', ')} is shown as ***.`,
  ].filter((warning) => warning !== false);
  const truncated = rows.length < count || shortened.size > 0;
  return { columns, rows, row_count: count > MOST_COUNTED ? null : count, truncated, warnings };
}

/** A nested value that is too long becomes the start of its JSON. */
function shorten(cells: readonly unknown[], most: number): unknown[] {
  return cells.map((cell) => {
    const text = typeof cell === 'string' ? cell : JSON.stringify(cell);
    return text.length > most ? cut(text, most) : cell;
  });
}

/** A value that JSON carries unchanged. A number that it would round, or has no spelling for, becomes text. */
function exactValue(value: unknown, mask: (text: string) => string): unknown {
  if (typeof value === 'string') return mask(value);
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return mask(value.toString('base64'));
  if (Array.isArray(value)) return value.map((item) => exactValue(item, mask));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [mask(key), exactValue(item, mask)]));
}

/** Ends a longer text with an ellipsis, and never inside a character. */
export function cut(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
