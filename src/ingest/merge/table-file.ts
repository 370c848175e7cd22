// The data of an INCREMENTAL table, which docs/cache-format.md describes. The records lie where Parquet's readers never
// look, between the last row group and the footer, so one file holds both and they are replaced together.

import { splitParquet } from '../convert/join-parquet.js';
import type { Records } from '../part.js';
import { NOTHING, type Spool } from '../spool/spool.js';
import { SpoolWriter } from '../spool/spool-writer.js';
import { type Selection, selectedRows, writeSelection } from './selection.js';

/** A run of records in the file. */
export interface FileSection extends Pick<Records, 'layout' | 'rows'> {
  readonly offset: number;
  readonly bytes: number;
  readonly longestLine: number;
}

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
  await out.copy([body]);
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
  await out.copy([footer]);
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
