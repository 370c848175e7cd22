import { displayWidth, fit, loadWidths, printable } from '../../../output/terminal-text.js';

export interface Completion {
  /** How many characters before the cursor a candidate replaces. */
  readonly length: number;
  /** Each with whatever should follow it, such as a space. */
  readonly candidates: readonly string[];
}

const LISTED_ROWS = 12;

export function commonStart([first = '', ...others]: readonly string[]): string {
  let common = '';
  for (const character of first) {
    const longer = (common + character).toLowerCase();
    if (!others.every((other) => other.toLowerCase().startsWith(longer))) break;
    common += character;
  }
  return common;
}

export async function inColumns(candidates: readonly string[], width: number): Promise<string> {
  const names = candidates.map((candidate) => printable(candidate.replace(/[ =]+$/, '')));
  await loadWidths(names);
  const cell = Math.min(width, Math.max(...names.map(displayWidth)) + 2);
  const perRow = Math.floor(width / cell);
  const shown = names.slice(0, perRow * LISTED_ROWS).map((name) => fit(name, cell - 1));
  const cells = shown.map((name, index) =>
    (index + 1) % perRow === 0 || index === shown.length - 1
      ? `${name}\n`
      : name + ' '.repeat(cell - displayWidth(name)),
  );
  return cells.join('') + (shown.length < names.length ? `… and ${names.length - shown.length} more\n` : '');
}
