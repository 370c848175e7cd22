import type { SpoolWriter } from '../../spool/spool.js';
import { withSeconds } from '../../typing/iso-time.js';
import { withoutExponent } from '../../typing/number-range.js';
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  NULL_START,
  nextMember,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  skipSpace,
  stringEnd,
  stringValue,
  valueAfterKey,
  valueEnd,
} from './tokens/syntax.js';

/** A change to the values at one place. Null is always left alone. */
export type ValueEdit =
  /** `text` and `decimal` quote what is not yet a string; `json` quotes the spelling of anything. */
  | { readonly kind: 'text' | 'decimal' | 'json' | 'seconds' }
  /** Of an array's elements, or an object's values. */
  | { readonly kind: 'each'; readonly edit: ValueEdit }
  | { readonly kind: 'object'; readonly fields: ReadonlyMap<string, FieldEdit> };

export interface FieldEdit {
  readonly name?: string;
  readonly edit?: ValueEdit;
}

type Fields = ReadonlyMap<string, FieldEdit>;

/** Copies spooled records, changing only the values that `read_json` would not keep. */
export class RecordEditor {
  #bytes: Buffer = Buffer.alloc(0);
  #copied = 0;
  readonly #hashes = new Map<Fields, Set<number>>();
  readonly #edit: ValueEdit;
  readonly #out: SpoolWriter;

  constructor(edit: ValueEdit, out: SpoolWriter) {
    this.#edit = edit;
    this.#out = out;
  }

  /** The bytes up to `end` must be whole lines. */
  copy(bytes: Buffer, end: number): void {
    this.#bytes = bytes;
    this.#copied = 0;
    for (let at = 0; at < end; ) at = this.#value(at, this.#edit) + 1;
    this.#out.write(bytes, this.#copied, end);
  }

  #value(at: number, edit: ValueEdit): number {
    const bytes = this.#bytes;
    const first = bytes[at];
    if (first === NULL_START) return at + 4;
    if (edit.kind === 'each') return this.#each(at, edit.edit);
    if (edit.kind === 'object') return this.#object(at, edit.fields);
    const end = valueEnd(bytes, at);
    if (edit.kind === 'seconds') this.#replace(at, end, withSeconds(stringValue(bytes, at, end)));
    else if (first === OPEN_OBJECT || first === OPEN_ARRAY || edit.kind === 'json') {
      this.#replace(at, end, bytes.toString('utf8', at, end));
    } else if (edit.kind === 'decimal' && hasExponent(bytes, at, end)) {
      this.#replace(at, end, withoutExponent(bytes.toString('latin1', at, end)));
    } else if (first !== QUOTE) {
      this.#insertQuote(at);
      this.#insertQuote(end);
    }
    return end;
  }

  #each(start: number, edit: ValueEdit): number {
    const bytes = this.#bytes;
    let at = skipSpace(bytes, start + 1);
    while (bytes[at] !== CLOSE_ARRAY && bytes[at] !== CLOSE_OBJECT) {
      if (bytes[start] === OPEN_OBJECT) at = valueAfterKey(bytes, stringEnd(bytes, at));
      at = nextMember(bytes, this.#value(at, edit));
    }
    return at + 1;
  }

  #object(start: number, fields: Fields): number {
    const bytes = this.#bytes;
    const hashes = this.#hashesOf(fields);
    let at = skipSpace(bytes, start + 1);
    while (bytes[at] !== CLOSE_OBJECT) {
      const keyEnd = stringEnd(bytes, at);
      const hash = keyHash(bytes, at + 1, keyEnd - 1);
      const field = hash === ESCAPED || hashes.has(hash) ? fields.get(stringValue(bytes, at, keyEnd)) : undefined;
      if (field?.name !== undefined) this.#replace(at, keyEnd, field.name);
      at = valueAfterKey(bytes, keyEnd);
      at = nextMember(bytes, field?.edit ? this.#value(at, field.edit) : valueEnd(bytes, at));
    }
    return at + 1;
  }

  /** Spares decoding the keys that have no edit. */
  #hashesOf(fields: Fields): Set<number> {
    let hashes = this.#hashes.get(fields);
    if (!hashes) {
      hashes = new Set([...fields.keys()].map((key) => keyHash(Buffer.from(key), 0, Buffer.byteLength(key))));
      this.#hashes.set(fields, hashes);
    }
    return hashes;
  }

  #insertQuote(at: number): void {
    this.#out.write(this.#bytes, this.#copied, at);
    this.#out.byte(QUOTE);
    this.#copied = at;
  }

  #replace(start: number, end: number, text: string): void {
    this.#out.write(this.#bytes, this.#copied, start);
    this.#out.text(JSON.stringify(text));
    this.#copied = end;
  }
}

const ESCAPED = -1;

function keyHash(bytes: Buffer, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === BACKSLASH) return ESCAPED;
    hash = (hash * 31 + (bytes[at] as number)) & 0xffffff;
  }
  return hash;
}

function hasExponent(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if ((bytes[at] as number) > 0x39) return true;
  return false;
}
