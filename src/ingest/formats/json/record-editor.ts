import type { SpoolWriter } from '../../spool/spool.js';
import { withSeconds } from '../../typing/iso-time.js';
import { withoutExponent } from '../../typing/number-range.js';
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

/** Copies spooled records, changing only the values that `read_json` would not keep. */
export class RecordEditor {
  #bytes: Buffer = Buffer.alloc(0);
  #copied = 0;

  constructor(
    private readonly edit: ValueEdit,
    private readonly out: SpoolWriter,
  ) {}

  /** The bytes up to `end` must be whole lines. */
  copy(bytes: Buffer, end: number): void {
    this.#bytes = bytes;
    this.#copied = 0;
    for (let at = 0; at < end; ) at = this.#value(at, this.edit) + 1;
    this.out.write(bytes, this.#copied, end);
  }

  #value(at: number, edit: ValueEdit): number {
    const bytes = this.#bytes;
    const first = bytes[at];
    if (first === json.NULL_START) return at + 4;
    if (edit.kind === 'each' || edit.kind === 'object') return this.#members(at, edit);
    const end = json.valueEnd(bytes, at);
    if (edit.kind === 'null') {
      if (edit.placeholders.some((spelling) => spelling.charCodeAt(0) === first)) this.#replace(at, end, null);
      else if (edit.edit) this.#value(at, edit.edit);
    } else if (edit.kind === 'seconds') this.#replace(at, end, withSeconds(json.stringValue(bytes, at, end)));
    else if (json.isContainer(first) || edit.kind === 'json') {
      this.#replace(at, end, bytes.toString('utf8', at, end));
    } else if (first !== json.QUOTE) {
      const spelling = bytes.toString('latin1', at, end);
      this.#replace(at, end, edit.kind === 'decimal' && /e/i.test(spelling) ? withoutExponent(spelling) : spelling);
    }
    return end;
  }

  #members(start: number, edit: Extract<ValueEdit, { kind: 'each' | 'object' }>): number {
    const bytes = this.#bytes;
    let at = json.nextMember(bytes, start + 1);
    while (!json.isClose(bytes[at])) {
      let member: FieldEdit | undefined = edit.kind === 'each' ? edit : undefined;
      if (bytes[start] === json.OPEN_OBJECT) {
        const keyEnd = json.stringEnd(bytes, at);
        if (edit.kind === 'object') member = edit.fields.get(json.stringValue(bytes, at, keyEnd));
        if (member?.name !== undefined) this.#replace(at, keyEnd, member.name);
        at = json.valueAfterKey(bytes, keyEnd);
      }
      at = json.nextMember(bytes, member?.edit ? this.#value(at, member.edit) : json.valueEnd(bytes, at));
    }
    return at + 1;
  }

  #replace(start: number, end: number, text: string | null): void {
    this.out.write(this.#bytes, this.#copied, start);
    this.out.text(JSON.stringify(text));
    this.#copied = end;
  }
}
