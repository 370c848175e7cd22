import { type Column, type ColumnType, typeSql } from './column-type.js';
import { quoteName, quoteString } from './quote.js';

const KEPT = new Set(
  `BOOLEAN TINYINT SMALLINT INTEGER BIGINT UTINYINT USMALLINT UINTEGER UBIGINT FLOAT DOUBLE DECIMAL DATE TIME TIME_NS
   TIMESTAMP TIMESTAMP_NS TIMESTAMPTZ UUID VARCHAR JSON BLOB`.split(/\s+/),
);

/** Parquet changes these, and their text is exact in every time zone. */
const AS_TEXT = new Set('HUGEINT UHUGEINT BIGNUM TIMESTAMP_S TIMESTAMP_MS TIMETZ BIT ENUM'.split(' '));

interface Codec {
  store(sql: string): string;
  restore(sql: string): string;
}

/** DuckDB cannot parse its own text for the longest intervals, so they are kept as their three counts. */
const INTERVAL: Codec = {
  store: (sql: string): string => {
    const part = (name: string): string => `date_part('${name}', ${sql})`;
    const microseconds = `${part('hour')} * 3600000000 + ${part('minute')} * 60000000 + ${part('microsecond')}`;
    return unlessNull(sql, `[${part('year')} * 12 + ${part('month')}, ${part('day')}, ${microseconds}]`);
  },
  restore: (sql: string): string =>
    `(to_months(CAST(${sql}[1] AS INTEGER)) + to_days(CAST(${sql}[2] AS INTEGER)) + to_microseconds(${sql}[3]))`,
};

const CODECS: Readonly<Record<string, Codec>> = {
  INTERVAL,
  // Nested, it would come back as a BLOB.
  GEOMETRY: { store: (sql) => `st_aswkb(${sql})`, restore: (sql) => `st_geomfromwkb(${sql})` },
};

/** An expression whose value survives Parquet exactly, or undefined for a type that cannot be kept. */
export function storeExpression(sql: string, type: ColumnType): string | undefined {
  return storable(type) ? store(sql, type, 0) : undefined;
}

function storable(type: ColumnType): boolean {
  if (type.kind === 'scalar') return KEPT.has(type.name) || AS_TEXT.has(type.name) || type.name in CODECS;
  return children(type).every(storable);
}

function kept(type: ColumnType): boolean {
  if (type.kind === 'scalar') return KEPT.has(type.name);
  if (type.kind === 'union' || (type.kind === 'list' && type.size !== undefined)) return false;
  if (type.kind === 'struct' && isUnnamed(type.fields)) return false;
  return children(type).every(kept);
}

function children(type: Exclude<ColumnType, { kind: 'scalar' }>): ColumnType[] {
  if (type.kind === 'list') return [type.element];
  return type.kind === 'map' ? [type.key, type.value] : type.fields.map((field) => field.type);
}

function isUnnamed(fields: readonly Column[]): boolean {
  return fields[0]?.name === '';
}

function store(sql: string, type: ColumnType, depth: number): string {
  if (kept(type)) return sql;
  const inner = (value: string, child: ColumnType): string => store(value, child, depth + 1);
  switch (type.kind) {
    case 'scalar':
      return CODECS[type.name]?.store(sql) ?? `CAST(${sql} AS VARCHAR)`;
    case 'list':
      return eachElement(sql, depth, (element) => inner(element, type.element));
    case 'map':
      return eachEntry(sql, type, depth, inner);
    case 'struct': {
      const values = type.fields.map((field, index) => inner(`struct_extract_at(${sql}, ${index + 1})`, field.type));
      return unlessNull(sql, numbered(values));
    }
    case 'union': {
      const values = type.fields.map((field) => inner(`union_extract(${sql}, ${quoteString(field.name)})`, field.type));
      return unlessNull(sql, numbered([...values, `CAST(union_tag(${sql}) AS VARCHAR)`]));
    }
  }
}

/** The inverse of `storeExpression`, giving the very same type. It is `sql` itself where nothing is needed. */
export function restoreExpression(sql: string, type: ColumnType, depth = 0): string {
  if (kept(type)) return sql;
  const inner = (value: string, child: ColumnType): string => restoreExpression(value, child, depth + 1);
  const member = (index: number): string => `struct_extract_at(${sql}, ${index + 1})`;
  switch (type.kind) {
    case 'scalar':
      return CODECS[type.name]?.restore(`(${sql})`) ?? `CAST(${sql} AS ${typeSql(type)})`;
    case 'list': {
      const list = eachElement(sql, depth, (element) => inner(element, type.element));
      return type.size === undefined ? list : `CAST(${list} AS ${typeSql(type)})`;
    }
    case 'map':
      return eachEntry(sql, type, depth, inner);
    case 'struct': {
      const values = type.fields.map((field, index) => inner(member(index), field.type));
      const named = type.fields.map((field, index) => `${quoteString(field.name)}: ${values[index]}`);
      return onlyIfPresent(sql, isUnnamed(type.fields) ? `row(${values.join(', ')})` : `{${named.join(', ')}}`);
    }
    case 'union': {
      const choices = type.fields.map((field, index) => {
        const value = `union_value(${quoteName(field.name)} := ${inner(member(index), field.type)})`;
        return `${quoteString(field.name)}: CAST(${value} AS ${typeSql(type)})`;
      });
      return `map_extract_value(MAP {${choices.join(', ')}}, ${member(type.fields.length)})`;
    }
  }
}

function numbered(values: readonly string[]): string {
  return `{${values.map((value, index) => `f${index}: ${value}`).join(', ')}}`;
}

function unlessNull(sql: string, value: string): string {
  return `CASE WHEN (${sql}) IS NOT NULL THEN ${value} END`;
}

/** As `unlessNull`, for a value that may hold a fixed ARRAY, which CASE refuses. */
function onlyIfPresent(sql: string, value: string): string {
  return `list_extract([${value}], CASE WHEN (${sql}) IS NOT NULL THEN 1 END)`;
}

function eachElement(sql: string, depth: number, change: (element: string) => string): string {
  const element = `sqlx_element_${depth}`;
  return `list_transform(${sql}, lambda ${element}: ${change(element)})`;
}

function eachEntry(
  sql: string,
  type: Extract<ColumnType, { kind: 'map' }>,
  depth: number,
  change: (value: string, type: ColumnType) => string,
): string {
  const entries = eachElement(`map_entries(${sql})`, depth, (entry) => {
    const key = change(`struct_extract_at(${entry}, 1)`, type.key);
    return `{key: ${key}, value: ${change(`struct_extract_at(${entry}, 2)`, type.value)}}`;
  });
  return `map_from_entries(${entries})`;
}
