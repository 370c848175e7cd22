import { keyStep } from '../../core/json/json-path.js';
import type { Records } from '../part.js';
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

/** Few loads have any such pairs of rows, so the records are read again only then. */
export async function findRepeats(
  pairs: readonly RowPair[],
  parts: readonly Records[],
  spool: Spool,
): Promise<Repeats> {
  const compared = pairs.slice(0, COMPARED_PAIRS);
  const texts = new Map(compared.flat().map((row) => [row, new Map<string, string | undefined>()]));
  await eachRecord(pairs.length > 0 ? parts : [], spool, (record, row) => {
    for (const name of texts.has(row) ? record.names() : [])
      texts.get(row)?.set(name, record.value([keyStep(name)])?.text);
  });
  const fields = compared.flatMap((pair) => {
    const [one = new Map(), other = new Map()] = pair.map((row) => texts.get(row));
    return [...one.keys(), ...other.keys()].filter((name) => one.get(name) !== other.get(name));
  });
  return { count: pairs.length, fields: [...new Set(fields)] };
}
