// Turns the values that a scan spooled into objects, for tables that are not a list of them. Values are copied as bytes.
import { formatJsonPath, type JsonPath } from '../../../core/json/json-path.js';
import { doubtful } from '../../../core/verdict.js';
import { distinctNames } from '../../../duckdb/distinct-names.js';
import type { Records } from '../../part.js';
import { excerpt, MAX_COLUMNS, readError, tooManyColumns } from '../../read-error.js';
import { linesOf } from '../../spool/lines.js';
import type { Stored } from '../../spool/spool.js';
import { LINES_FILE_BYTES, SpoolWriter } from '../../spool/spool-writer.js';
import { columnName } from './auto/find-shape.js';
import type { ReplayBuffer } from './replay.js';
import { type JsonContext, Scan } from './scan.js';
import * as json from './tokens/syntax.js';
import { outline } from './walk/outline.js';

const ROWS_PER_TURN = 20_000;

/** Writes the members of one object at each step. */
type RowWriter = Generator<void>;

/** The records of a scan, as the option after JSON_PATH says. */
export async function reshape(
  scan: Scan,
  replay: ReplayBuffer,
  context: JsonContext,
): Promise<Pick<Records, 'rows' | 'stored'>> {
  const { location, records } = scan;
  const { shape } = location;
  const values = records.close();
  if (!shape || records.rows === 0) return { rows: records.rows, stored: values };
  const out = new SpoolWriter(context.spool, { fileBytes: LINES_FILE_BYTES });
  const lines = linesOf(values);
  let writer: RowWriter;
  if (shape.kind === 'parallel') writer = parallelRows(scan, splitColumns(scan, values, context), out);
  else if (shape.kind === 'header') writer = namedRows(lines, headerNames(linesOf(values), lines, context), out);
  else if (shape.kind === 'names') writer = namedRows(lines, await namesAt(shape.path, replay, context), out);
  else if (shape.kind === 'keyed') {
    const fields = [...(records.shape.fields?.keys() ?? []), 'value', shape.column];
    writer = labelledRows(scan, values, `{${JSON.stringify(distinctNames(fields).at(-1))}:`, out);
  } else {
    scan.notices.push(...(scan.parents?.check() ?? []));
    writer = labelledRows(scan, values, '{', out);
  }
  let rows = 0;
  for (const _ of writer) {
    out.text('}\n');
    if (++rows % ROWS_PER_TURN === 0) await context.spool.pause();
  }
  return { rows, stored: out.close() };
}

async function namesAt(path: JsonPath, replay: ReplayBuffer, context: JsonContext): Promise<readonly string[]> {
  const { memory } = context;
  const described = await new Scan({ path }, { ...context, probes: [] }, new Set()).read(replay.again());
  const names = Array.from(linesOf(described.records.close()), (line) => columnName(outline(line)));
  if (names.length > 0) memory.names = names.map((name) => name ?? '');
  if (memory.names && !names.includes(undefined)) return memory.names;
  throw readError(
    `The response has no list of names at '${formatJsonPath(path)}'`,
    "names = 'path' must lead to texts, as 'columns' or 'columns[].name' may.",
  );
}

/** Takes the header out of `lines`. A later page may repeat it, or go straight on with rows. */
function headerNames([line]: Iterable<Buffer>, lines: Iterator<Buffer>, { memory }: JsonContext): readonly string[] {
  if (line?.[0] !== json.OPEN_ARRAY) throw notARow(line);
  const first = Array.from(json.members(line, 0), ([, at]) => {
    const cell = outline(line, at);
    return 'text' in cell && cell.kind !== 'null' ? cell.text.trim() : '';
  });
  const known = new Set(memory.names);
  if (memory.names && 2 * first.filter((name) => known.has(name)).length <= first.length) return memory.names;
  lines.next();
  memory.names = first;
  return first;
}

function notARow(line: Buffer | undefined): Error {
  return readError(
    `A row is not an array: ${excerpt(line?.toString('utf8', 0, 400) ?? '')}`,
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
    if (line[0] === json.NULL_START) continue;
    if (line[0] !== json.OPEN_ARRAY) throw notARow(line);
    let column = 0;
    for (let at = json.nextMember(line, 1); line[at] !== json.CLOSE_ARRAY; column++) {
      if (column === openings.length)
        openings = memberOpenings([...names, ...Array(column + 1 - names.length).fill('')]);
      const end = json.valueEnd(line, at);
      out.write(openings[column] as Buffer);
      out.write(line, at, end);
      at = json.nextMember(line, end);
    }
    for (const opening of openings.slice(column)) out.text(`${opening}null`);
    yield;
  }
}

/** Each spooled value with its label, as JSON. */
function* labelled({ records }: Scan, values: Stored): Generator<[label: string, value: Buffer]> {
  const lines = linesOf(values);
  try {
    for (const label of linesOf(records.labels.close())) yield [label.toString(), lines.next().value];
  } finally {
    lines.return(undefined);
  }
}

/** Each value's members, after `opening` and its label. */
function* labelledRows(scan: Scan, values: Stored, opening: string, out: SpoolWriter): RowWriter {
  for (const [label, value] of labelled(scan, values)) {
    out.text(opening + label);
    if (value[0] === json.OPEN_OBJECT) {
      if (value[json.nextMember(value, 1)] !== json.CLOSE_OBJECT) out.byte(json.COMMA);
      out.write(value, 1, value.length - 1);
    } else if (value[0] !== json.NULL_START) {
      out.text(',"value":');
      out.write(value);
    }
    yield;
  }
}

/** The values of each list, by its key. Members of an object beside the lists have no label. */
function splitColumns(scan: Scan, values: Stored, { spool }: JsonContext): Map<string, SpoolWriter> {
  const columns = new Map<string, SpoolWriter>();
  for (const [label, value] of labelled(scan, values)) {
    if (label === 'null') continue;
    const column = columns.get(label) ?? new SpoolWriter(spool);
    columns.set(label, column);
    column.write(value);
    column.text('\n');
  }
  if (columns.size > 0) return columns;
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
  if (isRagged) scan.notices.push(doubtful(message));
}
