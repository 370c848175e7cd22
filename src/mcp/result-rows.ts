import { SqlxError } from '../core/error.js';
import { formatCount } from '../core/quantity.js';
import { typeSql } from '../duckdb/column-type.js';
import type { Relation } from '../duckdb/relation.js';
import { rowObjects } from '../output/rows.js';
import { uniqueNames } from '../output/unique-names.js';

/** As much of a result as a model is shown. */
export interface ResultRows {
  readonly columns: { readonly name: string; readonly type: string }[];
  readonly rows: unknown[][];
  /** How many rows the query has in all, or null if there were too many to count. */
  readonly row_count: number | null;
  readonly truncated: boolean;
  readonly warnings: string[];
}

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
  const names = uniqueNames(relation.columns);
  const columns = relation.columns.map(({ type }, index) => ({
    name: cut(mask(names[index] ?? ''), MOST_LABEL_CHARACTERS),
    type: cut(mask(typeSql(type)), MOST_LABEL_CHARACTERS),
  }));
  let room = MOST_CHARACTERS - JSON.stringify(columns).length;
  if (columns.length > MOST_COLUMNS || room < MOST_CHARACTERS / 2)
    throw new SqlxError('USAGE', `The result's ${columns.length} columns are too many to show`, {
      hint: 'Select fewer.',
    });

  const cellRoom = Math.min(MOST_CELL_CHARACTERS, Math.floor(room / columns.length));
  const [masked, shortened] = [new Set<string>(), new Set<string>()];
  const cellOf = (value: unknown, column: string): unknown => {
    const exact = exactValue(value, (text) => {
      const shown = mask(text);
      if (shown !== text) masked.add(column);
      return shown;
    });
    const text = typeof exact === 'string' ? exact : JSON.stringify(exact);
    if (text.length <= cellRoom) return exact;
    shortened.add(column);
    return cut(text, cellRoom);
  };
  const rows: unknown[][] = [];
  let count = 0;
  for await (const row of rowObjects(relation)) {
    if (++count > MOST_COUNTED) break;
    if (rows.length >= maxRows || room < 0) continue;
    const cells = names.map((name, index) => cellOf(row[name], columns[index]?.name ?? ''));
    room -= JSON.stringify(cells).length + 1;
    if (room >= 0) rows.push(cells);
  }
  const warnings = [
    shortened.size > 0 && `Values in ${[...shortened].join(', ')} are cut at ${formatCount(cellRoom)} characters.`,
    masked.size > 0 && `A credential in ${[...masked].join(', ')} is shown as ***.`,
  ].filter((warning) => warning !== false);
  const truncated = rows.length < count || shortened.size > 0;
  return { columns, rows, row_count: count > MOST_COUNTED ? null : count, truncated, warnings };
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
