import { isSecretName } from '../../core/secrets.js';
import { type Column, type ColumnType, typeSql } from '../../duckdb/column-type.js';
import type { Database } from '../../duckdb/database.js';
import { foldName, quoteName, quoteString } from '../../duckdb/quote.js';

/** What a landed table's columns do not say of themselves. A path is written like `lines[].price`. */
export interface ColumnHistory {
  /** The paths that have never had a value, and so have only a stand-in for a type. */
  readonly untyped: readonly string[];
  /** The paths that the API no longer sent at the last sync. */
  readonly missing: readonly string[];
}

/** One difference between a landed table and a new load. A `conflict` is one that is not taken by default. */
export interface Change {
  readonly kind: 'added' | 'widened' | 'gone' | 'conflict';
  readonly text: string;
}

/** How a new load lands in a table. */
export interface Drift extends ColumnHistory {
  /** The query for the table's new rows. */
  readonly sql: string;
  readonly changes: readonly Change[];
}

/** A column, or something nested in one. */
interface Place {
  readonly path: string;
  /** Its value, as an expression over one row of the load. */
  readonly sql: string;
  /** A query for all its values in the load, as the column `v`. */
  readonly values: string;
  /** The landed table has no type for it yet. */
  readonly isNew: boolean;
}

/** An expression for a place's value, in the type that it lands as. */
type Landing = Pick<Place, 'sql'> & { readonly type: ColumnType };

