// The data of an INCREMENTAL table, which docs/cache-format.md describes. The records lie where Parquet's readers never
// look, between the last row group and the footer, so one file holds both and they are replaced together.

import { statSync } from 'node:fs';
import type { Layout, Records } from '../part.js';
import { fileRange, NOTHING, readAll, type Spool, SpoolWriter, type Stored } from '../spool/spool.js';
import { type Selection, selectedRows, writeSelection } from './selection.js';

/** A run of records in the file. */
export interface FileSection {
  readonly layout: Layout;
  readonly rows: number;
  readonly offset: number;
  readonly bytes: number;
  readonly longestLine: number;
}

/** The footer's length, and the magic. */
const TAIL_BYTES = 8;

/** Without `parquet`, the file holds the records alone. */
export async function writeTableFile(
  selections: readonly Selection[],
  parquet: string | undefined,
  spool: Spool,
): Promise<{ path: string; sections: FileSection[] }> {
  const [body = NOTHING, footer = NOTHING] = parquet === undefined ? [] : splitParquet(parquet);
  const out = new SpoolWriter(spool, { extension: parquet === undefined ? 'records' : 'parquet' });
  const hasRows = selections.some((selection) => selectedRows(selection) > 0);
  const sections: FileSection[] = [];
  for await (const block of spool.blocks([body])) out.write(block);
  for (const selection of selections) {
    const [{ layout, stored }, rows] = [selection.part, selectedRows(selection)];
    // In a table with no rows, a CSV header still names the columns.
    if (rows === 0 && (hasRows || layout.kind !== 'csv')) continue;
    const last = JSON.stringify(sections.at(-1)?.layout) === JSON.stringify(layout) ? sections.pop() : undefined;
    const offset = last?.offset ?? out.length;
    await writeSelection(selection, out, spool);
    const longestLine = Math.max(last?.longestLine ?? 0, stored.longestLine);
    sections.push({ layout, rows: (last?.rows ?? 0) + rows, offset, bytes: out.length - offset, longestLine });
  }
  for await (const block of spool.blocks([footer])) out.write(block);
  return { path: out.closeAsFile(), sections };
}

/** The records are not copied, so the file must last. */
export function recordsIn(path: string, sections: readonly FileSection[]): Records[] {
  return sections.map(({ layout, rows, offset, bytes, longestLine }) => ({
    layout,
    rows,
    notices: [],
    stored: { kind: 'range', path, offset, length: bytes, longestLine },
  }));
}

function splitParquet(path: string): [body: Stored, footer: Stored] {
  const { size } = statSync(path);
  const footerAt = size - TAIL_BYTES - readAll(fileRange(path, size - TAIL_BYTES, TAIL_BYTES)).readUInt32LE();
  return [fileRange(path, 0, footerAt), fileRange(path, footerAt, size - footerAt)];
}
