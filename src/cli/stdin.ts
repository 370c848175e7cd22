import { addAbortSignal, type Readable } from 'node:stream';
import { SqlxError } from '../core/error.js';

let isTaken = false;

/** Standard input, for its one reader. Its path cannot be opened on Windows, or where the parent gave a socket. */
export function takeStdin(signal: AbortSignal): Readable {
  if (isTaken || process.stdin.readableDidRead) {
    throw new SqlxError('USAGE', 'stdin can be read only once, and a script or another table has read it', {
      hint: 'Give the script as a file or with -q, and pipe in just one table.',
    });
  }
  isTaken = true;
  return addAbortSignal(signal, process.stdin);
}
