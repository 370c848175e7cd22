import type { Column, ColumnType } from '../../../duckdb/column-type.js';
import { MAX_COLUMNS } from '../../read-error.js';
import { isScalar, scalar, VARCHAR } from '../../spooled-table.js';
import { distinctNames, foldName } from '../../typing/column-names.js';
import type { TypingNotes } from '../../typing/typing-notes.js';
import {
  ARRAY,
  BOOLEAN,
  KINDS,
  NANOSECONDS,
  NO_SECONDS,
  NUMBER,
  OBJECT,
  TEXT,
  TIME_TYPES,
  TIMES,
} from '../../typing/value-kinds.js';
import type { FieldEdit, ValueEdit } from './record-editor.js';
import type { Shape, ShapeField } from './tokens/shape.js';

/** DuckDB's time to write a list doubles with each list around it. */
const MAX_LIST_DEPTH = 12;
/** DuckDB's limit on an expression's depth refuses a type not much deeper than this. */
const MAX_TYPE_DEPTH = 64;
/** Keys are taken for data when there are this many, or when at least `SPARSE_KEYS` are each in few of the objects. */
const MANY_KEYS = 200;
const SPARSE_KEYS = 16;
const JSON_TYPE = scalar('JSON');

/** How one place in the records is read. */
interface ValuePlan {
  readonly type: ColumnType;
  /** The type to ask `read_json` for, which casts to `type`. */
  readonly read: ColumnType;
  /** What must change in the spool first, for `read_json` to keep the value. */
  readonly edit?: ValueEdit;
  /** The Parquet columns it takes. */
  readonly leaves: number;
}

export interface FieldPlan extends ValuePlan {
  readonly key: string;
  readonly name: string;
  readonly untyped: boolean;
}

interface ValuePlace {
  readonly notes: TypingNotes;
  readonly column?: string;
  readonly label: string;
  readonly lists: number;
  readonly depth: number;
}

/** The columns of records that are all `objects`, or else the one column of their values. */
export function planColumns(
  shape: Shape,
  objects: boolean,
  declared: readonly Column[],
  notes: TypingNotes,
): FieldPlan[] {
  const fields = objects ? [...(shape.fields?.values() ?? [])] : [{ key: 'value', shape }];
  return planFields(fields, { notes, label: '', lists: 0, depth: 0 }, declared);
}

export function editOfFields(fields: readonly FieldPlan[]): ValueEdit | undefined {
  const edits = fields
    .filter(({ key, name, edit }) => edit || key !== name)
    .map(({ key, name, edit }): [string, FieldEdit] => [key, { name: key === name ? undefined : name, edit }]);
  return edits.length > 0 ? { kind: 'object', fields: new Map(edits) } : undefined;
}

function planFields(
  fields: readonly Pick<ShapeField, 'key' | 'shape'>[],
  outer: ValuePlace,
  declared: readonly Column[],
): FieldPlan[] {
  const names = distinctNames(fields.map(({ key }) => key));
  const declaredTypes = new Map(declared.map(({ name, type }) => [foldName(name), type]));
  return fields.map(({ key, shape }, index) => {
    const name = names[index] ?? key;
    const prefix = outer.column === undefined ? '' : `${outer.label}.`;
    const place = { ...outer, column: outer.column ?? name, label: prefix + name, depth: outer.depth + 1 };
    if (name !== key) outer.notes.add('renamed', name, `${prefix}${key || '""'} to ${name}`);
    const type = declaredTypes.get(foldName(name));
    return { ...(type ? planAsText(shape, type, place) : plan(shape, place)), key, name, untyped: shape.kinds === 0 };
  });
}

function plan(shape: Shape, place: ValuePlace): ValuePlan {
  const note = (kind: Parameters<TypingNotes['add']>[0]): void =>
    place.notes.add(kind, place.column ?? '', place.label);
  const kinds = shape.kinds & KINDS;
  const timeType = TIME_TYPES[kinds];
  if (kinds === BOOLEAN) return leaf(scalar('BOOLEAN'));
  if (kinds === NUMBER) {
    const { type, rounded } = shape.numbers.choose();
    if (rounded) note('rounded');
    if (isScalar(type, 'VARCHAR')) note('longNumbers');
    if (isScalar(type, 'DECIMAL')) return leaf(type, { kind: 'decimal' });
    // At the end of a line, an integer past 64 bits makes `read_json` lose the line break.
    if (shape.numbers.pastBigint) return leaf(type, { kind: 'text' });
    return isScalar(type, 'VARCHAR') ? text(shape) : leaf(type);
  }
  if (timeType) {
    if (shape.kinds & NANOSECONDS) note('nanoseconds');
    return leaf(scalar(timeType), shape.kinds & NO_SECONDS ? { kind: 'seconds' } : undefined);
  }
  if (!(kinds & (OBJECT | ARRAY))) {
    if (kinds !== 0 && !(kinds & ~TIMES)) note('mixedTimes');
    return text(shape);
  }
  const nested = place.depth <= MAX_TYPE_DEPTH ? planContainer(shape, place) : undefined;
  if (nested && nested.leaves <= MAX_COLUMNS) return nested;
  if (nested || kinds === ARRAY || (kinds === OBJECT && (shape.fields || shape.values))) note('tooComplex');
  return json(shape);
}

