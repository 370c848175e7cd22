import { SqlxError } from '../../core/error.js';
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
    const { file } = destination;
    let written = 0;
    try {
      for (let frame = await this.#next(); frame.kind !== 'end'; frame = await this.#next()) {
        if (file && frame.kind === 'result' && frame.isForFile) {
          await file.output.write({ pieces: () => this.#pieces() }, invocation.signal);
          written++;
        } else await this.#print();
      }
      if (file) settle(file.output, written, invocation);
    } finally {
      file?.output.discard();
    }
  }

  async #print(): Promise<void> {
    const { terminal, signal, progress } = this.job.invocation;
    for await (const piece of this.#pieces()) {
      this.hasPrinted = true;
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
