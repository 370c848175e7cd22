// Recognises the tables that are not a plain list of objects.
import { type JsonPath, keyStep } from '../../../../core/json/json-path.js';
import type { JsonArray, JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { isEnvelopeMember } from '../../../../core/vocabulary/envelope.js';
import { isDataKey, isIdentity, isTitle } from '../../../../core/vocabulary/identity.js';
import { COLUMN_NAME_KEYS, isUsualColumn, isWrapperKey, namesColumns } from '../../../../core/vocabulary/lists.js';

const NAMES_DEPTH = 4;
/** Among this many keys, one may be spelt like an envelope's by chance. */
const MANY_KEYS = 16;

const isScalar = (value: JsonValue): boolean => 'text' in value;
const present = (values: Iterable<JsonValue>): JsonValue[] => [...values].filter(({ kind }) => kind !== 'null');

export function holdsObjects(value: JsonValue): boolean {
  return value.kind === 'array' && value.items.every(({ kind }) => kind === 'object');
}

/** The key under which each item has its record, as `node` in GraphQL's edges. Not if data would be lost beside it. */
export function wrappedKey({ items }: JsonArray): string | undefined {
  const objects = present(items);
  const [first] = objects;
  if (first?.kind !== 'object') return undefined;
  const named = [...first.members.keys()].filter((key) => !isWrapperKey(key) || key === '_source');
  const [key] = named;
  if (key === undefined || isDataKey(key)) return undefined;
  const wraps = (item: JsonValue): boolean =>
    item.kind === 'object' &&
    /object|null/.test(item.members.get(key)?.kind ?? '') &&
    [...item.members.keys()].every((other) => other === key || isWrapperKey(other));
  const holdsOne = objects.some((item) => item.kind === 'object' && item.members.get(key)?.kind === 'object');
  return holdsOne && objects.every(wraps) ? key : undefined;
}

/** `sure` when the keys are plainly ids or dates, and `likely` when only the values' likeness says that they are data. */
export function keyedByData({ members }: JsonObject): 'sure' | 'likely' | undefined {
  const keys = [...members.keys()];
  const values = present(members.values());
  const [first] = values;
  if (!first) return undefined;
  if (keys.every(isDataKey)) return values.every((value) => isScalar(value) === isScalar(first)) ? 'sure' : undefined;
  const areCodes = keys.length > 1 && keys.every((key) => /[\d:/]|^-|^[A-Z][A-Z._-]+$/.test(key));
  if (areCodes && values.every(holdsObjects)) return 'sure';
  if (
    first.kind !== 'object' ||
    (members.size < MANY_KEYS &&
      [...members].some(([key, value]) => /^[a-z_]+$/.test(key) && isEnvelopeMember(key, value)))
  )
    return undefined;
  const fields = [...first.members.keys()];
  // The outline keeps only the first few objects of a large map.
  const isAlike = (value: JsonValue): boolean =>
    value.kind === 'object' &&
    (value.members.size < value.length ||
      2 * fields.filter((field) => value.members.has(field)).length > Math.max(fields.length, value.length / 2));
  if (!values.every(isAlike)) return undefined;
  const namesItself = [...first.members.values()].some((value) => 'text' in value && value.text === keys[0]);
  if (namesItself || areCodes) return 'sure';
  return keys.length > 2 ? 'likely' : undefined;
}

/** The number of rows, if the object is lists of scalars of one length, with next to nothing beside them. */
export function parallelLength({ members }: JsonObject): number | undefined {
  const lists = [...members.values()].filter((value) => value.kind === 'array');
  const length = lists[0]?.length;
  if (lists.length < 2 || !lists.every((list) => list.length === length && list.items.every(isScalar)))
    return undefined;
  const others = [...members].filter(([key, value]) => value.kind !== 'array' && !isEnvelopeMember(key, value));
  if (others.some(([key, value]) => isIdentity(key, value) || isTitle(key, value))) return undefined;
  return others.length <= (lists.length > 2 ? 1 : 0) ? length : undefined;
}

/** The name in an entry of a list of columns: the text itself, or what a description gives. */
export function columnName(entry: JsonValue): string | undefined {
  if (entry.kind !== 'object') return entry.kind === 'string' ? entry.text : undefined;
  const texts = [...entry.members].flatMap(([key, value]) => (value.kind === 'string' ? { key, ...value } : []));
  return COLUMN_NAME_KEYS.flatMap((pattern) => texts.filter(({ key }) => pattern.test(key)))[0]?.text;
}

/** Where the names of these rows' columns are: the nearest list of names that fits their width. */
export function findNames(root: JsonValue, rowsPath: JsonPath, rows: JsonArray): JsonPath | undefined {
  const width = Math.max(...rows.items.map((row) => ('length' in row ? row.length : 0)));
  const search = (value: JsonValue, path: JsonPath, depth: number): JsonPath[] => {
    if (value.kind !== 'object' || depth > NAMES_DEPTH) return [];
    return [...value.members].flatMap(([key, member]) => {
      const inner: JsonPath = [...path, keyStep(key)];
      if (member.kind !== 'array') return search(member, inner, depth + 1);
      // Rows may leave out their last empty cells.
      const fits = member.length === width || (member.length > width && /^(?:col|head)/i.test(key));
      return fits && namesColumns(key) && member.items.every((item) => columnName(item) !== undefined) ? [inner] : [];
    });
  };
  const ancestors = [root];
  for (const step of rowsPath.slice(0, -1)) {
    const parent = ancestors.at(-1);
    const child = parent?.kind === 'object' && step.kind === 'key' ? parent.members.get(step.key) : undefined;
    ancestors.push(child ?? ((parent as JsonArray).items[0] as JsonValue));
  }
  const byNearness = ancestors.map((value, depth) => search(value, rowsPath.slice(0, depth), 0)).reverse();
  return byNearness.flatMap((paths) => paths.sort((one, other) => one.length - other.length))[0];
}

/** Whether the first of these arrays names the columns of the rest. It is `possible` when all are words alike. */
export function headerRow({ items }: JsonArray): 'sure' | 'possible' | undefined {
  const [first, ...rest] = items.filter((row) => row.kind === 'array');
  if (!first || first.length === 0 || rest.some(({ length }) => length > first.length)) return undefined;
  const names = first.items.map((cell) => (cell.kind === 'string' ? cell.text : undefined));
  const columns = names.map((_, index) => present(rest.flatMap((row) => row.items[index] ?? [])));
  const isWord = (cell: JsonValue): boolean =>
    cell.kind === 'string' && !/^[\s$€£+-]*\d[\d\s.,:/%TZ+-]*$/.test(cell.text);
  const recurs = columns.some((cells, index) => cells.some((cell) => 'text' in cell && cell.text === names[index]));
  // A table of years has numbers for names, but words come first.
  if (names.includes(undefined) || !first.items.some(isWord)) return undefined;
  const differs = first.items.some((cell, index) => isWord(cell) && columns[index]?.some((below) => !isWord(below)));
  const isUsual = names.some((name) => isUsualColumn(name ?? ''));
  if (differs) return 'sure';
  if (recurs || !first.items.every(isWord)) return undefined;
  return isUsual ? 'sure' : 'possible';
}
