import { loadWidths } from '../../../output/terminal-text.js';
import { type Completion, commonStart, inColumns } from '../completion/completion.js';
import { CANCELLED, type Input } from '../input.js';
import { EditBuffer } from './edit-buffer.js';
import { HistorySearch } from './history-search.js';
import { Keyboard, type Stroke } from './keyboard.js';
import { Screen, type View, width } from './screen.js';

interface EditorOptions {
  /** Oldest first. */
  readonly history: readonly string[];
  /** Whether Enter submits this text. If not, it starts a new line. */
  isComplete(text: string): boolean;
  /** The prompts of the lines after the first, and any remark to show below them. */
  decorate(text: string): Pick<View, 'prompts' | 'footer'>;
  complete(before: string, after: string): Promise<Completion>;
  /** Is given the text that Ctrl-C has cleared. */
  onDiscard(text: string): void;
  onInterrupt(): void;
}

/** Whole statements from a terminal. Node's readline cannot do this: it edits one line, and has no search. */
export class LineEditor implements Input {
  readonly #options: EditorOptions;
  readonly #keyboard: Keyboard;
  readonly #buffer = new EditBuffer();
  readonly #screen = new Screen();
  /** Undefined between reads. */
  #prompt?: string;
  /** The text as it was before history replaced it, and the entry that is shown. */
  #recalled?: { readonly typed: string; readonly index: number };

  constructor(options: EditorOptions) {
    this.#options = options;
    this.#keyboard = new Keyboard(options.onInterrupt);
    process.stderr.on('resize', () => this.#screen.resize());
  }

  async read(prompt: string): Promise<string | typeof CANCELLED | undefined> {
    const buffer = this.#buffer;
    buffer.clear();
    this.#prompt = prompt;
    this.#recalled = undefined;
    try {
      for (;;) {
        let stroke = await this.#nextStroke();
        if (stroke?.key === 'C-r') stroke = await this.#search();
        if (!stroke || (stroke.key === 'C-d' && buffer.text === '')) return await this.#finish(undefined);
        if (stroke.key === 'C-c') {
          this.#options.onDiscard(buffer.text);
          return await this.#finish(CANCELLED, '^C');
        }
        if (this.#submits(stroke)) return await this.#finish(buffer.text);
        await this.#apply(stroke);
      }
    } finally {
      this.#prompt = undefined;
    }
  }

  cancel(): void {
    this.#keyboard.replace(this.#prompt === undefined ? [] : [{ key: 'C-c' }]);
  }

  async lend<T>(work: () => Promise<T>): Promise<T> {
    this.#keyboard.detach();
    return work().finally(() => this.#keyboard.attach());
  }

  close(): void {
    this.#keyboard.close();
  }

  /** Draws only when it has to wait, so that a paste is not drawn once for each of its lines. */
  async #nextStroke(footer?: string): Promise<Stroke | undefined> {
    if (this.#keyboard.isIdle) this.#screen.draw(await this.#view(footer));
    return this.#keyboard.next();
  }

  async #view(footer?: string): Promise<View> {
    const { text, cursor } = this.#buffer;
    await loadWidths([text.replace(/[\n\t]/g, '')]);
    const decoration = this.#options.decorate(text);
    return { text, cursor, prompts: [this.#prompt ?? '', ...decoration.prompts], footer: footer ?? decoration.footer };
  }

  async #finish<T>(result: T, mark = ''): Promise<T> {
    const view = await this.#view();
    this.#screen.finish({ ...view, text: view.text + mark });
    return result;
  }

  /** A line break that is pasted into the middle of a statement does not run it. */
  #submits({ key, isPasted }: Stroke): boolean {
    const { text, cursor } = this.#buffer;
    return key === 'return' && !(isPasted && cursor < text.length) && this.#options.isComplete(text);
  }

  async #apply({ key, text }: Stroke): Promise<void> {
    if (text !== undefined) this.#buffer.insert(text);
    else if (key === 'return' || key === 'M-return') this.#buffer.insert('\n');
    else if (key === 'tab') await this.#complete();
    else if (key === 'up' || key === 'C-p') this.#move(-1);
    else if (key === 'down' || key === 'C-n') this.#move(1);
    else if (key === 'C-l') this.#screen.clear();
    else if (key === 'C-z') await this.#suspend();
    else this.#buffer.press(key);
  }

  /** Goes through the lines of the text, and past them through history. An entry that was just recalled is passed whole. */
  #move(step: 1 | -1): void {
    const { history } = this.#options;
    const { text, cursor } = this.#buffer;
    const recalled = this.#recalled && history[this.#recalled.index] === text ? this.#recalled : undefined;
    if (!(recalled && cursor === text.length) && this.#buffer.moveLine(step)) return;
    const { typed, index: from } = recalled ?? { typed: text, index: history.length };
    for (let index = from + step; index >= 0 && index <= history.length; index += step) {
      const entry = history[index];
      if (entry !== undefined && (entry === text || !entry.toLowerCase().startsWith(typed.toLowerCase()))) continue;
      this.#recalled = { typed, index };
      this.#buffer.replace(entry ?? typed);
      return;
    }
  }

  /** Gives the stroke that ends the search, which then has its usual effect on the entry that was found. */
  async #search(): Promise<Stroke | undefined> {
    const { text: typed, cursor } = this.#buffer;
    const search = new HistorySearch(this.#options.history, typed.includes('\n') ? '' : typed);
    for (;;) {
      if (search.match) this.#buffer.replace(search.match.entry, search.match.at);
      const stroke = await this.#nextStroke(search.prompt);
      if (stroke?.text !== undefined) search.type(stroke.text);
      else if (stroke?.key === 'backspace') search.backspace();
      else if (stroke?.key === 'C-r' || stroke?.key === 'C-s') search.next(stroke.key === 'C-r' ? -1 : 1);
      else {
        if (stroke?.key === 'C-g' || stroke?.key === 'C-c') this.#buffer.replace(typed, cursor);
        if (stroke?.key === 'return') this.#buffer.press('C-end');
        return stroke?.key === 'tab' ? { key: 'escape' } : stroke;
      }
    }
  }

  async #complete(): Promise<void> {
    const { text, cursor } = this.#buffer;
    const [before, after] = [text.slice(0, cursor), text.slice(cursor)];
    if (before.slice(before.lastIndexOf('\n') + 1).trim() === '') return this.#buffer.insert('  ');
    const { length, candidates } = await this.#options.complete(before, after);
    const common = commonStart(candidates);
    const typed = before.slice(cursor - length);
    if (candidates.length === 1 || common.replace(/^"/, '').length > typed.replace(/^"/, '').length) {
      const head = before.slice(0, cursor - length) + (/^[ \t]/.test(after) ? common.trimEnd() : common);
      this.#buffer.replace(head + after, head.length);
    } else if (candidates.length > 1) process.stderr.write(await this.#finish(await inColumns(candidates, width())));
  }

  async #suspend(): Promise<void> {
    if (process.platform === 'win32') return;
    await this.#finish(undefined);
    this.#keyboard.detach();
    // The call returns when the process is continued.
    process.kill(process.pid, 'SIGTSTP');
    this.#keyboard.attach();
  }
}
