import { MAX_COLUMNS, tooManyColumns } from '../../../read-error.js';
import { NumberRange } from '../../../typing/number-range.js';
import { TEXT } from '../../../typing/value-kinds.js';

/** Past this many keys a nested object is a map, and its keys are no longer remembered. */
const MAX_STRUCT_FIELDS = 1000;
/** The same, for the keys of all levels together. */
const MAX_TREE_FIELDS = 100_000;
/** A stream offset before any other. Not an integer, so that V8 need not change the field's layout at 2 GB. */
const NEVER = -0.5;

export class ShapeField {
  /** How many objects had this key. */
  count = 0;
  /** The stream offset of the last one. It keeps a record that is scanned again from counting twice. */
  seenAt = NEVER;
  /** The keys that followed this one most recently. */
  next: ShapeField | undefined = undefined;
  otherNext: ShapeField | undefined = undefined;
  /** `"key":` as it was spelt, four bytes a word; the last word ends at `length`. Empty if it cannot be predicted. */
  words: number[] = [];
  length = 0;

  constructor(
    readonly key: string,
    readonly shape: Shape,
  ) {}
}

/** Everything that the values at one place in the records have been. */
export class Shape {
  /** Bits from value-kinds.ts. */
  kinds = 0;
  readonly numbers = new NumberRange();
  objects = 0;
  objectAt = NEVER;
  fields: Map<string, ShapeField> | undefined = undefined;
  /** Stands before an object's first key, to predict it. */
  opening: ShapeField | undefined = undefined;
  /** Replaces `fields` once the objects are taken for maps. */
  values: Shape | undefined = undefined;
  element: Shape | undefined = undefined;
  readonly #tree: { fields: number };
  readonly #isRecord: boolean;

  constructor(tree: { fields: number }, isRecord: boolean) {
    this.#tree = tree;
    this.#isRecord = isRecord;
  }

  static ofRecords(): Shape {
    return new Shape({ fields: 0 }, true);
  }

  /** A shape that stands for every value, for checking syntax without learning. */
  static ofAnything(): Shape {
    const shape = new Shape({ fields: 0 }, false);
    shape.kinds = TEXT;
    shape.values = shape;
    shape.element = shape;
    return shape;
  }

  /** Of records. Planning may turn objects into maps, which a shape that is still learning must be spared. */
  copy(): Shape {
    const copy = Shape.ofRecords();
    copy.#absorb(this);
    return copy;
  }

  child(): Shape {
    return new Shape(this.#tree, false);
  }

  /** Undefined when there is no room for another key, and the shape has to become a map. */
  field(key: string): ShapeField | undefined {
    this.fields ??= new Map();
    let field = this.fields.get(key);
    if (field) return field;
    if (this.#isRecord && this.fields.size >= MAX_COLUMNS) {
      throw tooManyColumns(
        "If an object's keys are ids, a JSON_PATH that ends in [] makes a row of each of its values.",
      );
    }
    if (!this.#isRecord && (this.fields.size >= MAX_STRUCT_FIELDS || this.#tree.fields >= MAX_TREE_FIELDS))
      return undefined;
    field = new ShapeField(key, this.child());
    this.fields.set(key, field);
    this.#tree.fields++;
    return field;
  }

  /** Forgets the keys, and gives the one shape of all their values. */
  becomeMap(): Shape {
    this.values ??= this.child();
    for (const field of this.fields?.values() ?? []) this.values.#absorb(field.shape);
    this.#tree.fields -= this.fields?.size ?? 0;
    this.fields = undefined;
    this.opening = undefined;
    return this.values;
  }

  /** Forgets stream offsets, so that it can go on learning from other bytes. */
  startNewStream(): void {
    this.objectAt = NEVER;
    this.element?.startNewStream();
    this.values?.startNewStream();
    for (const field of this.fields?.values() ?? []) {
      field.seenAt = NEVER;
      field.shape.startNewStream();
    }
  }

  /** Learns what `other` has, whose fields then no longer count against the tree's limit. */
  #absorb(other: Shape): void {
    this.kinds |= other.kinds;
    this.numbers.absorb(other.numbers);
    this.objects += other.objects;
    this.objectAt = Math.max(this.objectAt, other.objectAt);
    if (other.element) {
      this.element ??= this.child();
      this.element.#absorb(other.element);
    }
    if (other.values) this.becomeMap().#absorb(other.values);
    for (const theirs of other.fields?.values() ?? []) {
      this.#tree.fields--;
      const ours = this.values ? undefined : this.field(theirs.key);
      (ours?.shape ?? this.becomeMap()).#absorb(theirs.shape);
      if (!ours) continue;
      ours.count += theirs.count;
      ours.seenAt = Math.max(ours.seenAt, theirs.seenAt);
    }
  }
}
