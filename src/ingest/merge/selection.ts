import type { Records } from '../part.js';
import { writerFor } from '../spool/lines.js';
import type { Spool } from '../spool/spool.js';
import type { SpoolWriter } from '../spool/spool-writer.js';
import { eachRecord, type SpooledRecord } from './spooled-record.js';

/** A part without some of its records. */
export interface Selection {
  readonly part: Records;
  /** The offsets at which each record that is left out starts and ends, in order. */
  readonly holes: readonly number[];
}

export function whole(part: Records): Selection {
  return { part, holes: [] };
}

export async function select(
  parts: readonly Records[],
  spool: Spool,
  keeps: (record: SpooledRecord, row: number) => boolean,
): Promise<Selection[]> {
  const selections = parts.map((part) => ({ part, holes: [] as number[] }));
  await eachRecord(parts, spool, (record, row, page, offset) => {
    if (!keeps(record, row)) selections[page]?.holes.push(offset, offset + record.end - record.start);
  });
  return selections;
}

export function selectedRows({ part, holes }: Selection): number {
  return part.rows - holes.length / 2;
}

export async function writeSelection({ part, holes }: Selection, out: SpoolWriter, spool: Spool): Promise<void> {
  let [offset, from, next] = [0, 0, 0];
  for await (const block of spool.blocks([part.stored])) {
    const end = offset + block.length;
    while (from < end) {
      const to = Math.min(end, holes[next] ?? end);
      out.write(block, from - offset, to - offset);
      from = to;
      if (to === holes[next]) [from, next] = [holes[next + 1] as number, next + 2];
    }
    offset = end;
  }
}

/** Only a part that lost a record is copied. */
export async function selectedRecords(selections: readonly Selection[], spool: Spool): Promise<Records[]> {
  const parts: Records[] = [];
  for (const selection of selections) {
    const { layout, notices } = selection.part;
    if (selection.holes.length === 0) parts.push(selection.part);
    else {
      const out = writerFor(layout, spool);
      await writeSelection(selection, out, spool);
      parts.push({ layout, notices, rows: selectedRows(selection), stored: out.close() });
    }
  }
  return parts;
}
