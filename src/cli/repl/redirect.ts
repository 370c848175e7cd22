import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SqlxError } from '../../core/error.js';
import { fileFault } from '../../core/files/text-file.js';
import type { StatementResult } from '../../engine/commands/run.js';
import { formatOfFile } from '../../output/format.js';
import type { Invocation } from '../invocation.js';
import { chooseDestination, deliver, type OutputDestination } from '../results.js';

/** A file in one of these formats is a single document, to which no second result can be added. */
const SINGLE_RESULT = /^(?:json|parquet|xlsx)$/;

/** The file of `.output`. The first result replaces it, as `-o` would, and later ones are added to its end. */
export class Redirect {
  #hasResult = false;

  constructor(readonly path: string) {}

  /** The extension names the format, or else the shell's is used. Fails if the file could not be written. */
  destination(invocation: Invocation, output = this.path): Promise<OutputDestination> {
    const format = formatOfFile(output) ?? invocation.flags.format;
    return chooseDestination(invocation.child({ output, format, maxRows: 'all' }, invocation.signal));
  }

  async write({ relation }: StatementResult, invocation: Invocation): Promise<void> {
    const results = [{ relation, mayBeLast: true }];
    if (!this.#hasResult) {
      await deliver(results, await this.destination(invocation), invocation);
      this.#hasResult = true;
      return;
    }
    // The rows go by way of another file, so that a query that fails adds nothing.
    const piece = join((await invocation.engine()).scratch, `next-${basename(this.path)}`);
    const destination = await this.destination(invocation, piece);
    if (SINGLE_RESULT.test(destination.file?.format ?? '')) {
      throw new SqlxError('USAGE', `${this.path} has a result already, and its format holds only one`, {
        hint: 'Name another file with .output FILE, or go back to the screen with .output.',
      });
    }
    await deliver(results, destination, invocation);
    await pipeline(createReadStream(piece), createWriteStream(this.path, { flags: 'a' }))
      .catch((cause: unknown) =>
        Promise.reject(new SqlxError('USAGE', `Cannot write ${this.path}: ${fileFault(cause)}`)),
      )
      .finally(() => rmSync(piece));
  }
}
