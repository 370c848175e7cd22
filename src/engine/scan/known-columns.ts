// What a web table remembers of its columns, so that a small or empty result has them all.

import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { cacheKey, isKey } from '../../cache/key.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../../core/files/private-files.js';
import { type ColumnType, typeSql } from '../../duckdb/column-type.js';
import type { DeclaredColumn, SourceSpec, Value } from '../../transpile/plan.js';
import type { Services } from '../services.js';

export interface KnownColumn {
  readonly name: string;
  /** Absent while the column has only been NULL. */
  readonly type?: ColumnType;
}

export interface KnownColumns {
  readonly columns: readonly KnownColumn[];
  /** They are those of the whole table. */
  readonly isWhole?: boolean;
  /** Columns that only a lookup's record has had. */
  readonly extras?: readonly string[];
  /** For a table with a lookup, the columns that have a value in each of the list's first rows. */
  readonly filled?: readonly string[];
}

/** Undefined for a column that has only been NULL. */
export type FoundType = ColumnType | 'absent' | undefined;

type MemoryServices = Pick<Services, 'settings' | 'definitions'>;

const FORMAT = 1;

export function recallColumns(spec: SourceSpec, { settings, definitions }: MemoryServices): KnownColumns | undefined {
  const key = keyOf(spec);
  const read = (): string | undefined =>
    settings.cache.enabled ? readFileSync(pathOf(key, settings), 'utf8') : definitions.columns.get(key);
  const known = ifPossible(() => JSON.parse(read() ?? '{}'));
  return known?.format === FORMAT && Array.isArray(known.columns) ? known : undefined;
}

/** The keys, and then the remembered columns or else the documented ones. */
export function listColumns(spec: SourceSpec, services: MemoryServices): DeclaredColumn[] {
  const recalled = recallColumns(spec, services)?.columns;
  const known = recalled?.map(({ name, type }) => ({ name, type: type ? typeSql(type) : 'VARCHAR' }));
  const all = [...(spec.keys?.columns ?? []), ...(known ?? spec.documented ?? [])];
  return [...new Map(all.map((column) => [column.name.toLowerCase(), column])).values()];
}

export function rememberColumns(spec: SourceSpec, known: KnownColumns, services: MemoryServices): void {
  const { settings, definitions } = services;
  const [key, text] = [keyOf(spec), JSON.stringify({ ...known, format: FORMAT })];
  if (isDeepStrictEqual(JSON.parse(text), recallColumns(spec, services))) return;
  definitions.columns.set(key, text);
  if (!settings.cache.enabled) return;
  const [path, draft] = [pathOf(key, settings), `${pathOf(key, settings)}.${crypto.randomUUID()}`];
  // The cache says so itself when it cannot be written, and the next run learns the columns again.
  ifPossible(() => {
    inFolderOf(draft, () => writeFileSync(draft, text, { mode: FILE_MODE }));
    renameSync(draft, path);
  });
}

/** All that decides a table's columns. A description or a WHEN does not. */
function keyOf({ url, params, headers, body, read, statusColumn, keys }: SourceSpec): string {
  const filled = (value?: Value): unknown =>
    value?.kind === 'text' ? value.text : [value?.written, value?.edits.map(({ text }) => text)];
  const shaping = [...params, ...headers.filter(({ name }) => /^accept|version/i.test(name))];
  const named = shaping.map(({ name, value }) => [name, filled(value)]);
  return cacheKey([filled(url), named, filled(body), JSON.stringify([read, statusColumn, keys?.columns])]);
}

export function forgetColumns(settings: Services['settings']): void {
  const keys = readdirSync(dirname(pathOf('', settings))).map((name) => name.slice(0, 64));
  for (const key of keys.filter(isKey)) rmSync(pathOf(key, settings), { force: true });
}

function pathOf(key: string, { cache }: Services['settings']): string {
  return join(cache.directory, 'columns', `${key}.json`);
}

/** The type of a column, or of a field within one. */
export function typeAt({ columns }: KnownColumns, [name, ...fields]: readonly string[]): FoundType {
  const column = columns.find((each) => each.name.toLowerCase() === name?.toLowerCase());
  if (!column || fields.length === 0) return column ? column.type : 'absent';
  return column.type?.kind === 'struct' ? typeAt({ columns: column.type.fields }, fields) : column.type && 'absent';
}

/** The columns of both, the known first. */
export function mergeColumns<Column extends KnownColumn>(
  known: readonly Column[],
  found: readonly Column[],
  isNested = false,
  trustsText = false,
): Column[] {
  const same = (among: readonly Column[], { name }: Column): Column | undefined =>
    among.find((each) => each.name.toLowerCase() === name.toLowerCase());
  const merged = known.map((column) => {
    const [old, type] = [column.type, same(found, column)?.type];
    return { ...column, type: type && old ? mergeTypes(old, type, isNested, trustsText) : (type ?? old) };
  });
  return [...merged, ...found.filter((column) => !same(known, column))];
}

/**
 * The type that the rows behind both would have together, and where that is not sure, the one found. Within a column, a
 * field that is always NULL and a list that is always empty are read as text, so there text is not trusted.
 */
function mergeTypes(known: ColumnType, found: ColumnType, isNested: boolean, trustsText: boolean): ColumnType {
  if (known.kind === 'struct' && found.kind === 'struct')
    return { kind: 'struct', fields: mergeColumns(known.fields, found.fields, true, trustsText) };
  if (known.kind === 'list' && found.kind === 'list')
    return { kind: 'list', element: mergeTypes(known.element, found.element, true, trustsText) };
  if (found.kind !== 'scalar') return found;
  if (isNested && !trustsText && /^(?:VARCHAR|JSON)$/.test(found.name)) return known;
  const pair = `${known.kind === 'scalar' && known.name} ${found.name}`;
  const isWider = /^(?:(?:DOUBLE|DECIMAL|U?HUGEINT) U?BIGINT|TIMESTAMP.* DATE)$/.test(pair);
  return isWider || (!isNested && /^VARCHAR (?:BIGINT|DATE|BOOLEAN)$/.test(pair)) ? known : found;
}
