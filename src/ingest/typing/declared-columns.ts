import type { ReadOptions } from '../../core/clauses/read-options.js';
import { SqlxError } from '../../core/error.js';
import { type Column, type ColumnType, typeSql } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { storeExpression } from '../../duckdb/parquet-types.js';
import { foldName, quoteName, quoteString } from '../../duckdb/quote.js';
import { excerpt, readError, reworded } from '../read-error.js';
import { isScalar, type SpooledColumn, type SpooledTable, type TypingContext, VARCHAR } from '../spooled-table.js';
import { castFault } from './cast-fault.js';

/** Has DuckDB read the types of a COLUMNS clause. */
export async function resolveDeclared(columns: NonNullable<ReadOptions['columns']>, db: Database): Promise<Column[]> {
  const declared: Column[] = [];
  for (const { name, type } of columns) {
    const refuse = (reason: string): SqlxError =>
      new SqlxError('SQL', `COLUMNS (${name} ${type}) cannot be used: ${reason}`, {
        hint: 'Name each column once, with a DuckDB type such as VARCHAR, BIGINT, DECIMAL(18, 2) or DATE.',
      });
    if (name === '') throw refuse('the name is empty');
    const [column, extra] = await db.describe(`SELECT CAST(NULL AS ${type}\n)`).catch(reworded(refuse));
    if (!column || extra || storeExpression('', column.type) === undefined) throw refuse('that type cannot be stored');
    declared.push({ name, type: column.type });
  }
  return declared;
}

/** The source's columns with the declared ones cast or added. Throws if a cast would fail or change a value. */
export async function applyDeclared(table: SpooledTable, context: TypingContext): Promise<SpooledColumn[]> {
  const absent = new Map(context.declared.map((column) => [foldName(column.name), column]));
  const casts: { column: Column; text: string }[] = [];
  const columns = table.columns.map((found): SpooledColumn => {
    const { name } = found;
    const type = absent.get(foldName(name))?.type;
    absent.delete(foldName(name));
    if (!type) return found;
    if (found.untyped || typeSql(type) === typeSql(found.type))
      return { name, type, sql: `CAST(${found.sql} AS ${typeSql(type)})` };
    refuseLostFields(found.type, type, name);
    const text = `CAST(${found.sql} AS ${typeSql(withTextLeaves(type))})`;
    casts.push({ column: { name, type }, text });
    return { name, type, sql: `CAST(${text} AS ${typeSql(type)})` };
  });
  await checkCasts(casts, table.from, context);
  const added = [...absent.values()].map(({ name, type }) => ({ name, type, sql: `CAST(NULL AS ${typeSql(type)})` }));
  return [...columns, ...added];
}

async function checkCasts(
  casts: readonly { column: Column; text: string }[],
  from: string,
  context: TypingContext,
): Promise<void> {
  if (casts.length === 0) return;
  const db = await context.database();
  await db.run(`SET TimeZone = 'UTC'`);
  for (const { column, text } of casts) {
    const { name, type } = column;
    const refuse = (what: string): SqlxError =>
      readError(
        `The column ${excerpt(name)} ${what}`,
        `Declare a type that fits every value. COLUMNS (${excerpt(quoteName(name))} VARCHAR) keeps them as they are spelt.${optionHint(type)}`,
      );
    const sql = `SELECT any_value(${castFault('x', type, 'changed')}), any_value(${castFault('x', type, 'rounded')})
      FROM (SELECT ${text} AS x FROM ${from})`;
    const unreadable = reworded((complaint) =>
      refuse(`cannot be read as ${typeSql(type)}: ${excerpt(complaint, 200)}`),
    );
    const [[changed, rounded] = []] = await db.rows(sql).catch(unreadable);
    if (typeof changed === 'string') {
      throw refuse(`holds ${quoteString(excerpt(changed))}, which ${typeSql(type)} cannot keep unchanged`);
    }
    if (typeof rounded === 'string') context.notes.add('roundedAsDeclared', name);
  }
}

function optionHint(type: ColumnType): string {
  const name = type.kind === 'scalar' ? type.name : '';
  if (/^(DATE|TIMESTAMP)/.test(name)) return " FORMAT AUTO (dateformat = '%d/%m/%Y') names a spelling of dates.";
  return /DECIMAL|DOUBLE|FLOAT/.test(name)
    ? " In CSV, FORMAT CSV (decimal_separator = ',') names the decimal mark."
    : '';
}

function withTextLeaves(type: ColumnType): ColumnType {
  switch (type.kind) {
    case 'scalar':
      return isScalar(type, 'JSON') ? type : VARCHAR;
    case 'union':
      return VARCHAR;
    case 'list':
      return { kind: 'list', element: withTextLeaves(type.element) };
    case 'map':
      return { kind: 'map', key: withTextLeaves(type.key), value: withTextLeaves(type.value) };
    case 'struct':
      return { kind: 'struct', fields: type.fields.map(({ name, type }) => ({ name, type: withTextLeaves(type) })) };
  }
}

/** DuckDB's cast between structs drops the fields that the target lacks. */
function refuseLostFields(found: ColumnType, declared: ColumnType, label: string): void {
  if (found.kind === 'list' && declared.kind === 'list')
    refuseLostFields(found.element, declared.element, `${label}[]`);
  if (found.kind === 'map' && declared.kind === 'map') refuseLostFields(found.value, declared.value, `${label}[]`);
  if (found.kind !== 'struct' || declared.kind !== 'struct') return;
  for (const { name, type } of found.fields) {
    const target = declared.fields.find((field) => foldName(field.name) === foldName(name));
    if (!target) {
      throw readError(
        `The data has ${excerpt(`${label}.${name}`)}, which the STRUCT in COLUMNS would drop`,
        'Add the field to the STRUCT, or declare the column as JSON.',
      );
    }
    refuseLostFields(type, target.type, `${label}.${name}`);
  }
}
