import { typeSql } from '../../duckdb/column-type.js';
import { quoteName, quoteReadPath, quoteString } from '../../duckdb/quote.js';
import { ByteWindow } from '../byte-window.js';
import { applyDateFormat } from '../date-format.js';
import type { Records } from '../part.js';
import { readError } from '../read-error.js';
import { rowGroupSize } from '../row-groups.js';
import { isScalar, type Source, type SourceContext } from '../source.js';
import { LINES_FILE_BYTES, type Spool, SpoolWriter, type Stored } from '../spool.js';
import { OBJECT } from '../value-kinds.js';
import { editOfFields, planColumns, planValueColumn } from './column-plan.js';
import { type Edit, RecordEditor } from './record-editor.js';
import { Shape } from './shape.js';
import { LINE_FEED } from './syntax.js';
import { FAULT } from './token-scanner.js';
import { ValueScanner } from './value-scanner.js';

/** `learnt` is the shape of the first part, which then need not be scanned again. */
export async function jsonSource(parts: readonly Records[], context: SourceContext, learnt?: Shape): Promise<Source> {
  const { spool, declared, notes } = context;
  const stored = parts.map((part) => part.stored);
  const shape = learnt ?? Shape.ofRecords();
  await learn(shape, learnt ? stored.slice(1) : stored, spool);
  const objects = shape.kinds === OBJECT;
  const plans = (objects ? planColumns : planValueColumn)(shape, declared, notes);
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  if (plans.length === 0) return { from: `range(${rows})`, columns: [] };

  const edit = objects ? editOfFields(plans) : plans[0]?.edit;
  const input = edit ? [await edited(stored, edit, spool)] : stored;
  const types = plans.map(({ name, read }) => `${quoteString(name)}: ${quoteString(typeSql(read))}`);
  const settings = [
    `format = 'newline_delimited', records = ${objects}, compression = 'uncompressed', hive_partitioning = false`,
    `maximum_object_size = ${lineLimit(input)}, columns = {${types.join(', ')}}`,
  ];
  const bytes = input.reduce((sum, { length }) => sum + length, 0);
  const leaves = plans.reduce((sum, plan) => sum + plan.leaves, 0);
  // A sparse record takes room in every column, so fewer of them fit in the same memory.
  const fileBytes = Math.min(LINES_FILE_BYTES, Math.ceil((bytes / rows) * rowGroupSize(0, leaves)));
  const from = `read_json([${(await spool.files(input, fileBytes)).map(quoteReadPath).join(', ')}], ${settings.join(', ')})`;
  const columns = plans.map(({ name, type, read, untyped }) => {
    const sql = typeSql(type) === typeSql(read) ? quoteName(name) : `CAST(${quoteName(name)} AS ${typeSql(type)})`;
    return { name, type, sql, untyped };
  });
  const texts = columns.filter(({ type, untyped }) => isScalar(type, 'VARCHAR') && !untyped);
  const dates = await applyDateFormat(from, texts, context);
  return {
    from,
    rowGroupSize: rowGroupSize(bytes / rows, leaves),
    columns: columns.map((column) => dates.get(column.name) ?? column),
  };
}

async function learn(shape: Shape, stored: readonly Stored[], spool: Spool): Promise<void> {
  const scanner = new ValueScanner();
  shape.startNewStream();
  await eachRunOfLines(stored, spool, (window, end) => {
    scanner.look(window);
    for (let at = 0; at < end; at++) {
      at = scanner.value(at, shape, 0);
      if (at === FAULT || window.bytes[at] !== LINE_FEED)
        throw readError('The saved records are damaged', 'Fetch them again.');
    }
  });
}

async function edited(stored: readonly Stored[], edit: Edit, spool: Spool): Promise<Stored> {
  const out = new SpoolWriter(spool, LINES_FILE_BYTES);
  const editor = new RecordEditor(edit, out);
  await eachRunOfLines(stored, spool, (window, end) => editor.copy(window.bytes, end));
  return out.close();
}

async function eachRunOfLines(
  stored: readonly Stored[],
  spool: Spool,
  visit: (window: ByteWindow, end: number) => void,
): Promise<void> {
  const window = new ByteWindow();
  for await (const block of spool.blocks(stored)) {
    const lastBreak = block.lastIndexOf(LINE_FEED);
    const end = window.end + lastBreak + 1;
    window.append(block);
    if (lastBreak < 0) continue;
    visit(window, end);
    window.consume(end);
  }
}

/** DuckDB sizes each thread's buffer by this, so it follows the longest line. */
function lineLimit(input: readonly Stored[]): number {
  return input.reduce((limit, { longestLine }) => Math.max(limit, longestLine), 2 ** 20);
}
