import type { Column, ColumnType } from '../../../duckdb/column-type.js';
import { foldName } from '../../../duckdb/quote.js';
import { MAX_COLUMNS } from '../../read-error.js';
import { isScalar, scalar, type TypingContext, VARCHAR } from '../../spooled-table.js';
import type { TypingNotes } from '../../typing/typing-notes.js';
import {
  ARRAY,
  BOOLEAN,
  INFINITE,
  NAN,
  NANOSECONDS,
  NO_SECONDS,
  NUMBER,
  OBJECT,
  TEXT,
  TIME_TYPES,
  TIMES,
} from '../../typing/value-kinds.js';
import { columnNames, plainKey } from './parent-fields.js';
import { kindsOf, splitKinds } from './placeholders.js';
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

export type PlanContext = Pick<TypingContext, 'declared' | 'notes'> & Partial<Pick<TypingContext, 'options'>>;

interface ValuePlace {
  readonly notes: TypingNotes;
  readonly column?: string;
  readonly label: string;
  readonly lists: number;
  readonly depth: number;
  /** What COLUMNS says of the fields of an object at this place. */
  readonly declared: readonly Column[];
  readonly isFlat: boolean;
}

/** The columns of records that are all `objects`, or else the one column of their values. */
export function planColumns(shape: Shape, objects: boolean, { declared, notes, options }: PlanContext): FieldPlan[] {
  const fields = objects ? [...(shape.fields?.values() ?? [])] : [{ key: 'value', shape }];
  return planFields(fields, { notes, declared, isFlat: options?.flatten === true, label: '', lists: 0, depth: 0 });
}

export function editOfFields(fields: readonly FieldPlan[]): ValueEdit | undefined {
  const edits = fields
    .filter(({ key, name, edit }) => edit || key !== name)
    .map(({ key, name, edit }): [string, FieldEdit] => [key, { name: key === name ? undefined : name, edit }]);
  return edits.length > 0 ? { kind: 'object', fields: new Map(edits) } : undefined;
}

function planFields(fields: readonly Pick<ShapeField, 'key' | 'shape'>[], outer: ValuePlace): FieldPlan[] {
  const names = columnNames(fields.map(({ key }) => key));
  const declaredTypes = new Map(outer.declared.map(({ name, type }) => [foldName(name), type]));
  return fields.map(({ key, shape }, index) => {
    const name = names[index] ?? key;
    const prefix = outer.column === undefined ? '' : `${outer.label}.`;
    const place = { ...outer, column: outer.column ?? name, label: prefix + name, depth: outer.depth + 1 };
    if (name !== plainKey(key)) outer.notes.add('renamed', name, `${prefix}${plainKey(key) || '""'} to ${name}`);
    const type = declaredTypes.get(foldName(name));
    return {
      ...planField(shape, type, {
        ...place,
        declared: outer.isFlat && !type ? declaredIn(name, outer.declared, names) : [],
      }),
      key,
      name,
      untyped: shape.kinds === 0,
    };
  });
}

/** The declared columns that FLATTEN will make of the members of the field `name`, under the members' names. */
function declaredIn(name: string, declared: readonly Column[], siblings: readonly string[]): Column[] {
  const taken = new Set(siblings.map(foldName));
  return declared
    .filter((column) => foldName(column.name).startsWith(`${foldName(name)}_`) && !taken.has(foldName(column.name)))
    .map((column) => ({ ...column, name: column.name.slice(name.length + 1) }));
}

/** Only a field has placeholders. The elements of a list may be a tuple's, which differ in kind by design. */
function planField(shape: Shape, type: ColumnType | undefined, place: ValuePlace): ValuePlan {
  const keepsText = type !== undefined && isScalar(type, 'VARCHAR', 'JSON', 'BOOLEAN');
  const { kinds, placeholders } = keepsText ? { kinds: kindsOf(shape), placeholders: [] } : splitKinds(shape);
  const found = type ? planAsText(shape, type, place, kinds) : plan(shape, place, kinds);
  if (placeholders.length === 0) return found;
  place.notes.add({ kind: 'placeholders', example: placeholders.join(', ') }, place.column ?? '', place.label);
  return { ...found, edit: { kind: 'null', placeholders, edit: found.edit } };
}

