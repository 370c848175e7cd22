import { displayWidth, fit } from '../terminal-text.js';

/** A block of no eighths, one eighth, two eighths… */
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

/** A line for each label, with its value and a bar that starts at zero. */
export function drawBars(labels: readonly string[], values: readonly (string | null)[], width: number): string[] {
  const texts = values.map((value) => value ?? 'NULL');
  const sizes = texts.map((text) => (Number.isFinite(Number(text)) ? Number(text) : 0));
  const widest = (all: readonly string[]): number => all.reduce((most, text) => Math.max(most, displayWidth(text)), 1);
  const [labelWidth, valueWidth] = [Math.min(widest(labels), Math.floor(width / 3)), widest(texts)];
  const below = sizes.reduce((most, size) => Math.max(most, -size), 0);
  const above = sizes.reduce((most, size) => Math.max(most, size), 0);
  // The axis, two spaces, and one column that rounding may take.
  const room = Math.max(1, width - labelWidth - valueWidth - 4);
  const columnsOf = (size: number): number => (size === 0 ? 0 : (Math.abs(size) / (below + above)) * room);
  const leftWidth = Math.ceil(columnsOf(below));

  return sizes.map((size, row) => {
    const label = fit(labels[row] ?? '', labelWidth);
    const left = '█'.repeat(size < 0 ? Math.max(1, Math.round(columnsOf(size))) : 0);
    const eighths = size > 0 ? Math.max(1, Math.round(8 * columnsOf(size))) : 0;
    const right = '█'.repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
    const padding = ' '.repeat(labelWidth - displayWidth(label));
    return `${label}${padding} ${texts[row]?.padStart(valueWidth)} ${left.padStart(leftWidth)}│${right}`;
  });
}
