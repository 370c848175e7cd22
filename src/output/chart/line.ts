import { fit } from '../terminal-text.js';

/** The texts are for the axes' labels, which show values as they are. */
export interface Point {
  readonly x: number;
  readonly y: number;
  readonly xText: string;
  readonly yText: string;
}

const LINES = 12;
/** A Braille character has two columns of four dots. These are their bits, by row and then column. */
const DOTS = [0x01, 0x08, 0x02, 0x10, 0x04, 0x20, 0x40, 0x80];
const BRAILLE_BLANK = 0x2800;

/** The points joined in the order of x, with the least and the greatest value of each axis. */
export function drawLine(given: readonly Point[], width: number): string[] {
  const points = given.toSorted((a, b) => a.x - b.x);
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last) return [];
  const lowest = points.reduce((least, point) => (point.y < least.y ? point : least));
  const highest = points.reduce((most, point) => (point.y > most.y ? point : most));
  const margin = Math.max(lowest.yText.length, highest.yText.length);
  const columns = Math.max(2, width - margin - 2);

  const grid = Array.from({ length: LINES }, () => new Uint8Array(columns));
  const scale = (value: number, from: number, to: number, dots: number): number =>
    Math.round((from === to ? 0 : (value / 2 - from / 2) / (to / 2 - from / 2)) * (dots - 1));
  const dots = points.map(({ x, y }) => ({
    across: scale(x, first.x, last.x, 2 * columns),
    down: scale(y, highest.y, lowest.y, 4 * LINES),
  }));
  for (const [index, to] of dots.entries()) {
    const from = dots[index - 1] ?? to;
    const steps = Math.max(1, Math.abs(to.across - from.across), Math.abs(to.down - from.down));
    for (let step = 1; step <= steps; step++) {
      const across = Math.round(from.across + ((to.across - from.across) * step) / steps);
      const down = Math.round(from.down + ((to.down - from.down) * step) / steps);
      const line = grid[down >> 2];
      if (line) line[across >> 1] = (line[across >> 1] ?? 0) | (DOTS[2 * (down & 3) + (across & 1)] ?? 0);
    }
  }

  const labels: Record<number, string> = {
    0: highest.yText,
    ...(lowest.y < highest.y && { [LINES - 1]: lowest.yText }),
  };
  const lines = grid.map((cells, line) => {
    const drawn = Array.from(cells, (bits) => (bits === 0 ? ' ' : String.fromCharCode(BRAILLE_BLANK + bits)));
    return `${(labels[line] ?? '').padStart(margin)} ${labels[line] ? '┤' : '│'}${drawn.join('')}`.trimEnd();
  });
  const start = fit(first.xText, Math.floor(columns / 2) - 1);
  const end = last.x === first.x ? '' : fit(last.xText, Math.floor(columns / 2));
  const indent = ' '.repeat(margin);
  return [
    ...lines,
    `${indent} └${'─'.repeat(columns)}`,
    `${indent}  ${start}${end.padStart(columns - start.length)}`.trimEnd(),
  ];
}
