// Turns the values that a scan spooled into objects, for tables that are not a list of them. Values are copied as bytes.

import type { JsonShape } from '../../../core/clauses/read-options.js';
import { formatJsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import { COLUMN_NAME_KEYS } from '../../../core/vocabulary/lists.js';
import type { Records } from '../../part.js';
import { excerpt, MAX_COLUMNS, readError, tooManyColumns } from '../../read-error.js';
import { LINES_FILE_BYTES, type Spool, SpoolWriter, type Stored } from '../../spool/spool.js';
import { distinctNames } from '../../typing/column-names.js';
import type { ReplayBuffer } from './replay.js';
import { type JsonContext, Scan } from './scan.js';
import { linesOf } from './spooled-lines.js';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  members,
  NULL_START,
  nextMember,
  OPEN_ARRAY,
  OPEN_OBJECT,
  valueEnd,
} from './tokens/syntax.js';
import { outline } from './walk/outline.js';

const ROWS_PER_TURN = 20_000;

/** Writes the members of one object at each step. */
type RowWriter = Generator<void>;

export async function reshape(
  scan: Scan,
  shape: JsonShape,
  replay: ReplayBuffer,
  context: JsonContext,
): Promise<Pick<Records, 'rows' | 'stored'>> {
  const out = new SpoolWriter(context.spool, { fileBytes: LINES_FILE_BYTES });
  let rows = 0;
  for (const _ of await rowWriter(scan, shape, replay, context, out)) {
    out.text('}\n');
    if (++rows % ROWS_PER_TURN === 0) await new Promise(setImmediate);
  }
  return { rows, stored: out.close() };
}

async function rowWriter(
  scan: Scan,
  shape: JsonShape,
  replay: ReplayBuffer,
  context: JsonContext,
  out: SpoolWriter,
): Promise<RowWriter> {
  const values = scan.records.close();
  const { memory, spool } = context;
  if (shape.kind === 'parent') {
    scan.notices.push(...(scan.parents?.notices() ?? []));
    if (scan.labels?.length || scan.records.rows === 0) return labelledRows(scan, values, '{', out);
    throw readError(
      'The records have no parent',
      "parent is for a list inside other records, as in JSON_PATH 'data[].lines[]'.",
    );
  }
  if (shape.kind === 'keyed') {
    const fields = [...(scan.records.shape.fields?.keys() ?? []), 'value', shape.column];
    return labelledRows(scan, values, `{${JSON.stringify(distinctNames(fields).at(-1))}:`, out);
  }
  if (shape.kind === 'parallel') return parallelRows(scan, splitColumns(scan, values, spool), out);
  if (scan.records.rows === 0) return namedRows([], [], out);
  if (shape.kind === 'header') {
    const [line] = linesOf(values);
    const first = headerNames(line as Buffer);
    const known = new Set(memory.names);
    // A later page may repeat the header, or go straight on with rows.
    const isHeader = !memory.names || 2 * first.filter((name) => known.has(name)).length > first.length;
    if (isHeader) memory.names = first;
    return namedRows(linesOf(values, isHeader ? 1 : 0), memory.names ?? first, out);
  }
  const described = await new Scan({ path: shape.path }, { ...context, probes: [] }, new Set()).read(replay.again());
  const names = Array.from(linesOf(described.records.close()), (line) => columnName(outline(line)));
  if (names.length > 0) memory.names = names.map((name) => name ?? '');
  if (memory.names && !names.includes(undefined)) return namedRows(linesOf(values), memory.names, out);
  throw readError(
    `The response has no list of names at '${formatJsonPath(shape.path)}'`,
    "names = 'path' must lead to texts, as 'columns' or 'columns[].name' may.",
  );
}

/** The name in an entry of a list of columns: the text itself, or what a description gives. */
export function columnName(entry: JsonValue): string | undefined {
  if (entry.kind !== 'object') return entry.kind === 'string' ? entry.text : undefined;
  const texts = [...entry.members].flatMap(([key, value]) => (value.kind === 'string' ? { key, ...value } : []));
  return COLUMN_NAME_KEYS.flatMap((pattern) => texts.filter(({ key }) => pattern.test(key)))[0]?.text;
}

function headerNames(line: Buffer): string[] {
  if (line[0] !== OPEN_ARRAY) throw notARow(line);
  return Array.from(members(line, 0), ([, at]) => {
    const cell = outline(line, at);
    return 'text' in cell && cell.kind !== 'null' ? cell.text.trim() : '';
  });
}

