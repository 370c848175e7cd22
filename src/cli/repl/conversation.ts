import type { Engine } from '../../engine/engine.js';
import type { OutputFormat } from '../../output/format.js';
import type { Invocation } from '../invocation.js';
import { complete } from './completion/complete.js';
import { Continuations } from './continuation.js';
import { DOT_COMMANDS, runDotCommand } from './dot-commands.js';
import { ShellHistory } from './editor/history.js';
import { LineEditor } from './editor/line-editor.js';
import { CANCELLED, type Input } from './input.js';
import { PlainInput } from './plain-input.js';
import { Shell } from './shell.js';
import { StatementBuffer } from './statement-buffer.js';

/** What users of other shells try first. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^\s*(?:exit|quit|\\q)\s*;?\s*$/i, '.quit'],
  [/^\s*(?:help|\\?\?)\s*;?\s*$/i, '.help'],
];
const STILL_OPEN = 'This is still part of a statement. End it with ; or clear it with Ctrl-C.';

/** The shell on a terminal, until the user leaves or the process is told to end. */
export class Conversation {
  readonly #buffer = new StatementBuffer();
  readonly #history: ShellHistory;
  readonly #input: Input;
  readonly #shell: Shell;
  /** The lines that will be one entry of history. */
  #entry: string[] = [];
  readonly #invocation: Invocation;

  constructor(invocation: Invocation, engine: Engine, format: OutputFormat) {
    this.#invocation = invocation;
    const { env, terminal, signal, onInterrupt: end } = invocation;
    const cancel = (): void => {
      this.#shell.cancel();
      this.#input.cancel();
    };
    this.#history = new ShellHistory(env, (text) => engine.redact(text));
    this.#input =
      env.TERM === 'dumb' ? new PlainInput((prompt) => terminal.writeError(prompt)) : this.#openEditor(cancel);
    this.#shell = new Shell(invocation, engine, {
      input: this.#input,
      format,
      file: 'input',
      runDotCommand,
      onEdited: (text) => this.#entry.splice(0, Infinity, text),
    });
    invocation.onInterrupt = (name) => (name === 'SIGINT' ? cancel() : end(name));
    signal.addEventListener('abort', () => {
      this.#shell.cancel();
      this.#input.close();
    });
  }

  async run(): Promise<void> {
    // A terminal that has hung up fails every write, and there is still tidying to do.
    for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
    try {
      while (!this.#shell.isDone && !this.#invocation.signal.aborted) {
        const typed = await this.#input.read(this.#prompt(this.#buffer.continuation));
        if (typed === undefined) return;
        if (typed === CANCELLED) this.#abandon();
        else await this.#enter(typed);
      }
    } finally {
      this.#input.close();
    }
  }

  #openEditor(onInterrupt: () => void): LineEditor {
    const continuations = new Continuations();
    return new LineEditor({
      history: this.#history.entries,
      isComplete: (text) => habitOf(text) !== undefined || continuations.of(`${text}\n`).at(-1) === undefined,
      decorate: (text) => {
        const marks = continuations.of(text);
        const lines = text.trimEnd().split('\n');
        const isStuck =
          marks[lines.length - 2] === '...' && marks.length === lines.length && isCommandLike(lines.at(-1));
        return { prompts: marks.map((mark) => this.#prompt(mark ?? '...')), footer: isStuck ? STILL_OPEN : undefined };
      },
      complete: (before, after) => complete(before, after, this.#shell),
      // Up brings the lines back, so that a slip on the last costs nothing.
      onDiscard: (text) => text.includes('\n') && this.#history.remember(text.trimEnd()),
      onInterrupt,
    });
  }

  #prompt(continuation: string | undefined): string {
    const { terminal } = this.#invocation;
    return `${continuation ? terminal.paint('dim', `${continuation.padStart(4)}>`) : terminal.paint('bold', 'sqlx>')} `;
  }

  async #enter(typed: string): Promise<void> {
    const [buffer, shell] = [this.#buffer, this.#shell];
    const isFresh = buffer.isEmpty;
    if (this.#entry.length === 0) {
      if (typed.trim() === '') return;
      buffer.renumber();
    }
    if (buffer.continuation === '...' && isCommandLike(typed)) this.#invocation.notify('note', STILL_OPEN);
    this.#entry.push(typed);
    const units = ((isFresh && habitOf(typed)) || typed).split('\n').flatMap((line) => buffer.add(line));
    try {
      for (const unit of units) {
        if ((await shell.execute(unit)) && !shell.isDone) continue;
        buffer.clear();
        break;
      }
    } finally {
      if (buffer.isEmpty) this.#history.add(this.#entry.splice(0).join('\n').trimEnd());
    }
  }

  #abandon(): void {
    this.#buffer.clear();
    this.#entry = [];
  }
}

/** The dot command that a user of another shell means. */
function habitOf(text: string): string | undefined {
  return HABITS.find(([habit]) => habit.test(text))?.[1];
}

function isCommandLike(line = ''): boolean {
  return habitOf(line) !== undefined || Object.hasOwn(DOT_COMMANDS, line.trim());
}
