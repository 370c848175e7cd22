import type { Records } from '../part.js';
import type { Spool } from '../spool/spool.js';
import { Hasher, RowHashes } from './key-index.js';
import { type RecordWalker, walkerFor } from './record-walker.js';
import { RowSet } from './row-set.js';

/** Records that gave way to another with the same key and other content. */
export interface Repeats {
  readonly count: number;
  /** Those in which the first few of them differ. */
  readonly fields: readonly string[];
}

export type RowPair = readonly [earlier: number, later: number];

const COMPARED_PAIRS = 20;

/** Compares pairs of the `rows` records. Few loads have any, so the records are read again only then. */
export async function findRepeats(
  pairs: readonly RowPair[],
  parts: readonly Records[],
  rows: number,
  spool: Spool,
): Promise<Repeats> {
  if (pairs.length === 0) return { count: 0, fields: [] };
  const visit = async (wanted: readonly RowPair[], onRecord: (row: number, walker: RecordWalker) => void) => {
    const chosen = new RowSet(rows);
    for (const pair of wanted) for (const row of pair) chosen.add(row);
    let row = -1;
    for (const part of parts) {
      const walker = walkerFor(part.layout);
      await walker.walk(part, spool, () => chosen.has(++row) && onRecord(row, walker));
    }
  };
  const [hasher, hashes] = [new Hasher(), new RowHashes(rows)];
  await visit(pairs, (row, walker) => hashes.set(row, walker.hashRecord(hasher)));
  const unequal = pairs.filter(([earlier, later]) => !hashes.areEqual(earlier, later));

  const compared = unequal.slice(0, COMPARED_PAIRS);
  const records = new Map<number, ReadonlyMap<string, string | undefined>>();
  await visit(compared, (row, walker) => records.set(row, walker.fields()));
  const fields = compared.flatMap((pair) => {
    const [one = new Map(), other = new Map()] = pair.map((row) => records.get(row));
    return [...one.keys(), ...other.keys()].filter((name) => one.get(name) !== other.get(name));
  });
  return { count: unequal.length, fields: [...new Set(fields)] };
}
