// Gives each field of the spooled records one shape: a list wherever it was ever one, and an object wherever it ever had
// fields. Each function gives the end of the value that it passed.
import type { Draft } from '../json/rewrite.js';
import * as json from '../json/tokens/syntax.js';
import type { FieldProfile } from './field-profile.js';
import { TEXT_KEY } from './xml-node.js';

/** `column` names the one column of records that have no fields. */
export function typeRecord(draft: Draft, at: number, record: FieldProfile, column?: string): number {
  if (column !== undefined)
    return wrap(draft, at, `{${JSON.stringify(column)}:`, '}', () => typeField(draft, at, record));
  return draft.bytes[at] === json.NULL_START ? draft.replace(at, at + 4, '{}') : typeField(draft, at, record);
}

function typeField(draft: Draft, start: number, field: FieldProfile): number {
  const { bytes } = draft;
  if (!field.isList) return typeElement(draft, start, field);
  if (bytes[start] !== json.OPEN_ARRAY) return wrap(draft, start, '[', ']', () => typeElement(draft, start, field));
  let at = start + 1;
  while (bytes[at] !== json.CLOSE_ARRAY) at = json.nextMember(bytes, typeElement(draft, at, field));
  return at + 1;
}

function typeElement(draft: Draft, start: number, parent: FieldProfile): number {
  const { bytes } = draft;
  if (parent.fields.size === 0 || bytes[start] === json.NULL_START) return typeText(draft, start, parent);
  if (bytes[start] !== json.OPEN_OBJECT)
    return wrap(draft, start, `{"${TEXT_KEY}":`, '}', () => typeField(draft, start, parent.field(TEXT_KEY)));
  return parent.eachMember(bytes, start, (field, at) => typeField(draft, at, field));
}

function typeText({ bytes, replace }: Draft, start: number, { reading, isUnquoted }: FieldProfile): number {
  const end = json.valueEnd(bytes, start);
  const isQuoted = bytes[start] === json.QUOTE;
  if (bytes[start] === json.NULL_START || (!reading.respell && isQuoted !== isUnquoted)) return end;
  const cell = isQuoted ? json.stringValue(bytes, start, end) : bytes.toString('latin1', start, end);
  const text = reading.respell?.(cell) ?? cell;
  return replace(start, end, text === '' ? 'null' : isUnquoted ? text.toLowerCase() : JSON.stringify(text));
}

function wrap({ replace }: Draft, start: number, before: string, after: string, typeInner: () => number): number {
  replace(start, start, before);
  const end = typeInner();
  return replace(end, end, after);
}
