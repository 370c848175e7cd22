import { stripVTControlCharacters } from 'node:util';
import { displayWidth, fit, printable } from '../../../output/terminal-text.js';
import { graphemes } from './edit-buffer.js';

/** What the editor shows. */
export interface View {
  readonly text: string;
  readonly cursor: number;
  /** One for each line of the text. They may be styled. */
  readonly prompts: readonly string[];
  /** A line below the text. */
  readonly footer?: string;
}

interface ScreenLayout {
  /** The terminal's rows. One that ends a line of the text ends in `\n`; the others are full, and wrap by themselves. */
  readonly rows: string[];
  readonly row: number;
  readonly column: number;
}

const TAB = '    ';
const CLEAR_BELOW = '\x1b[J';

/** Draws the statement that is being edited over its last drawing. Of a tall one, it shows the part around the cursor. */
export class Screen {
  #view?: View;
  /** The first row of the layout that is shown. */
  #top = 0;
  /** How far below the start of the drawing the terminal's cursor is. */
  #cursorRow = 0;

  draw(view: View): void {
    const { rows, row, column } = layOut(view, width());
    const height = Math.max(1, (process.stderr.rows || 24) - (view.footer ? 1 : 0));
    this.#top = Math.max(0, row - height + 1, Math.min(this.#top, row, rows.length - height));
    const shown = rows.slice(this.#top, this.#top + height);
    const footer = view.footer ? [`\n${fit(printable(view.footer), width() - 1)}`] : [];
    const drawing = this.#overwrite(shown.join('').replace(/\n$/, '') + footer.join(''));
    this.#view = view;
    this.#cursorRow = row - this.#top;
    process.stderr.write(`${drawing}${up(shown.length + footer.length - 1 - this.#cursorRow)}\x1b[${column + 1}G`);
  }

  /** Leaves the whole text on the screen, and the cursor below it. */
  finish(view: View): void {
    process.stderr.write(this.#overwrite(layOut(view, width()).rows.join('')));
    this.#forget();
  }

  /** The terminal has wrapped the drawing anew, and its cursor has moved with the text. */
  resize(): void {
    if (!this.#view) return;
    this.#cursorRow = Math.max(0, layOut(this.#view, width()).row - this.#top);
    this.draw(this.#view);
  }

  clear(): void {
    process.stderr.write('\x1b[H\x1b[2J');
    this.#forget();
  }

  #overwrite(text: string): string {
    return `${up(this.#cursorRow)}\r${text.replaceAll('\n', '\x1b[K\n')}${CLEAR_BELOW}`;
  }

  #forget(): void {
    this.#view = undefined;
    this.#top = 0;
    this.#cursorRow = 0;
  }
}

export function width(): number {
  return process.stderr.columns || 80;
}

function up(rows: number): string {
  return rows > 0 ? `\x1b[${rows}A` : '';
}

function layOut({ text, cursor, prompts }: View, columns: number): ScreenLayout {
  const rows: string[] = [];
  let place = { row: 0, column: 0 };
  let offset = 0;
  for (const [index, line] of text.split('\n').entries()) {
    let row = prompts[index] ?? '';
    let used = stripVTControlCharacters(row).length;
    // The line break takes a cell too, where the cursor can stand.
    for (const character of [...graphemes(line), '\n']) {
      const shown = character === '\n' ? ' ' : character === '\t' ? TAB : printable(character);
      const needed = displayWidth(shown);
      if (used + needed > columns) {
        rows.push(row + ' '.repeat(Math.max(0, columns - used)));
        [row, used] = ['', 0];
      }
      if (offset <= cursor) place = { row: rows.length, column: used };
      if (character !== '\n' || used === 0) row += shown;
      used += needed;
      offset += character.length;
    }
    rows.push(`${row}\n`);
  }
  return { rows, ...place };
}