function notARow(line: Buffer): Error {
  return readError(
    `A row is not an array: ${excerpt(line.toString('utf8', 0, 400))}`,
    'The options names and header are for a list of arrays. Check the path, or leave the option out.',
  );
}

/** What stands before each column's value: `{"a":`, then `,"b":`. */
function memberOpenings(names: readonly string[]): Buffer[] {
  if (names.length > MAX_COLUMNS) throw tooManyColumns('Leave out the option after JSON_PATH.');
  return distinctNames(names).map((name, index) => Buffer.from(`${index ? ',' : '{'}${JSON.stringify(name)}:`));
}

/** A cell past the last name gets a column named for its position, and a missing one is null. */
function* namedRows(lines: Iterable<Buffer>, names: readonly string[], out: SpoolWriter): RowWriter {
  let openings = memberOpenings(names.length > 0 ? names : ['']);
  for (const line of lines) {
    if (line[0] === NULL_START) continue;
    if (line[0] !== OPEN_ARRAY) throw notARow(line);
    let column = 0;
    for (let at = nextMember(line, 1); line[at] !== CLOSE_ARRAY; column++) {
      if (column === openings.length)
        openings = memberOpenings([...names, ...Array(column + 1 - names.length).fill('')]);
      const end = valueEnd(line, at);
      out.write(openings[column] as Buffer);
      out.write(line, at, end);
      at = nextMember(line, end);
    }
    for (const opening of openings.slice(column)) out.text(`${opening}null`);
    yield;
  }
}

/** Each spooled value with its label, as JSON. Labels of values that a repeated key replaced come first. */
function* labelled({ labels, records }: Scan, values: Stored): Generator<[label: string, value: Buffer]> {
  const stored = (labels as SpoolWriter).close();
  let count = 0;
  if (!records.shapeIsExact) for (const _ of linesOf(stored)) count++;
  const lines = linesOf(values);
  try {
    for (const label of linesOf(stored, Math.max(0, count - records.rows)))
      yield [label.toString(), lines.next().value];
  } finally {
    lines.return(undefined);
  }
}

/** Each value's members, after `opening` and its label. */
function* labelledRows(scan: Scan, values: Stored, opening: string, out: SpoolWriter): RowWriter {
  for (const [label, value] of labelled(scan, values)) {
    out.text(opening + label);
    if (value[0] === OPEN_OBJECT) {
      if (value[nextMember(value, 1)] !== CLOSE_OBJECT) out.byte(COMMA);
      out.write(value, 1, value.length - 1);
    } else if (value[0] !== NULL_START) {
      out.text(',"value":');
      out.write(value);
    }
    yield;
  }
}

/** The values of each list, by its key. Members of an object beside the lists have no label. */
function splitColumns(scan: Scan, values: Stored, spool: Spool): Map<string, SpoolWriter> {
  const columns = new Map<string, SpoolWriter>();
  for (const [label, value] of labelled(scan, values)) {
    if (label === 'null') continue;
    const column = columns.get(label) ?? new SpoolWriter(spool);
    columns.set(label, column);
    column.write(value);
    column.text('\n');
  }
  if (columns.size > 0 || values.length === 0) return columns;
  throw readError(
    `The response has no object of lists at JSON_PATH '${formatJsonPath(scan.location.path)}'`,
    'Check the path, or leave out parallel = true.',
  );
}

function* parallelRows(scan: Scan, columns: ReadonlyMap<string, SpoolWriter>, out: SpoolWriter): RowWriter {
  const openings = memberOpenings([...columns.keys()].map((label) => JSON.parse(label)));
  const cursors = [...columns.values()].map((column) => linesOf(column.close()));
  let isRagged = false;
  for (;;) {
    const cells = cursors.map((cursor): Buffer | undefined => cursor.next().value);
    if (!cells.some(Boolean)) break;
    for (const [index, cell] of cells.entries()) {
      out.write(openings[index] as Buffer);
      if (cell) out.write(cell);
      else out.text('null');
      isRagged ||= !cell;
    }
    yield;
  }
  const message = 'The parallel lists differ in length. The shorter ones were filled up with NULL at their ends.';
  if (isRagged) scan.notices.push({ level: 'warning', message, affectsRows: true });
}