/** In each list, a type can hold the values that the API could send in the types before it. */
const WIDENINGS = [
  ['TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'HUGEINT'],
  ['TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'DOUBLE', 'DECIMAL'],
  ['FLOAT', 'DOUBLE'],
  ['DATE', 'TIMESTAMP', 'TIMESTAMP_NS'],
  ['DATE', 'TIMESTAMPTZ'],
];
const SHOWN_CHARACTERS = 60;

/**
 * Compares a load, which is the query `rows` with `columns`, with the table that it replaces. Types are inferred from
 * values, so a load whose values all fit the landed type, such as a night of whole prices, is no change.
 */
export async function findDrift(
  database: Database,
  load: { readonly rows: string; readonly columns: readonly Column[]; readonly keys: readonly string[] },
  landed?: ColumnHistory & { readonly columns: readonly Column[] },
): Promise<Drift> {
  const comparison = new Comparison(database, landed ?? { untyped: [], missing: [] });
  const fields = await comparison.fields(landed?.columns ?? load.columns, load.columns, (name) => ({
    path: name,
    sql: quoteName(name),
    values: `SELECT ${quoteName(name)} AS v FROM (${load.rows})`,
    isNew: !landed,
  }));
  const list = fields.map(({ name, sql }) => `${sql} AS ${quoteName(name)}`).join(', ');
  const { changes, untyped, missing } = comparison;
  // A notice of maintenance, say, must not take the place of the records.
  const own = (landed?.columns ?? []).filter(({ name }) => !load.keys.includes(name) && !untyped.has(name));
  if (own.length > 0 && own.every(({ name }) => missing.includes(name)))
    changes.push({ kind: 'conflict', text: 'the response has none of its columns' });
  return { sql: `SELECT ${list} FROM (${load.rows})`, changes, untyped: [...untyped], missing };
}

class Comparison {
  readonly changes: Change[] = [];
  readonly missing: string[] = [];
  readonly untyped: Set<string>;

  constructor(
    readonly database: Database,
    readonly history: ColumnHistory,
  ) {
    this.untyped = new Set(history.untyped);
  }

  /** The landed fields keep their order and spelling, and new ones follow. DuckDB ignores the case of ASCII letters. */
  async fields(
    landed: readonly Column[],
    loaded: readonly Column[],
    placeOf: (name: string) => Place,
  ): Promise<(Column & Landing)[]> {
    const unmatched = new Map(loaded.map(({ name, type }) => [foldName(name), { name, type }]));
    const fields: (Column & Landing)[] = [];
    for (const { name, type } of landed) {
      const [place, match] = [placeOf(name), unmatched.get(foldName(name))];
      unmatched.delete(foldName(name));
      if (!match) this.missing.push(place.path);
      if (!match && !this.history.missing.includes(place.path)) this.#tell('gone', `${place.path} is gone`);
      const landing = match ? await this.#compare(type, match.type, place) : { type, sql: `NULL::${typeSql(type)}` };
      fields.push({ name, ...landing });
    }
    for (const { name, type } of unmatched.values()) {
      const place = { ...placeOf(name), isNew: true };
      this.#tell('added', `${place.path} is new`);
      fields.push({ name, ...(await this.#compare(type, type, place)) });
    }
    return fields;
  }

  async #compare(landed: ColumnType, loaded: ColumnType, place: Place): Promise<Landing> {
    const nested = await this.#compareParts(landed, loaded, place);
    if (!nested) return this.#compareWhole(landed, loaded, place);
    return typeSql(nested.type) === typeSql(loaded) ? { type: loaded, sql: place.sql } : nested;
  }

  /** Undefined unless both are structs, lists or maps. */
  async #compareParts(landed: ColumnType, loaded: ColumnType, place: Place): Promise<Landing | undefined> {
    const { path, sql, values, isNew } = place;
    const item = `item_${path.length}`;
    const items = (list: string): Place => ({
      path: `${path}[]`,
      sql: item,
      values: `SELECT unnest(${list}) AS v FROM (${values})`,
      isNew,
    });
    if (landed.kind === 'list' && loaded.kind === 'list') {
      const element = await this.#compare(landed.element, loaded.element, items('v'));
      const type = { ...loaded, element: element.type };
      return { type, sql: `list_transform(${sql}, lambda ${item}: ${element.sql})` };
    }
    if (landed.kind === 'map' && loaded.kind === 'map') {
      const value = await this.#compare(landed.value, loaded.value, items('map_values(v)'));
      const converted = `list_transform(map_values(${sql}), lambda ${item}: ${value.sql})`;
      return { type: { ...loaded, value: value.type }, sql: `map(map_keys(${sql}), ${converted})` };
    }
    if (landed.kind !== 'struct' || loaded.kind !== 'struct') return undefined;
    const fields = await this.fields(landed.fields, loaded.fields, (name) => ({
      path: `${path}.${name}`,
      sql: `struct_extract(${sql}, ${quoteString(name)})`,
      values: `SELECT struct_extract(v, ${quoteString(name)}) AS v FROM (${values})`,
      isNew,
    }));
    const struct = fields.map((field) => `${quoteName(field.name)}: ${field.sql}`).join(', ');
    return { type: { kind: 'struct', fields }, sql: `CASE WHEN ${sql} IS NOT NULL THEN {${struct}} END` };
  }

  async #compareWhole(landed: ColumnType, loaded: ColumnType, place: Place): Promise<Landing> {
    const { path, sql } = place;
    const [from, to] = [typeSql(landed), typeSql(loaded)];
    const wasUntyped = this.untyped.has(path) || (place.isNew && /^(?:VARCHAR|JSON)$/.test(to));
    if (from === to && !wasUntyped) return { type: loaded, sql };
    const example = await this.#findValue(place, to === 'JSON' ? "v::VARCHAR NOT IN ('{}', '[]', 'null')" : 'true');
    if (example === undefined) {
      if (wasUntyped) this.untyped.add(path);
      return { type: landed, sql: from === to ? sql : `TRY_CAST(${sql} AS ${from})` };
    }
    this.untyped.delete(path);
    if (from === to) return { type: loaded, sql };

    if (wasUntyped) this.#tell('widened', `${path} has its first values, and is ${to}`);
    else if (widens(landed, loaded)) this.#tell('widened', `${path} widens from ${from} to ${to}`);
    else if (from === 'JSON') return { type: landed, sql: `to_json(${sql})` };
    else {
      // A double is cast by way of its text, which has no more digits than the API sent.
      const fitted = (value: string): string => `TRY_CAST(${value}::VARCHAR AS ${from})`;
      const mayFit = widens(loaded, landed) || (from === 'VARCHAR' && to === 'DATE');
      const isLost = mayFit ? `TRY_CAST(${fitted('v')} AS ${to}) IS DISTINCT FROM v` : `${fitted('v')} IS NULL`;
      const misfit = await this.#findValue(place, isLost);
      if (mayFit && misfit === undefined) return { type: landed, sql: fitted(`(${sql})`) };
      const shown = isSecretName(path.replace(/.*\./s, '')) ? '***' : (misfit ?? example);
      this.#tell('conflict', `${path} changes from ${from} to ${to}, with values such as ${shown}`);
    }
    return this.#compare(loaded, loaded, { ...place, isNew: true });
  }

  /** A value that is not NULL and meets `condition`, as JSON for a message. */
  async #findValue({ values }: Place, condition: string): Promise<string | undefined> {
    const [[value] = []] = await this.database.rows(
      `SELECT to_json(v)::VARCHAR FROM (SELECT v FROM (${values}) WHERE v IS NOT NULL AND ${condition} LIMIT 1)`,
    );
    return value && value.length > SHOWN_CHARACTERS ? `${value.slice(0, SHOWN_CHARACTERS)}…` : (value ?? undefined);
  }

  #tell(kind: Change['kind'], text: string): void {
    this.changes.push({ kind, text });
  }
}

function widens(from: ColumnType, to: ColumnType): boolean {
  if (from.kind !== 'scalar' || to.kind !== 'scalar') return false;
  if (from.name === 'DECIMAL' && to.name === 'DECIMAL')
    return [0, 1].every((index) => Number(from.parameters?.[index]) <= Number(to.parameters?.[index]));
  return WIDENINGS.some((names) => names.includes(from.name) && names.indexOf(from.name) < names.indexOf(to.name));
}
