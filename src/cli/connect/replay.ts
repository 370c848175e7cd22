import { SqlxError } from '../../core/error.js';
import { needsGap } from '../../output/format.js';
import type { Frame } from '../../server/protocol.js';
import { settle } from '../results.js';
import type { Job } from './job.js';
import { Fallback } from './post-query.js';

/** The server's sandbox refused something that a direct run may do. */
export class Confined extends SqlxError {}

/** Prints a server's answer as a direct run prints its own. */
export class Replay {
  /** Once it has, the script cannot start again. */
  hasPrinted = false;

  constructor(
    readonly job: Job,
    readonly read: () => Promise<Frame>,
  ) {}

  /** The file of `-o` changes only if the whole script succeeds. */
  async run(): Promise<void> {
    const { invocation, destination } = this.job;
    const { format, file } = destination;
    let [printed, written] = [0, 0];
    try {
      for (let frame = await this.#next(); frame.kind !== 'end'; frame = await this.#next()) {
        if (file && frame.kind === 'result' && frame.isForFile) {
          await file.output.write({ pieces: () => this.#pieces() }, invocation.signal);
          written++;
        } else await this.#print(printed++ > 0 && needsGap(format));
      }
      if (file) settle(file.output, written, invocation);
    } finally {
      file?.output.discard();
    }
  }

  async #print(hasGap: boolean): Promise<void> {
    const { terminal, signal, progress } = this.job.invocation;
    let gap = hasGap ? '\n' : '';
    for await (const piece of this.#pieces()) {
      this.hasPrinted = true;
      if (gap) await terminal.write(gap, signal);
      gap = '';
      await terminal.write(piece, signal);
    }
    progress?.start();
  }

  async *#pieces(): AsyncGenerator<Uint8Array> {
    for (let frame = await this.#next(); frame.kind === 'bytes'; frame = await this.#next()) yield frame.bytes;
  }

  /** Shows events on the way, and throws the query's error. */
  async #next(): Promise<Frame> {
    for (;;) {
      const frame = await this.read();
      if (frame.kind === 'error') throw new (frame.isConfined ? Confined : SqlxError)(frame.code, frame.message, frame);
      if (frame.kind === 'declined') throw new Fallback(frame.reason);
      if (frame.kind === 'event') this.job.invocation.onEvent(frame.event);
      else if (frame.kind !== 'alive') return frame;
    }
  }
}
