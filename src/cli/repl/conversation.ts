import type { Engine } from '../../engine/engine.js';
import type { OutputFormat } from '../../output/format.js';
import type { Invocation } from '../invocation.js';
import { complete } from './complete.js';
import { DOT_COMMANDS } from './dot-commands.js';
import { History } from './history.js';
import { CANCELLED, type Input } from './input.js';
import { LineEditor } from './line-editor.js';
import { PlainInput } from './plain-input.js';
import { Shell } from './shell.js';
import { StatementBuffer } from './statement-buffer.js';

/** What users of other shells try first. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^\s*(?:exit|quit|\\q)\s*;?\s*$/i, '.quit'],
  [/^\s*(?:help|\\?\?)\s*;?\s*$/i, '.help'],
];

/** The shell on a terminal, until the user leaves or the process is told to end. */
export async function converse(invocation: Invocation, engine: Engine, format: OutputFormat): Promise<void> {
  // A terminal that has hung up fails every write, and there is still tidying to do.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  await new Conversation(invocation, engine, format).run();
}

class Conversation {
  private readonly buffer = new StatementBuffer();
  private readonly history: History;
  private readonly input: Input;
  private readonly shell: Shell;
  /** The lines that will be one entry of history. */
  private entry: string[] = [];

  constructor(
    private readonly invocation: Invocation,
    engine: Engine,
    format: OutputFormat,
  ) {
    const { env, terminal, signal, onInterrupt: end } = invocation;
    const cancel = (): void => {
      this.shell.cancel();
      this.input.cancel();
    };
    this.history = new History(env, (text) => engine.redact(text));
    this.input =
      env.TERM === 'dumb'
        ? new PlainInput((prompt) => terminal.writeError(prompt))
        : new LineEditor({
            history: this.history.entries,
            complete: (before, after) =>
              complete([...(this.buffer.isEmpty ? [] : this.entry), before].join('\n'), after, this.shell),
            onInterrupt: cancel,
          });
    this.shell = new Shell(invocation, engine, this.input, format, 'input');
    invocation.onInterrupt = (name) => (name === 'SIGINT' ? cancel() : end(name));
    signal.addEventListener('abort', () => {
      this.shell.cancel();
      this.input.close();
    });
  }

  async run(): Promise<void> {
    try {
      while (!this.shell.isDone && !this.invocation.signal.aborted) {
        const typed = await this.input.read(this.prompt());
        if (typed === undefined) return;
        if (typed === CANCELLED) this.abandon();
        else await this.enter(typed);
      }
    } finally {
      this.input.close();
    }
  }

  private prompt(): string {
    const { buffer, invocation } = this;
    if (buffer.isEmpty) return `${invocation.terminal.paint('bold', 'sqlx>')} `;
    return `${invocation.terminal.paint('dim', `${(buffer.opener ?? '...').padStart(4)}>`)} `;
  }

  private async enter(typed: string): Promise<void> {
    const { buffer, shell } = this;
    const command = HABITS.find(([habit]) => habit.test(typed))?.[1];
    const isFresh = buffer.isEmpty;
    if (this.entry.length === 0) {
      if (typed.trim() === '') return;
      buffer.renumber();
    }
    if (!isFresh && !buffer.opener && (command || Object.hasOwn(DOT_COMMANDS, typed.trim())))
      this.invocation.notify('note', 'This is still part of a statement. End it with ; or clear it with Ctrl-C.');
    this.entry.push(typed);
    const units = ((isFresh && command) || typed).split('\n').flatMap((line) => buffer.add(line));
    try {
      for (const unit of units) {
        if ((await shell.execute(unit)) && !shell.isDone) continue;
        buffer.clear();
        break;
      }
    } finally {
      if (buffer.isEmpty) this.history.add(this.entry.splice(0).join('\n').trimEnd());
    }
  }

  /** Up brings the lines back, so that a slip on the last costs nothing. */
  private abandon(): void {
    this.buffer.clear();
    this.history.remember(this.entry.splice(0).join('\n').trimEnd());
  }
}
