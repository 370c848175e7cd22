import { fstatSync, statSync, writeSync } from 'node:fs';
import type { Environment } from '../core/environment.js';
import { interrupted, SqlxError, systemCode } from '../core/error.js';
import { fileFault } from '../core/files/text-file.js';

const STYLES = { bold: '1', dim: '2', red: '1;31', green: '32', yellow: '33', cyan: '36' } as const;
const RETRY_MILLISECONDS = 1;
const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Whoever read stdout has gone, having all that they want. */
export class ClosedPipe extends Error {}

/** The process's standard streams. Node's own stream objects are slow to load, so they are used only for a terminal. */
export class Terminal {
  /** Called before anything is written, to take a progress line away. */
  beforeWrite?: (stream: 'stdout' | 'stderr') => void;
  readonly stdoutIsTerminal = isTerminal(1);
  readonly stderrIsTerminal = isTerminal(2);
  readonly #env: Environment;

  constructor(env: Environment) {
    this.#env = env;
  }

  /** Whether the user can be asked something. */
  get isInteractive(): boolean {
    return this.stderrIsTerminal && isTerminal(0);
  }

  /** Undefined unless that stream is a terminal. */
  screen(stream: 'stdout' | 'stderr'): { width: number; color: boolean } | undefined {
    if (!(stream === 'stdout' ? this.stdoutIsTerminal : this.stderrIsTerminal)) return undefined;
    return { width: process[stream].columns || 80, color: !this.#env.NO_COLOR && this.#env.TERM !== 'dumb' };
  }

  /** Styles text for stderr. */
  paint(style: keyof typeof STYLES, text: string): string {
    return this.screen('stderr')?.color ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }

  async write(output: string | Uint8Array, signal?: AbortSignal): Promise<void> {
    this.beforeWrite?.('stdout');
    if (this.stdoutIsTerminal) {
      // A turn of the event loop, in which Ctrl-C can be heard.
      await new Promise((resolve) => process.stdout.write(output, () => setImmediate(resolve)));
      return;
    }
    const bytes = typeof output === 'string' ? Buffer.from(output) : output;
    for (let at = 0; at < bytes.length; ) {
      if (signal?.aborted) throw interrupted();
      try {
        at += writeSync(1, bytes, at);
      } catch (error) {
        if (/^(?:EPIPE|ECONNRESET)$/.test(systemCode(error) ?? '')) throw new ClosedPipe();
        if (systemCode(error) !== 'EAGAIN')
          throw new SqlxError('USAGE', `Cannot write the output: ${fileFault(error)}`);
        await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
      }
    }
  }

  /** Writes a line to stderr. The caller has made it printable. */
  say(line: string): void {
    this.beforeWrite?.('stderr');
    this.writeError(`${line}\n`);
  }

  writeError(text: string): void {
    if (this.stderrIsTerminal) {
      process.stderr.write(text);
      return;
    }
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; ) {
      try {
        at += writeSync(2, bytes, at);
      } catch (error) {
        // With stderr closed there is nobody to tell.
        if (systemCode(error) !== 'EAGAIN') return;
        Atomics.wait(sleeper, 0, 0, RETRY_MILLISECONDS);
      }
    }
  }
}

function isTerminal(descriptor: 0 | 1 | 2): boolean {
  try {
    const stats = fstatSync(descriptor);
    const mayBe =
      process.platform === 'win32' || (stats.isCharacterDevice() && stats.rdev !== statSync('/dev/null').rdev);
    return mayBe && process[(['stdin', 'stdout', 'stderr'] as const)[descriptor]].isTTY === true;
  } catch {
    return false;
  }
}
