import { resolve } from 'node:path';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { STDIN } from '../core/files/text-file.js';
import { Engine } from '../engine/engine.js';
import type { EngineEvent } from '../engine/events.js';
import type { EngineOptions, RunOptions } from '../engine/options.js';
import { Reporter } from '../engine/report/reporter.js';
import type { Flags } from './flags.js';
import { showEvent } from './messages.js';
import { ProgressLine } from './progress-line.js';
import { takeStdin } from './stdin.js';
import type { Terminal } from './terminal.js';

interface Parent {
  readonly invocation: Invocation;
  readonly signal: AbortSignal;
}

/** One use of the command: its flags, its surroundings, and the engine that it opens if it needs one. */
export class Invocation {
  readonly cwd = process.cwd();
  readonly progress?: ProgressLine;
  /** What Ctrl-C does. A command that outlives it, such as the shell, puts its own here. */
  onInterrupt: (signal: NodeJS.Signals) => void = () => this.#stopper.abort();
  /** The script that the engine is to run, if it is a file. It decides which `web.toml` is the project's. */
  scriptPath?: string;
  /** For a command that has reported its own failures. */
  exitCode = 0;
  readonly #stopper = new AbortController();
  readonly #parent?: Parent;
  #opening?: Promise<Engine>;

  constructor(
    readonly flags: Flags,
    readonly env: Environment,
    readonly terminal: Terminal,
    parent?: Parent,
  ) {
    this.#parent = parent;
    if (parent) this.progress = parent.invocation.progress;
    else if (terminal.stderrIsTerminal && !flags.quiet && env.TERM !== 'dumb')
      this.progress = new ProgressLine(terminal);
  }

  get signal(): AbortSignal {
    return this.#parent?.signal ?? this.#stopper.signal;
  }

  /** A part of this use, such as one statement of the shell: the same engine, with other flags and its own signal. */
  child(flags: Flags, signal: AbortSignal): Invocation {
    return new Invocation({ ...this.flags, ...flags }, this.env, this.terminal, { invocation: this, signal });
  }

  /** Runs `work` with an engine of its own, which has the settings that a run of the script at `path` would have. */
  async besideScript<T>(path: string, work: (engine: Engine) => Promise<T>): Promise<T> {
    const engine = await Engine.open({ ...this.engineOptions, scriptPath: resolve(path) });
    return work(engine).finally(() => engine.close());
  }

  get engineOptions(): EngineOptions {
    const { flags, env, cwd, onEvent } = this;
    const named = Object.entries(pairs(flags.table, '--table NAME=PATH'));
    const tables = Object.fromEntries(named.map(([name, path]) => [name, path === '-' ? STDIN : path]));
    const {
      config: configFile,
      cacheDir,
      noCache,
      redis,
      strict,
      allowPartial,
      db: database,
      readonly,
      encoding,
    } = flags;
    const settings = { scriptPath: this.scriptPath, configFile, cacheDir, noCache, redis, strict, allowPartial };
    const listening = { onEvent, skipsDetails: !flags.verbose };
    return { cwd, env, ...settings, database, readonly, tables, encoding, stdin: takeStdin, ...listening };
  }

  get runOptions(): RunOptions {
    const { flags, terminal, signal } = this;
    const ask: RunOptions['ask'] = async (question) => {
      this.progress?.stop();
      return (await import('./prompts.js')).ask(question, terminal, signal).finally(() => this.progress?.start());
    };
    const vars = pairs(flags.var, '--var NAME=VALUE');
    const { refresh, offline, templates, noPushdown, dryRun, restart } = flags;
    const [maxRequests, unsure] = [parseMaxRequests(flags.maxRequests), parseUnsure(flags.unsure)];
    const requests = { refresh, offline, noPushdown, maxRequests, dryRun, restart, unsure };
    return { ...requests, vars, templates, signal, ask: terminal.isInteractive ? ask : undefined };
  }

  /** The first call opens it, with any `changes` to the flags' options. */
  engine(changes?: Partial<EngineOptions>): Promise<Engine> {
    this.#opening ??= this.#parent?.invocation.engine() ?? Engine.open({ ...this.engineOptions, ...changes });
    return this.#opening;
  }

  readonly onEvent = (event: EngineEvent): void => {
    if (event.kind === 'progress') this.progress?.update(event.source, event.progress);
    else showEvent(event, this.terminal, this.flags);
  };

  /** Says something of the command's own on stderr. */
  notify(level: 'warning' | 'note', message: string): void {
    this.onEvent({ kind: 'notice', level, message });
  }

  /** Any failure as it may be shown. */
  async failure(error: unknown): Promise<SqlxError> {
    const engine = await this.#opening?.catch(() => undefined);
    return engine ? engine.failure(error) : new Reporter().error(error);
  }

  async close(): Promise<void> {
    this.progress?.stop();
    await (await this.#opening?.catch(() => undefined))?.close({ isLast: true });
  }
}

function parseMaxRequests(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw new SqlxError('USAGE', `--max-requests takes a whole number, not '${text}'`);
}

function parseUnsure(text: string | undefined): RunOptions['unsure'] {
  if (text === undefined || text === 'resend' || text === 'skip') return text;
  throw new SqlxError('USAGE', `--unsure takes resend or skip, not '${text}'`);
}

function pairs(given: readonly string[] = [], usage: string): Record<string, string> {
  const entries = given.map((pair) => {
    const equals = pair.indexOf('=');
    // The text is not repeated, since it may be a secret that has lost its name.
    if (equals <= 0)
      throw new SqlxError('USAGE', `${usage.split(' ')[0]} needs a name, then =, then a value`, {
        hint: `It is written ${usage}.`,
      });
    return [pair.slice(0, equals), pair.slice(equals + 1)] as const;
  });
  return Object.fromEntries(entries);
}
