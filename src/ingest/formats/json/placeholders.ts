// Many APIs have no null. PHP writes `false` for a missing number and `[]` for an empty object, and pandas writes NaN.
import {
  ARRAY,
  BOOLEAN,
  EMPTY_TEXT,
  KINDS,
  NAN,
  NUMBER,
  OBJECT,
  TEXT,
  TIME_TYPES,
  TRUE,
} from '../../typing/value-kinds.js';
import type { Shape } from './tokens/shape.js';

interface SplitKinds {
  /** What the values are, apart from the placeholders. */
  readonly kinds: number;
  /** The placeholders, as they are spelt. */
  readonly placeholders: readonly string[];
}

/** All that a place has held, with `""` as text and NaN as a number. */
export function kindsOf({ kinds }: Shape): number {
  return (kinds & KINDS) | (kinds & EMPTY_TEXT ? TEXT : 0) | (kinds & NAN ? NUMBER : 0);
}

/** Finds the values that alone keep a field from having one type. Among text, `false` and `""` may be meant as they are. */
export function splitKinds(shape: Shape): SplitKinds {
  const { kinds, element, fields, values } = shape;
  // The kinds that never held anything: every boolean was false, or every list or object was empty.
  const hollow =
    kinds & ((kinds & TRUE ? 0 : BOOLEAN) | (element?.kinds ? 0 : ARRAY) | (fields || values ? 0 : OBJECT));
  const rest = kinds & KINDS & ~hollow;
  const isTyped = rest === NUMBER || rest === OBJECT || rest === ARRAY;
  const isTime = rest in TIME_TYPES;
  const isText = (rest & TEXT) !== 0 && !(rest & (NUMBER | OBJECT | ARRAY));
  if (!isTyped && !isTime && !isText && rest !== BOOLEAN) return { kinds: kindsOf(shape), placeholders: [] };
  const placeholders = [
    hollow & BOOLEAN && !isText && 'false',
    hollow & ARRAY && '[]',
    hollow & OBJECT && '{}',
    kinds & EMPTY_TEXT && isTyped && '""',
    kinds & NAN && rest !== NUMBER && 'NaN',
  ].filter((spelling) => typeof spelling === 'string');
  const kept = (isText ? hollow & BOOLEAN : 0) | (kinds & EMPTY_TEXT && !isTyped ? TEXT : 0);
  return { kinds: rest | kept, placeholders };
}