function plan(shape: Shape, place: ValuePlace, kinds = kindsOf(shape)): ValuePlan {
  const note = (kind: Parameters<TypingNotes['add']>[0]): void =>
    place.notes.add(kind, place.column ?? '', place.label);
  const timeType = TIME_TYPES[kinds];
  if (kinds === BOOLEAN) return leaf(scalar('BOOLEAN'));
  if (kinds === NUMBER) {
    const isNonFinite = (shape.kinds & (NAN | INFINITE)) !== 0;
    if (isNonFinite) note('nonFinite');
    shape.numbers.fractional ||= isNonFinite;
    const chosen = shape.numbers.choose();
    // A DECIMAL has no NaN.
    const { type, rounded } =
      isNonFinite && isScalar(chosen.type, 'DECIMAL') ? { type: VARCHAR, rounded: false } : chosen;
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
  const nested = place.depth <= MAX_TYPE_DEPTH ? planContainer(shape, place, kinds) : undefined;
  if (nested && nested.leaves <= MAX_COLUMNS) return nested;
  if (nested || kinds === ARRAY || (kinds === OBJECT && (shape.fields || shape.values))) note('tooComplex');
  return json(shape);
}

function planContainer(shape: Shape, place: ValuePlace, kinds: number): ValuePlan | undefined {
  const inside = { ...place, label: `${place.label}[]`, lists: place.lists + 1, depth: place.depth + 1, declared: [] };
  const roomForList = place.lists < MAX_LIST_DEPTH;
  if (kinds === ARRAY && shape.element)
    return roomForList ? collection('list', plan(shape.element, inside)) : undefined;
  if (kinds !== OBJECT) return undefined;
  if (shape.values || keysAreData(shape))
    return roomForList ? collection('map', plan(shape.becomeMap(), inside)) : undefined;
  return shape.fields?.size ? struct(shape, place) : undefined;
}

/** A map turns values of different kinds into text, so such keys have to be both many and hardly shared. */
function keysAreData({ fields, objects }: Shape): boolean {
  if (!fields || fields.size < SPARSE_KEYS) return false;
  let uses = 0;
  const kinds = new Set<number>();
  for (const { count, shape } of fields.values()) {
    uses += count;
    if (shape.kinds !== 0) kinds.add(shape.kinds & TIMES ? TEXT : kindsOf(shape));
  }
  const sharing = uses / fields.size;
  const many = fields.size >= MANY_KEYS;
  const hardlyShared = sharing <= objects / 10 || (objects >= 4 && sharing < 1.2);
  return kinds.size <= 1 ? many || hardlyShared : many && hardlyShared;
}

/** Follows a declared type as far as the data does, and reads the leaves as text for a checked cast. */
function planAsText(shape: Shape, type: ColumnType, place: ValuePlace, kinds = kindsOf(shape)): ValuePlan {
  if (isScalar(type, 'JSON')) return json(shape);
  if (type.kind === 'list' && kinds === ARRAY && shape.element) {
    return collection('list', planAsText(shape.element, type.element, place));
  }
  if (type.kind === 'map' && kinds === OBJECT)
    return collection('map', planAsText(shape.becomeMap(), type.value, place));
  if (type.kind === 'struct' && kinds === OBJECT && shape.fields?.size) {
    return struct(shape, { ...place, declared: type.fields });
  }
  const lacksSeconds = shape.kinds & NO_SECONDS && !(kinds & ~TIMES) && !isScalar(type, 'VARCHAR');
  return lacksSeconds ? leaf(VARCHAR, { kind: 'seconds' }) : text(shape);
}

function leaf(type: ColumnType, edit?: ValueEdit): ValuePlan {
  return { type, read: type, edit, leaves: 1 };
}

function text(shape: Shape): ValuePlan {
  return leaf(VARCHAR, kindsOf(shape) & (NUMBER | OBJECT | ARRAY) ? { kind: 'text' } : undefined);
}

function json(shape: Shape): ValuePlan {
  return respelt(shape) ? { type: JSON_TYPE, read: VARCHAR, edit: { kind: 'json' }, leaves: 1 } : leaf(JSON_TYPE);
}

/** `read_json` passes every number but a small integer through a double. */
function respelt({ kinds, numbers, element, values, fields }: Shape): boolean {
  const inner = [element, values, ...[...(fields?.values() ?? [])].map(({ shape }) => shape)];
  return (
    (kinds & (NAN | INFINITE)) !== 0 ||
    numbers.fractional ||
    numbers.pastBigint ||
    inner.some((shape) => shape && respelt(shape))
  );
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

function struct(shape: Shape, place: ValuePlace): ValuePlan {
  const fields = planFields([...(shape.fields?.values() ?? [])], place);
  return {
    // FLATTEN makes a column of each field, which is untyped if the field is.
    type: {
      kind: 'struct',
      fields: fields.map(({ name, type, untyped }) => ({ name, type, ...(place.isFlat && { untyped }) })),
    },
    read: { kind: 'struct', fields: fields.map(({ name, read }) => ({ name, type: read })) },
    edit: editOfFields(fields),
    leaves: fields.reduce((sum, { leaves }) => sum + leaves, 0),
  };
}
