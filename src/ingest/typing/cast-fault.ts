import { type ColumnType, typeSql } from '../../duckdb/column-type.js';

/** `changed` is refused. `rounded` is a fraction in a float, which is what that type was asked for. */
type Fault = 'changed' | 'rounded';

const NONE = 'CAST(NULL AS VARCHAR)';

/** An expression for a piece of text in `sql` that a cast to `type` would not keep, or NULL. Its leaves are text. */
export function castFault(sql: string, type: ColumnType, fault: Fault, depth = 0): string {
  const inList = (list: string, element: ColumnType): string =>
    `list_any_value(list_transform(${list}, lambda e${depth}: ${castFault(`e${depth}`, element, fault, depth + 1)}))`;
  switch (type.kind) {
    case 'list': {
      const inner = inList(sql, type.element);
      if (type.size === undefined || fault === 'rounded') return inner;
      return `CASE WHEN len(${sql}) <> ${type.size} THEN CAST(${sql} AS VARCHAR) ELSE ${inner} END`;
    }
    case 'map':
      return `coalesce(${inList(`map_keys(${sql})`, type.key)}, ${inList(`map_values(${sql})`, type.value)})`;
    case 'struct': {
      const fields = type.fields.map((field, index) =>
        castFault(`struct_extract_at(${sql}, ${index + 1})`, field.type, fault, depth),
      );
      return `coalesce(${fields.join(', ')})`;
    }
    case 'union':
    case 'scalar': {
      const name = type.kind === 'scalar' ? type.name : 'UNION';
      const value = `TRY_CAST(${sql} AS ${typeSql(type)})`;
      const isFloat = name === 'DOUBLE' || name === 'FLOAT';
      if (name === 'VARCHAR' || name === 'JSON' || (fault === 'rounded' && !isFloat)) return NONE;
      const wrong = fault === 'rounded' ? digitsDiffer(sql, value) : `${value} IS NULL OR ${changes(sql, value, name)}`;
      return `CASE WHEN ${wrong} THEN ${sql} END`;
    }
  }
}

/** Whether a cast that succeeded has changed the value. */
function changes(text: string, value: string, name: string): string {
  if (name === 'DOUBLE' || name === 'FLOAT') {
    const lost = `regexp_full_match(trim(${text}), '[-+]?\\d+') OR ${value} = 0 OR NOT isfinite(${value})`;
    return `(${digitsDiffer(text, value)} AND (${lost}))`;
  }
  if (/INT$|INTEGER|DECIMAL|BIGNUM/.test(name)) return digitsDiffer(text, value);
  const fraction = (sql: string): string => `rtrim(regexp_extract(${sql}, ':\\d\\d\\.(\\d+)', 1), '0')`;
  const fractionLost = `${fraction(text)} <> ${fraction(`CAST(${value} AS VARCHAR)`)}`;
  if (name === 'DATE' || name.startsWith('TIMESTAMP')) {
    // The session is in UTC, so this finds a dropped time of day as well as a dropped offset.
    const instant = `CAST(CAST(${value} AS VARCHAR) AS TIMESTAMPTZ) IS DISTINCT FROM TRY_CAST(${text} AS TIMESTAMPTZ)`;
    return `(CAST(${value} AS VARCHAR) <> ${text} AND (${fractionLost} OR ${instant} OR NOT regexp_matches(${text}, '^\\s*-?(\\d{4}|(?i)inf)')))`;
  }
  if (!name.startsWith('TIME')) return name === 'INTERVAL' ? fractionLost : 'false';
  const zoneLost = name === 'TIMETZ' ? 'false' : `regexp_matches(${text}, ':.*[-+][0:]*[1-9]')`;
  return `(${fractionLost} OR ${zoneLost} OR regexp_matches(${text}, '\\d-\\d+-\\d'))`;
}

/** Rounding always changes the significant digits, and nothing else does. */
function digitsDiffer(text: string, value: string): string {
  const digits = (sql: string): string => `trim(regexp_replace(${sql}, '[eE].*|\\D', '', 'g'), '0')`;
  const back = `CAST(${value} AS VARCHAR)`;
  return `CASE WHEN ${back} = ${text} THEN false ELSE ${digits(text)} <> ${digits(back)} END`;
}
