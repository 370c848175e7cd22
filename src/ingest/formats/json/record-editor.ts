import { withSeconds } from '../../typing/iso-time.js';
import { withoutExponent } from '../../typing/number-range.js';
import type { Draft } from './rewrite.js';
import * as json from './tokens/syntax.js';

/** A change to the values at one place. Null is always left alone. */
export type ValueEdit =
  /** `text` and `decimal` quote what is not yet a string; `json` quotes the spelling of anything. */
  | { readonly kind: 'text' | 'decimal' | 'json' | 'seconds' }
  /** A value that starts as one of the placeholders does becomes null. */
  | { readonly kind: 'null'; readonly placeholders: readonly string[]; readonly edit?: ValueEdit }
  /** Of an array's elements, or an object's values. */
  | { readonly kind: 'each'; readonly edit: ValueEdit }
  | { readonly kind: 'object'; readonly fields: ReadonlyMap<string, FieldEdit> };

export interface FieldEdit {
  readonly name?: string;
  readonly edit?: ValueEdit;
}

/** Changes the values that `read_json` would not keep, in the one that starts at `at`, and gives its end. */
export function editValue(draft: Draft, at: number, edit: ValueEdit): number {
  const { bytes, replace } = draft;
  const first = bytes[at];
  if (first === json.NULL_START) return at + 4;
  if (edit.kind === 'each' || edit.kind === 'object') return editMembers(draft, at, edit);
  const end = json.valueEnd(bytes, at);
  if (edit.kind === 'null') {
    if (edit.placeholders.some((spelling) => spelling.charCodeAt(0) === first)) return replace(at, end, 'null');
    return edit.edit ? editValue(draft, at, edit.edit) : end;
  }
  if (edit.kind === 'seconds') return replace(at, end, JSON.stringify(withSeconds(json.stringValue(bytes, at, end))));
  if (first === json.QUOTE && edit.kind !== 'json') return end;
  const spelling = bytes.toString('utf8', at, end);
  return replace(at, end, JSON.stringify(edit.kind === 'decimal' ? withoutExponent(spelling) : spelling));
}

function editMembers(draft: Draft, start: number, edit: Extract<ValueEdit, { kind: 'each' | 'object' }>): number {
  const { bytes } = draft;
  let at = json.nextMember(bytes, start + 1);
  while (!json.isClose(bytes[at])) {
    let member: FieldEdit | undefined = edit.kind === 'each' ? edit : undefined;
    if (bytes[start] === json.OPEN_OBJECT) {
      const keyEnd = json.stringEnd(bytes, at);
      if (edit.kind === 'object') member = edit.fields.get(json.stringValue(bytes, at, keyEnd));
      if (member?.name !== undefined) draft.replace(at, keyEnd, JSON.stringify(member.name));
      at = json.valueAfterKey(bytes, keyEnd);
    }
    at = json.nextMember(bytes, member?.edit ? editValue(draft, at, member.edit) : json.valueEnd(bytes, at));
  }
  return at + 1;
}