function planContainer(shape: Shape, place: ValuePlace): ValuePlan | undefined {
  const inside = { ...place, label: `${place.label}[]`, lists: place.lists + 1, depth: place.depth + 1 };
  const roomForList = place.lists < MAX_LIST_DEPTH;
  if (shape.kinds === ARRAY && shape.element)
    return roomForList ? collection('list', plan(shape.element, inside)) : undefined;
  if (shape.kinds !== OBJECT) return undefined;
  if (shape.values || keysAreData(shape))
    return roomForList ? collection('map', plan(shape.becomeMap(), inside)) : undefined;
  return shape.fields?.size ? struct(planFields([...shape.fields.values()], place, [])) : undefined;
}

/** A map turns values of different kinds into text, so such keys have to be both many and hardly shared. */
function keysAreData({ fields, objects }: Shape): boolean {
  if (!fields || fields.size < SPARSE_KEYS) return false;
  let uses = 0;
  const kinds = new Set<number>();
  for (const { count, shape } of fields.values()) {
    uses += count;
    if (shape.kinds !== 0) kinds.add(shape.kinds & TIMES ? TEXT : shape.kinds & KINDS);
  }
  const sharing = uses / fields.size;
  const many = fields.size >= MANY_KEYS;
  const hardlyShared = sharing <= objects / 10 || (objects >= 4 && sharing < 1.2);
  return kinds.size <= 1 ? many || hardlyShared : many && hardlyShared;
}

/** Follows a declared type as far as the data does, and reads the leaves as text for a checked cast. */
function planAsText(shape: Shape, type: ColumnType, place: ValuePlace): ValuePlan {
  if (isScalar(type, 'JSON')) return json(shape);
  if (type.kind === 'list' && shape.kinds === ARRAY && shape.element) {
    return collection('list', planAsText(shape.element, type.element, place));
  }
  if (type.kind === 'map' && shape.kinds === OBJECT)
    return collection('map', planAsText(shape.becomeMap(), type.value, place));
  if (type.kind === 'struct' && shape.kinds === OBJECT && shape.fields?.size) {
    return struct(planFields([...shape.fields.values()], place, type.fields));
  }
  const lacksSeconds = shape.kinds & NO_SECONDS && !(shape.kinds & KINDS & ~TIMES) && !isScalar(type, 'VARCHAR');
  return lacksSeconds ? leaf(VARCHAR, { kind: 'seconds' }) : text(shape);
}

function leaf(type: ColumnType, edit?: ValueEdit): ValuePlan {
  return { type, read: type, edit, leaves: 1 };
}

function text(shape: Shape): ValuePlan {
  return leaf(VARCHAR, shape.kinds & (NUMBER | OBJECT | ARRAY) ? { kind: 'text' } : undefined);
}

function json(shape: Shape): ValuePlan {
  return respelt(shape) ? { type: JSON_TYPE, read: VARCHAR, edit: { kind: 'json' }, leaves: 1 } : leaf(JSON_TYPE);
}

/** `read_json` passes every number but a small integer through a double. */
function respelt({ numbers, element, values, fields }: Shape): boolean {
  const inner = [element, values, ...[...(fields?.values() ?? [])].map(({ shape }) => shape)];
  return numbers.fractional || numbers.pastBigint || inner.some((shape) => shape && respelt(shape));
}

function collection(kind: 'list' | 'map', { type, read, edit, leaves }: ValuePlan): ValuePlan {
  const of = (inner: ColumnType): ColumnType =>
    kind === 'list' ? { kind, element: inner } : { kind, key: VARCHAR, value: inner };
  return {
    type: of(type),
    read: of(read),
    edit: edit && { kind: 'each', edit },
    leaves: leaves + Number(kind === 'map'),
  };
}

function struct(fields: readonly FieldPlan[]): ValuePlan {
  return {
    type: { kind: 'struct', fields: fields.map(({ name, type }) => ({ name, type })) },
    read: { kind: 'struct', fields: fields.map(({ name, read }) => ({ name, type: read })) },
    edit: editOfFields(fields),
    leaves: fields.reduce((sum, { leaves }) => sum + leaves, 0),
  };
}
