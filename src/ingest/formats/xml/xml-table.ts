import type { ColumnType } from '../../../duckdb/column-type.js';
import { foldName, quoteName, quoteString } from '../../../duckdb/quote.js';
import { countRows, type Records } from '../../part.js';
import type { Stored } from '../../spool/spool.js';
import { asFiles, LINES_FILE_BYTES } from '../../spool/spool-writer.js';
import { isScalar, readFiles, type SpooledTable, type TypingContext, VARCHAR } from '../../spooled-table.js';
import { chooseReading, declaredReading, weighEvidence } from '../../typing/column-reading.js';
import { applyDateFormat } from '../../typing/date-format.js';
import { TypingNotes } from '../../typing/typing-notes.js';
import { jsonSource } from '../json/json-source.js';
import { eachRunOfLines, rewrite } from '../json/rewrite.js';
import { FieldProfile } from './field-profile.js';
import { typeRecord } from './typed-writer.js';
import { TEXT_KEY } from './xml-node.js';

/** A field that holds text, the column that it is in, and the type that COLUMNS gives it. */
interface TextField {
  readonly field: FieldProfile;
  readonly keys: readonly string[];
  readonly declared?: ColumnType;
}

/** Gives each field one shape and one type in all records, and then reads them as the JSON that they are. */
export async function xmlTable(parts: readonly Records[], context: TypingContext): Promise<SpooledTable> {
  const { spool, options, notes } = context;
  const stored = parts.map((part) => part.stored);
  const record = new FieldProfile('');
  await eachRunOfLines(stored, spool, ({ bytes }, end) => {
    for (let at = 0; at < end; ) at = record.learn(bytes, at) + 1;
  });
  // Records that are only text make one column, named after their element.
  const [element = TEXT_KEY] = parts.flatMap(({ layout }) => (layout.kind === 'xml' ? layout.element : []));
  const table = new FieldProfile('');
  if (record.fields.size === 0) table.fields.set(element, record);
  const columns = record.fields.size === 0 ? table : record;

  const texts = textFields(columns, [], { kind: 'struct', fields: context.declared });
  const profiles = texts.map(({ field }) => field.cells);
  const evidence = weighEvidence(profiles, 'text', options);
  const dated = columns === record ? await datedColumns(texts, stored, context) : new Set();
  for (const { field, declared } of texts) {
    if (dated.has(field)) continue;
    field.reading = declared ? declaredReading(field.cells, evidence, declared) : chooseReading(field.cells, evidence);
    field.isUnquoted = !isScalar(field.reading.type, 'VARCHAR', 'DATE', 'TIMESTAMP', 'TIMESTAMPTZ');
  }

  const column = columns === record ? undefined : element;
  const typed = await rewrite(stored, spool, (draft, at) => typeRecord(draft, at, record, column));
  for (const { field, keys } of texts) {
    for (const remark of field.reading.notes) notes.add(remark, keys[0] ?? '', keys.join('.'));
  }
  return jsonSource([{ layout: { kind: 'json' }, rows: countRows(parts), stored: typed, notices: [] }], context);
}

function textFields(field: FieldProfile, keys: readonly string[], type: ColumnType | undefined): TextField[] {
  const declared = type?.kind === 'list' ? type.element : type;
  // A declared list or object is one even where these responses never show it.
  field.isList ||= type?.kind === 'list';
  if (field.hasText && declared?.kind === 'struct' && keys.length > 0) field.field(TEXT_KEY);
  if (field.fields.size === 0) return [{ field, keys, declared }];
  if (field.hasText) field.field(TEXT_KEY);
  return [...field.fields].flatMap(([key, inner]) => {
    const named = declared?.kind === 'struct' && declared.fields.find(({ name }) => foldName(name) === foldName(key));
    // Inside a column that is declared as text, nothing is converted.
    const inherited = declared && isScalar(declared, 'VARCHAR') ? declared : undefined;
    return textFields(inner, [...keys, key], named ? named.type : inherited);
  });
}

/** The columns that fit the `dateformat` option, which must stay text until it is applied. */
async function datedColumns(
  texts: readonly TextField[],
  stored: readonly Stored[],
  context: TypingContext,
): Promise<Set<FieldProfile>> {
  const plain = texts.filter(({ field, keys }) => keys.length === 1 && !field.isList && field.hasText);
  const byName = new Map(plain.map(({ field }) => [foldName(field.key), field]));
  if (context.options.dateformat === undefined || byName.size === 0) return new Set();
  const fields = [...byName.values()];
  const longestLine = stored.reduce((most, each) => Math.max(most, each.longestLine), 2 ** 20);
  const { from } = readFiles('read_json', await asFiles(stored, context.spool, LINES_FILE_BYTES), [
    `format = 'newline_delimited', records = true, compression = 'uncompressed', hive_partitioning = false`,
    `maximum_object_size = ${longestLine}, ignore_errors = true`,
    `columns = {${fields.map(({ key }) => `${quoteString(key)}: 'VARCHAR'`).join(', ')}}`,
  ]);
  const columns = fields.map(({ key }) => ({ name: key, type: VARCHAR, sql: quoteName(key) }));
  const dates = await applyDateFormat(from, columns, { ...context, notes: new TypingNotes() });
  return new Set(fields.filter(({ key }) => dates.has(key)));
}
