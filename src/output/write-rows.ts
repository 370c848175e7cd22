import type { Relation } from '../duckdb/relation.js';
import { copyToParquet } from './formats/parquet.js';
import type { OutputFile } from './output-file.js';
import { type RenderOptions, render } from './render.js';

const TERMINAL = { width: 80, color: false };

/** Writes a result to a file, which is still to be committed. */
export async function writeRows(relation: Relation, file: OutputFile, options: RenderOptions): Promise<void> {
  const copyTo = (path: string): Promise<void> => copyToParquet(relation, path);
  const pieces = (isTerminal: boolean): AsyncIterable<Uint8Array> =>
    render(relation, { ...options, terminal: isTerminal ? TERMINAL : undefined });
  await file
    .write({ pieces, ...(options.format === 'parquet' && { copyTo }) }, relation.database.signal)
    .finally(() => relation.discard());
}
