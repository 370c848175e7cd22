import { SqlxError } from '../../core/error.js';
import type { StatementResult } from '../../engine/commands/run.js';
import type { Engine } from '../../engine/engine.js';
import type { RunOptions, Script } from '../../engine/options.js';
import type { OutputFormat } from '../../output/format.js';
import { printable } from '../../output/terminal-text.js';
import type { Flags } from '../flags.js';
import type { Invocation } from '../invocation.js';
import { showError } from '../messages.js';
import { deliver, parseMaxRows } from '../results.js';
import { ClosedPipe } from '../terminal.js';
import type { Input } from './input.js';
import type { Redirect } from './redirect.js';
import { isCommand, type Unit } from './statement-buffer.js';

interface ShellOptions {
  readonly input: Input;
  readonly format: OutputFormat;
  /** What errors call the input. */
  readonly file: string;
  runDotCommand(text: string, shell: Shell): Promise<void>;
  /** Is given SQL that ran without being typed, for the history. */
  onEdited?(text: string): void;
}

/** Runs statements and dot commands on one engine, and keeps what they set. */
export class Shell {
  format: OutputFormat;
  /** How many rows a table shows. */
  maxRows?: number;
  /** Where `.output` sends the rows of the user's SQL. */
  redirect?: Redirect;
  isTimed = false;
  isDone = false;
  /** What `.explain` explains, `.edit` opens and `.refresh` runs again. */
  lastScript?: Script;
  /** The exit code of the last failure. */
  exitCode = 0;
  readonly #invocation: Invocation;
  #abort = new AbortController();

  constructor(
    invocation: Invocation,
    readonly engine: Engine,
    readonly options: ShellOptions,
  ) {
    this.#invocation = invocation;
    this.format = options.format;
    this.maxRows = parseMaxRows(invocation.flags.maxRows);
  }

  /** The invocation as one statement sees it: with the format of the moment, and a signal that stops only that statement. */
  invocation(flags: Flags = {}): Invocation {
    return this.#invocation.child({ format: this.format, ...flags }, this.#abort.signal);
  }

  get runOptions(): RunOptions {
    const { ask, ...options } = this.invocation().runOptions;
    return { ...options, keepSources: true, ask: ask && ((question) => this.options.input.lend(() => ask(question))) };
  }

  cancel(): void {
    this.#abort.abort();
  }

  /** Reports its own failure, and says whether it was left to end. */
  async execute({ text, line }: Unit): Promise<boolean> {
    const { terminal, progress, flags } = this.#invocation;
    this.#abort = new AbortController();
    try {
      if (isCommand(text)) await this.options.runDotCommand(text, this);
      else await this.runScript({ text, file: this.options.file });
      return !this.#abort.signal.aborted;
    } catch (error) {
      if (error instanceof ClosedPipe || this.#invocation.signal.aborted) throw error;
      const failure = this.engine.failure(error);
      if (this.#abort.signal.aborted || failure.code === 'INTERRUPTED') {
        terminal.say('Interrupted');
        return false;
      }
      const { location } = failure;
      const moved = location?.file === this.options.file && { ...location, line: location.line + line - 1 };
      const shown = Object.assign(failure.with({ location: moved || location }), { stack: failure.stack });
      await showError(shown, terminal, flags.verbose);
      this.exitCode = failure.exitCode;
      return true;
    } finally {
      progress?.stop();
    }
  }

  /** Runs the user's SQL. */
  async runScript(script: Script, options: RunOptions = {}): Promise<void> {
    const { terminal } = this.#invocation;
    const started = performance.now();
    this.lastScript = script;
    this.#invocation.progress?.start();
    const results = this.engine.run(script, { ...this.runOptions, ...options });
    if (this.redirect) for await (const result of results) await this.redirect.write(result, this.invocation());
    else await this.#print(results).catch((error: unknown) => this.#showPart(script, error));
    if (this.isTimed)
      terminal.say(terminal.paint('dim', `Time: ${((performance.now() - started) / 1000).toFixed(3)} s`));
  }

  /** Whether a script is one query, which may be run again without changing a database. */
  async isQuery(script: Script): Promise<boolean> {
    const { statements } = (await this.engine.prepare(script, this.runOptions)).plan;
    return statements.length === 1 && /^(?:SELECT|DESCRIBE|SUMMARIZE)$/.test(statements[0]?.verb ?? '');
  }

  /** Runs SQL of the shell's own, which an error is not to quote. */
  async query(text: string): Promise<void> {
    this.#invocation.progress?.start();
    const results = this.engine.run({ text, file: this.options.file, isExpanded: true }, this.runOptions);
    await this.#print(results, Infinity).catch((error: unknown) => {
      throw error instanceof SqlxError ? error.with({ location: undefined, span: undefined }) : error;
    });
  }

  /** Someone at a terminal is shown the rows of an incomplete table. They are not kept, so no later statement can store them. */
  async #showPart(script: Script, error: unknown): Promise<void> {
    const { terminal } = this.#invocation;
    const isPart = error instanceof SqlxError && error.code === 'INCOMPLETE' && !this.engine.settings.strict;
    if (!isPart || !terminal.isInteractive || !terminal.stdoutIsTerminal || !(await this.isQuery(script))) throw error;
    const options = { ...this.runOptions, allowPartial: true, refusesWrites: true, keepSources: false };
    await this.#print(this.engine.run(script, options)).catch((again: unknown) => {
      throw again instanceof SqlxError && again.code === 'POLICY' ? error : again;
    });
    terminal.say(terminal.paint('yellow', `Only a part: ${printable(error.source ?? 'a table')} is incomplete.`));
  }

  #print(results: AsyncIterable<StatementResult>, maxRows = this.maxRows): Promise<void> {
    return deliver(results, { format: this.format, maxRows }, this.invocation());
  }
}
