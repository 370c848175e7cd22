import { crc32 } from 'node:zlib';
import { keyStep } from '../../core/json/json-path.js';
import { countRows, type Records } from '../part.js';
import type { Spool } from '../spool/spool.js';
import { eachRecord } from './spooled-record.js';

/** Records that gave way to another with the same key and other content. */
export interface Repeats {
  readonly count: number;
  /** Those in which the first few of them differ. */
  readonly fields: readonly string[];
}

export type RowPair = readonly [earlier: number, later: number];

const COMPARED_PAIRS = 20;

/** Compares pairs of rows. Few loads have any, so the records are read again only then. */
export async function findRepeats(
  pairs: readonly RowPair[],
  parts: readonly Records[],
  spool: Spool,
): Promise<Repeats> {
  if (pairs.length === 0) return { count: 0, fields: [] };
  const checksums = new Uint32Array(countRows(parts));
  await eachRecord(parts, spool, ({ bytes, start, end }, row) => {
    checksums[row] = crc32(bytes.subarray(start, end));
  });
  const unequal = pairs.filter(([earlier, later]) => checksums[earlier] !== checksums[later]);
  const compared = unequal.slice(0, COMPARED_PAIRS);
  const texts = new Map(compared.flat().map((row) => [row, new Map<string, string | undefined>()]));
  await eachRecord(unequal.length > 0 ? parts : [], spool, (record, row) => {
    for (const name of texts.has(row) ? record.names() : [])
      texts.get(row)?.set(name, record.value([keyStep(name)])?.text);
  });
  const fields = compared.flatMap((pair) => {
    const [one = new Map(), other = new Map()] = pair.map((row) => texts.get(row));
    return [...one.keys(), ...other.keys()].filter((name) => one.get(name) !== other.get(name));
  });
  return { count: unequal.length, fields: [...new Set(fields)] };
}
