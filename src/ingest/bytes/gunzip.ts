import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, systemCode } from '../../core/error.js';
import { formatCount } from '../../core/quantity.js';
import { readError } from '../read-error.js';
import type { UnpackBudget } from './unpack-budget.js';

/** Inflates a `.gz` file. An error of the stream itself comes through unchanged. */
export async function* gunzip(stream: AsyncIterable<Buffer>, budget: UnpackBudget): AsyncGenerator<Buffer> {
  const inflater = createGunzip({ chunkSize: 2 ** 18 });
  try {
    for await (const chunk of pipeline(stream, inflater, () => {}) as AsyncIterable<Buffer>) {
      budget.spend(chunk.length);
      yield chunk;
    }
  } catch (error) {
    if (!systemCode(error)?.startsWith('Z_')) throw error;
    throw readError(
      `The gzip data is cut short or damaged near byte ${formatCount(inflater.bytesWritten)}: ${messageOf(error)}`,
      'The server or the file gave only part of it.',
    );
  }
}
