import { counted } from '../../core/quantity.js';
import { type Display, displayWidth, fit, styles, wrapWords } from '../terminal-text.js';
import { type DrawnColumn, place } from './place-columns.js';

interface Drawing {
  /** The row before which others were left out. */
  readonly gapAt?: number;
  readonly summary: string;
  readonly terminal?: Display;
}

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
