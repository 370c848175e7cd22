import { counted } from '../../core/quantity.js';
import { type Display, displayWidth, fit, styles, wrapWords } from '../terminal-text.js';

/** All of its text is printable. */
export interface DrawnColumn {
  readonly name: string;
  readonly type: string;
  readonly isNumber: boolean;
  readonly cells: readonly (string | null)[];
}

interface Drawing {
  /** The row before which others were left out. */
  readonly gapAt?: number;
  readonly summary: string;
  readonly terminal?: Display;
}

interface Placed {
  /** Absent for the mark that stands for hidden columns. */
  readonly column?: DrawnColumn;
  width: number;
}

/** A border and a space each side. */
const FRAME = 3;
/** Columns are hidden before text is cut shorter than this. */
const READABLE_WIDTH = 12;
/** A number or a time is of no use in part, so up to this width it is shown whole or hidden. */
const WHOLE_WIDTH = 41;
const HIDDEN_HINT = 'To see every column, use -f vertical, or .format vertical in the shell';

export function drawTable(columns: readonly DrawnColumn[], { gapAt, summary, terminal }: Drawing): string {
  const placed = place(columns, terminal?.width ?? Infinity);
  const { bold, dim } = styles(terminal);
  const plain = (text: string): string => text;
  const bar = dim('│');
  const rule = (left: string, middle: string, right: string): string =>
    dim(left + placed.map(({ width }) => '─'.repeat(width + 2)).join(middle) + right);
  const line = (cellOf: (column: DrawnColumn) => [text: string, paint: typeof dim], mark = '…'): string => {
    const cells = placed.map(({ column, width }) => {
      if (!column) return dim(mark);
      const [text, paint] = cellOf(column);
      const shown = fit(text, width);
      const padding = ' '.repeat(Math.max(0, width - displayWidth(shown)));
      return column.isNumber ? padding + paint(shown) : paint(shown) + padding;
    });
    return `${bar} ${cells.join(` ${bar} `)} ${bar}`;
  };

  const lines = [rule('┌', '┬', '┐'), line(({ name }) => [name, bold]), line(({ type }) => [type, dim], ' ')];
  for (let row = 0; row < (columns[0]?.cells.length ?? 0); row++) {
    if (row === 0) lines.push(rule('├', '┼', '┤'));
    if (row === gapAt) lines.push(line(() => ['⋮', dim], ' '));
    lines.push(line(({ cells }) => (cells[row] === null ? ['NULL', dim] : [cells[row] ?? '', plain])));
  }
  lines.push(rule('└', '┴', '┘'));

  const hidden = columns.length - placed.filter(({ column }) => column).length;
  const notes = hidden > 0 ? [summary, `${counted(columns.length, 'column')} (${hidden} hidden)`] : [summary];
  const note = notes.join(', ');
  const footer = note.length > (terminal?.width ?? Infinity) ? note.split(/, | (?=\()/) : [note];
  if (hidden > 0 && terminal) footer.push(...wrapWords(HIDDEN_HINT, terminal.width));
  return `${[...lines, ...footer.map(dim)].join('\n')}\n`;
}

/** Takes columns from both ends while each can stay readable, then shares the room left among those that were cut. */
function place(columns: readonly DrawnColumn[], total: number): Placed[] {
  const all = columns.map(measure);
  let room = total - 1 - all.reduce((sum, { width }) => sum + width + FRAME, 0);
  let shown = all;
  let left = all.length;
  if (room < 0) {
    room = total - 1 - (all.length > 1 ? 1 + FRAME : 0);
    let right = 0;
    for (left = 0; left + right < all.length; ) {
      const needs = (index: number): number => (all[index]?.width ?? 0) + FRAME;
      const [fromLeft, fromRight] = [needs(left), needs(all.length - 1 - right)];
      if (left > 2 * right + 1 && fromRight <= room) [room, right] = [room - fromRight, right + 1];
      else if (left === 0 || fromLeft <= room) [room, left] = [room - fromLeft, left + 1];
      else break;
    }
    shown = [...all.slice(0, left), ...all.slice(all.length - right)];
  }
  const [first] = shown;
  if (first && room < 0) first.width = Math.max(1, first.width + room);
  for (let cut = shown.filter(({ width, full }) => width < full); room > 0 && cut.length > 0; room--) {
    if (room === Infinity) for (const entry of cut) entry.width = entry.full;
    else cut.reduce((narrowest, entry) => (entry.width < narrowest.width ? entry : narrowest)).width++;
    cut = cut.filter(({ width, full }) => width < full);
  }
  return shown.length < all.length ? [...shown.slice(0, left), { width: 1 }, ...shown.slice(left)] : shown;
}

/** `full` cuts nothing, and `width` starts as the least that is worth showing. */
function measure(column: DrawnColumn): Placed & { readonly full: number } {
  const values = column.cells.reduce((most, cell) => Math.max(most, displayWidth(cell ?? 'NULL')), 1);
  const full = Math.max(values, displayWidth(column.name), displayWidth(column.type));
  const isWhole = (column.isNumber || /^(date|time\w*)$/.test(column.type)) && values <= WHOLE_WIDTH;
  return { column, full, width: Math.max(Math.min(full, READABLE_WIDTH), isWhole ? values : 0) };
}
