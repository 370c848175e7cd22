import { createInterface, type Interface, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';
import { displayWidth, fit, loadWidths, printable } from '../../output/terminal-text.js';
import { CANCELLED, type Input } from './input.js';
import { Keyboard } from './keyboard.js';

export interface Completion {
  /** How many characters before the cursor a candidate replaces. */
  readonly length: number;
  /** Each with whatever should follow it, such as a space. */
  readonly candidates: readonly string[];
}

interface EditorOptions {
  /** Oldest first. */
  readonly history: readonly string[];
  complete(before: string, after: string): Promise<Completion>;
  onInterrupt(): void;
}

const CANCEL: Key = { name: 'c', ctrl: true };
const LISTED_ROWS = 12;

/**
 * Lines from a terminal. readline edits and draws, and is handed keys only while a line is wanted. Its own history would
 * hold single lines, and its completion minds letter case, so those two are done here.
 */
export class LineEditor implements Input {
  private readonly keyboard: Keyboard;
  private readonly editor: Interface & { line: string; cursor: number };
  private isReading = false;
  /** The line as it was before history replaced it, and the entry that is shown. */
  private recalled?: { readonly typed: string; readonly index: number };

  constructor(private readonly options: EditorOptions) {
    this.keyboard = new Keyboard(options.onInterrupt);
    // It draws through a stream of its own, which passes on a change of size only while there is a line to draw again.
    const output = Object.defineProperty(new PassThrough(), 'columns', { get: () => process.stderr.columns || 80 });
    output.write = (text: string): boolean => process.stderr.write(text) || true;
    process.stderr.on('resize', () => this.isReading && output.emit('resize'));
    this.editor = createInterface({ input: new PassThrough(), output, terminal: true, historySize: 0 });
  }

  async read(prompt: string): Promise<string | typeof CANCELLED | undefined> {
    const { editor } = this;
    editor.setPrompt(prompt);
    editor.prompt();
    this.isReading = true;
    this.recalled = undefined;
    try {
      for (;;) {
        const stroke = await this.keyboard.next();
        if (typeof stroke === 'string') editor.write(stroke);
        else if (stroke === CANCEL) return this.finish(CANCELLED, '^C');
        else if (!stroke || (stroke.sequence === '\x04' && editor.line === '')) return this.finish(undefined);
        else if (stroke.name === 'return' || stroke.name === 'enter') return this.finish(editor.line);
        else await this.press(stroke);
      }
    } finally {
      this.isReading = false;
    }
  }

  cancel(): void {
    this.keyboard.replace(...(this.isReading ? [CANCEL] : []));
  }

  async lend<T>(work: () => Promise<T>): Promise<T> {
    this.keyboard.detach();
    return work().finally(() => this.keyboard.attach());
  }

  close(): void {
    this.keyboard.close();
  }

  private async press(key: Key): Promise<void> {
    const chord = `${key.ctrl ? 'C-' : ''}${key.name}`;
    if (chord === 'tab') await this.complete();
    else if (chord === 'up' || chord === 'C-p') this.move(-1);
    else if (chord === 'down' || chord === 'C-n') this.move(1);
    else if (chord === 'C-r') this.recall(-1, (entry, typed) => entry.includes(typed));
    else if (chord === 'C-z') this.suspend();
    else this.editor.write(null, key);
  }

  /** Leaves the line on the screen, and the cursor below it. */
  private finish<T>(result: T, mark = ''): T {
    this.editor.write(null, { name: 'end' });
    if (mark) this.editor.write(mark);
    this.editor.write(null, { name: 'return' });
    return result;
  }

  private show(line: string, cursor = line.length): void {
    Object.assign(this.editor, { line, cursor });
    this.editor.prompt(true);
  }

  /** Goes through history, or through the lines of an entry once the user has begun to work on it. */
  private move(step: 1 | -1): void {
    const { line, cursor } = this.editor;
    if (!line.includes('\n') || (cursor === line.length && this.isUntouched())) {
      this.recall(step, (entry, typed) => entry.startsWith(typed));
      return;
    }
    const lines = line.split('\n');
    const before = line.slice(0, cursor).split('\n');
    const row = before.length - 1 + step;
    const target = lines[row];
    if (target === undefined) return;
    const start = lines.slice(0, row).reduce((sum, text) => sum + text.length + 1, 0);
    const column = [...(before.at(-1) ?? '')].length;
    this.show(line, start + [...target].slice(0, column).join('').length);
  }

  private isUntouched(): boolean {
    return this.recalled !== undefined && this.options.history[this.recalled.index] === this.editor.line;
  }

  private recall(step: 1 | -1, matches: (entry: string, typed: string) => boolean): void {
    const { history } = this.options;
    const { line } = this.editor;
    const { typed, index: from } = (this.isUntouched() && this.recalled) || { typed: line, index: history.length };
    for (let index = from + step; index >= 0; index += step) {
      const entry = history[index];
      if (entry !== undefined && (entry === line || !matches(entry.toLowerCase(), typed.toLowerCase()))) continue;
      this.recalled = { typed, index };
      this.show(entry ?? typed);
      return;
    }
  }

  private async complete(): Promise<void> {
    const { line, cursor } = this.editor;
    const [before, after] = [line.slice(0, cursor), line.slice(cursor)];
    if (/(?:^|\n)\s*$/.test(before)) {
      this.editor.write('  ');
      return;
    }
    const { length, candidates } = await this.options.complete(before, after);
    const common = commonStart(candidates);
    const typed = before.slice(cursor - length);
    if (candidates.length === 1 || common.replace(/^"/, '').length > typed.replace(/^"/, '').length) {
      const head = before.slice(0, cursor - length) + (/^\s/.test(after) ? common.trimEnd() : common);
      this.show(head + after, head.length);
    } else if (candidates.length > 1) {
      const listing = await inColumns(candidates, process.stderr.columns || 80);
      process.stderr.write(this.finish(listing));
      this.show(line, cursor);
    }
  }

  private suspend(): void {
    if (process.platform === 'win32') return;
    const { line, cursor } = this.finish({ ...this.editor });
    this.keyboard.detach();
    // The call returns when the process is continued.
    process.kill(process.pid, 'SIGTSTP');
    this.keyboard.attach();
    this.show(line, cursor);
  }
}

function commonStart([first = '', ...others]: readonly string[]): string {
  let common = '';
  for (const character of first) {
    const longer = (common + character).toLowerCase();
    if (!others.every((other) => other.toLowerCase().startsWith(longer))) break;
    common += character;
  }
  return common;
}

async function inColumns(candidates: readonly string[], width: number): Promise<string> {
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
