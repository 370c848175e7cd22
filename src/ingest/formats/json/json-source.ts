import { typeSql } from '../../../duckdb/column-type.js';
import { quoteName, quoteString } from '../../../duckdb/quote.js';
import { rowGroupSize } from '../../convert/row-groups.js';
import { countRows, type Records } from '../../part.js';
import { readError } from '../../read-error.js';
import type { Spool, Stored } from '../../spool/spool.js';
import { asFiles, LINES_FILE_BYTES } from '../../spool/spool-writer.js';
import { isScalar, readFiles, type SpooledTable, type TypingContext } from '../../spooled-table.js';
import { applyDateFormat } from '../../typing/date-format.js';
import { TypingNotes } from '../../typing/typing-notes.js';
import { INFINITE, NAN, OBJECT } from '../../typing/value-kinds.js';
import { editOfFields, type FieldPlan, type PlanContext, planColumns } from './column-plan.js';
import { flattened } from './flatten.js';
import { splitKinds } from './placeholders.js';
import { editValue, type ValueEdit } from './record-editor.js';
import { eachRunOfLines, rewrite } from './rewrite.js';
import { Shape } from './tokens/shape.js';
import { FAULT, LINE_FEED } from './tokens/syntax.js';
import { ValueScanner } from './tokens/value-scanner.js';
import type { RecordWriter } from './walk/record-writer.js';

/** `learnt` is the shape of the first part, which then need not be scanned again. */
export async function jsonSource(
  parts: readonly Records[],
  context: TypingContext,
  learnt?: Shape,
): Promise<SpooledTable> {
  const { spool } = context;
  const stored = parts.map((part) => part.stored);
  const shape = learnt ?? Shape.ofRecords();
  await learn(shape, learnt ? stored.slice(1) : stored, spool);
  const { objects, plans, edit } = planRecords(shape, context);
  const rows = countRows(parts);
  if (plans.length === 0) return { from: `range(${rows})`, columns: [] };

  const input = edit ? [await rewrite(stored, spool, (draft, at) => editValue(draft, at, edit))] : stored;
  const rowBytes = input.reduce((sum, { length }) => sum + length, 0) / rows;
  const files = await asFiles(input, spool, fileBytes(plans, rowBytes));
  const longestLine = input.reduce((most, each) => Math.max(most, each.longestLine), 0);
  // A dateformat is for the columns that FLATTEN makes, too.
  const source = flattened(tableOf(files, { objects, plans }, rowBytes, longestLine), context);
  const texts = source.columns.filter(({ type, untyped }) => isScalar(type, 'VARCHAR') && !untyped);
  const dates = await applyDateFormat(source.from, texts, context);
  return { ...source, columns: source.columns.map((column) => dates.get(column.name) ?? column) };
}

/** How some files of a response would be read if it ended here. Nothing if they would be rewritten first. */
export function draftJson(files: readonly string[], { shape, rows, out }: RecordWriter): SpooledTable | undefined {
  const plan = planRecords(shape.copy(), { declared: [], notes: new TypingNotes() });
  const rowBytes = out.length / rows;
  if (plan.edit || plan.plans.length === 0 || fileBytes(plan.plans, rowBytes) < LINES_FILE_BYTES) return undefined;
  return tableOf(files, plan, rowBytes, out.longestLine);
}

interface RecordPlan {
  readonly objects: boolean;
  readonly plans: readonly FieldPlan[];
  readonly edit?: ValueEdit;
}

function planRecords(shape: Shape, context: PlanContext): RecordPlan {
  // A table needs a column to have rows, so records without a single key are values.
  const { kinds, placeholders } = splitKinds(shape);
  const objects = kinds === OBJECT && (shape.fields !== undefined || context.declared.length > 0);
  const plans = planColumns(shape, objects, context);
  // `read_json` takes NaN and Infinity inside a record, but not as a line of their own.
  const quoting: ValueEdit | undefined = shape.kinds & (NAN | INFINITE) ? { kind: 'text' } : undefined;
  const edit = objects ? editOfFields(plans) : (plans[0]?.edit ?? quoting);
  return { objects, plans, edit: objects && placeholders.length > 0 ? { kind: 'null', placeholders, edit } : edit };
}

function tableOf(files: readonly string[], plan: RecordPlan, rowBytes: number, longestLine: number): SpooledTable {
  const { objects, plans } = plan;
  const types = plans.map(({ name, read }) => `${quoteString(name)}: ${quoteString(typeSql(read))}`);
  const settings = [
    `format = 'newline_delimited', records = ${objects}, compression = 'uncompressed', hive_partitioning = false`,
    // DuckDB sizes each thread's buffer by this, so it follows the longest line.
    `maximum_object_size = ${Math.max(longestLine, 2 ** 20)}, columns = {${types.join(', ')}}`,
  ];
  const columns = plans.map(({ name, type, read, untyped }) => {
    const sql = typeSql(type) === typeSql(read) ? quoteName(name) : `CAST(${quoteName(name)} AS ${typeSql(type)})`;
    return { name, type, sql, untyped };
  });
  return { ...readFiles('read_json', files, settings), columns, rowGroupSize: rowGroupSize(rowBytes, leaves(plans)) };
}

/** A sparse record takes room in every column, so fewer of them fit in the same memory. */
function fileBytes(plans: readonly FieldPlan[], rowBytes: number): number {
  return Math.min(LINES_FILE_BYTES, Math.ceil(rowBytes * rowGroupSize(0, leaves(plans))));
}

function leaves(plans: readonly FieldPlan[]): number {
  return plans.reduce((sum, plan) => sum + plan.leaves, 0);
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
