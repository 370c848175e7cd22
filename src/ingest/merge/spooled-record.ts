import { type JsonPath, keyOf, keyStep } from '../../core/json/json-path.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import { markedKey, plainKey } from '../formats/json/parent-fields.js';
import { locate, spelling } from '../formats/json/tokens/locate.js';
import { COMMA, members, OPEN_OBJECT, QUOTE } from '../formats/json/tokens/syntax.js';
import type { Records } from '../part.js';
import { readError } from '../read-error.js';
import { recordsOf } from '../spool/lines.js';
import type { Spool } from '../spool/spool.js';

const ROWS_PER_TURN = 10_000;

/** A line of JSON, or a CSV row under `header`, whose single fields are read without parsing the rest. */
export class SpooledRecord {
  constructor(
    readonly bytes: Buffer,
    private readonly header?: readonly string[],
  ) {}

  /** Undefined if it is absent or null. A container is given as its text. */
  value(path: JsonPath): JsonScalar | undefined {
    const { bytes, header } = this;
    if (header) return cellAt(bytes, header.indexOf(columnOf(path)));
    // The option `parent` adds its fields under other keys.
    const at =
      locate(bytes, 0, path, false) ?? locate(bytes, 0, path.with(0, keyStep(markedKey(`${keyOf(path[0])}`))), false);
    const found = at === undefined ? undefined : spelling(bytes, at);
    if (!found || found.kind === 'null') return undefined;
    return { kind: found.kind === 'object' || found.kind === 'array' ? 'string' : found.kind, text: found.text };
  }

  /** Whether the record has the field, or the first step to it, if only as null. */
  mentions(path: JsonPath): boolean {
    return this.names().some((name) => name === columnOf(path) || name === keyOf(path[0]));
  }

  names(): readonly string[] {
    const { bytes, header } = this;
    return header ?? (bytes[0] === OPEN_OBJECT ? Array.from(members(bytes, 0), ([key]) => plainKey(String(key))) : []);
  }
}

/** `row` counts the records of all the parts, and `page` is the index of the record's part. */
export async function eachRecord(
  parts: readonly Records[],
  spool: Spool,
  visit: (record: SpooledRecord, row: number, page: number) => void,
): Promise<void> {
  let row = 0;
  for (const [page, part] of parts.entries()) {
    const { layout } = part;
    if (layout.kind === 'parquet')
      throw readError(
        'INCREMENTAL cannot merge Parquet responses',
        'Ask the API for JSON or CSV, or leave the clause out.',
      );
    for (const bytes of recordsOf(part)) {
      visit(new SpooledRecord(bytes, layout.kind === 'csv' ? layout.header : undefined), row, page);
      if (++row % ROWS_PER_TURN === 0) await spool.pause();
    }
  }
}

function columnOf(path: JsonPath): string {
  return path.map(keyOf).join('.');
}

function cellAt(row: Buffer, index: number): JsonScalar | undefined {
  let [start, end, column, isQuoted] = [0, 0, 0, false];
  for (; end < row.length; end++) {
    if (row[end] === QUOTE) isQuoted = !isQuoted;
    if (row[end] !== COMMA || isQuoted) continue;
    if (column++ === index) break;
    start = end + 1;
  }
  const cell = index < 0 ? '' : row.toString('utf8', start, end);
  const text = cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell;
  return text === '' ? undefined : { kind: 'string', text };
}
