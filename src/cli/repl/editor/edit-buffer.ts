const WORD_BEFORE = /[\p{L}\p{N}_]*[^\p{L}\p{N}_]*$/u;
const WORD_AFTER = /^[^\p{L}\p{N}_]*[\p{L}\p{N}_]*/u;
/** How far a word or a character is looked for, so that a key costs no more in a long statement. */
const REACH = 256;

let segmenter: Intl.Segmenter | undefined;

/** What a user takes for single characters: a letter with its accents, or a whole emoji. */
export function graphemes(text: string): string[] {
  if (/^[\t -~]*$/.test(text)) return [...text];
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** A place in the text, found from the cursor. */
type Motion = (text: string, cursor: number) => number;

const before = (text: string, cursor: number): string => text.slice(Math.max(0, cursor - REACH), cursor);
const after = (text: string, cursor: number): string => text.slice(cursor, cursor + REACH);

const left: Motion = (text, cursor) => cursor - (graphemes(before(text, cursor)).at(-1)?.length ?? 0);
const right: Motion = (text, cursor) => cursor + (graphemes(after(text, cursor))[0]?.length ?? 0);
const wordLeft: Motion = (text, cursor) => cursor - (WORD_BEFORE.exec(before(text, cursor))?.[0].length ?? 0);
const wordRight: Motion = (text, cursor) => cursor + (WORD_AFTER.exec(after(text, cursor))?.[0].length ?? 0);
const spaceLeft: Motion = (text, cursor) => cursor - (/\S*\s*$/.exec(before(text, cursor))?.[0].length ?? 0);
const lineStart: Motion = (text, cursor) => (cursor === 0 ? 0 : text.lastIndexOf('\n', cursor - 1) + 1);
const lineEnd: Motion = (text, cursor) => (text.includes('\n', cursor) ? text.indexOf('\n', cursor) : text.length);
const lineEndOrBreak: Motion = (text, cursor) => (text[cursor] === '\n' ? cursor + 1 : lineEnd(text, cursor));

/** By key, with `C-` for Ctrl and `M-` for Alt. To `cut` is to delete and keep for Ctrl-Y. */
const BINDINGS: Readonly<Record<string, readonly ['move' | 'delete' | 'cut', Motion]>> = {
  left: ['move', left],
  'C-b': ['move', left],
  right: ['move', right],
  'C-f': ['move', right],
  'C-left': ['move', wordLeft],
  'M-left': ['move', wordLeft],
  'M-b': ['move', wordLeft],
  'C-right': ['move', wordRight],
  'M-right': ['move', wordRight],
  'M-f': ['move', wordRight],
  home: ['move', lineStart],
  'C-a': ['move', lineStart],
  end: ['move', lineEnd],
  'C-e': ['move', lineEnd],
  'C-home': ['move', () => 0],
  'C-end': ['move', (text) => text.length],
  backspace: ['delete', left],
  delete: ['delete', right],
  'C-d': ['delete', right],
  'C-w': ['cut', spaceLeft],
  'M-backspace': ['cut', wordLeft],
  'M-d': ['cut', wordRight],
  'C-delete': ['cut', wordRight],
  'C-u': ['cut', lineStart],
  'C-k': ['cut', lineEndOrBreak],
};

/** Text of any number of lines, with a cursor and the Emacs keys. It knows nothing of a terminal. */
export class EditBuffer {
  text = '';
  cursor = 0;
  #clipboard = '';
  #undo: (readonly [text: string, cursor: number])[] = [];
  #isTyping = false;

  /** Starts a new text. The clipboard stays. */
  clear(): void {
    this.replace('');
    this.#undo = [];
  }

  replace(text: string, cursor = text.length): void {
    if (text !== this.text) this.#undo.push([this.text, this.cursor]);
    this.text = text;
    this.cursor = cursor;
    this.#isTyping = false;
  }

  /** A run of insertions is undone as one. */
  insert(piece: string): void {
    if (!this.#isTyping) this.#undo.push([this.text, this.cursor]);
    this.text = this.text.slice(0, this.cursor) + piece + this.text.slice(this.cursor);
    this.cursor += piece.length;
    this.#isTyping = true;
  }

  /** Does nothing for a key that is not bound. */
  press(key: string): void {
    const { text, cursor } = this;
    this.#isTyping = false;
    if (key === 'C-y') this.insert(this.#clipboard);
    if (key === 'C-_') [this.text, this.cursor] = this.#undo.pop() ?? [text, cursor];
    const [action, motion] = BINDINGS[key] ?? [];
    if (!motion) return;
    const target = motion(text, cursor);
    const [from, to] = [Math.min(cursor, target), Math.max(cursor, target)];
    if (action === 'cut' && from < to) this.#clipboard = text.slice(from, to);
    if (action === 'move') this.cursor = target;
    else this.replace(text.slice(0, from) + text.slice(to), from);
  }

  /** Goes to the same column of the line above or below, and says whether there is one. */
  moveLine(step: 1 | -1): boolean {
    const { text, cursor } = this;
    const within = step < 0 ? lineStart(text, cursor) - 1 : lineEnd(text, cursor) + 1;
    if (within < 0 || within > text.length) return false;
    const column = graphemes(text.slice(lineStart(text, cursor), cursor)).length;
    const start = lineStart(text, within);
    const line = graphemes(text.slice(start, lineEnd(text, within)));
    this.replace(text, start + line.slice(0, column).join('').length);
    return true;
  }
}
