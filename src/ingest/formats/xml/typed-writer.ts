import type { SpoolWriter } from '../../spool/spool.js';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  NULL_START,
  nextMember,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  stringValue,
  valueEnd,
} from '../json/tokens/syntax.js';
import type { FieldProfile } from './field-profile.js';
import { TEXT_KEY } from './xml-node.js';

/**
 * Copies spooled records so that each field has one shape: a list wherever it was ever one, and an object wherever it
 * ever had fields. What needs no change is copied in long runs. Each private method gives the end of the value that it passed.
 */
export class TypedWriter {
  readonly #out: SpoolWriter;
  #bytes: Buffer = Buffer.alloc(0);
  /** The bytes before this offset have been written or replaced. */
  #done = 0;

  constructor(out: SpoolWriter) {
    this.#out = out;
  }

  /** Copies the lines up to `end`. `column` names the one column of records that have no fields. */
  copy(bytes: Buffer, end: number, record: FieldProfile, column?: string): void {
    [this.#bytes, this.#done] = [bytes, 0];
    for (let at = 0; at < end; at++) {
      if (column !== undefined) {
        this.#replace(at, at, `{${JSON.stringify(column)}:`);
        at = this.#insert(this.#field(at, record), '}');
      } else at = bytes[at] === NULL_START ? this.#replace(at, at + 4, '{}') : this.#field(at, record);
    }
    this.#out.write(bytes, this.#done, end);
  }

  #field(start: number, field: FieldProfile): number {
    const bytes = this.#bytes;
    if (!field.isList) return this.#element(start, field);
    if (bytes[start] !== OPEN_ARRAY) return this.#insert(this.#element(this.#insert(start, '['), field), ']');
    let at = start + 1;
    while (bytes[at] !== CLOSE_ARRAY) at = nextMember(bytes, this.#element(at, field));
    return at + 1;
  }

  #element(start: number, parent: FieldProfile): number {
    const bytes = this.#bytes;
    if (parent.fields.size === 0 || bytes[start] === NULL_START) return this.#text(start, parent);
    if (bytes[start] !== OPEN_OBJECT)
      return this.#insert(this.#field(this.#insert(start, `{"${TEXT_KEY}":`), parent.field(TEXT_KEY)), '}');
    let at = start + 1;
    for (let field: FieldProfile | undefined; bytes[at] !== CLOSE_OBJECT; ) {
      field = parent.fieldAt(bytes, at, field);
      at = nextMember(bytes, this.#field(at + field.spelling.length + 1, field));
    }
    return at + 1;
  }

  #text(start: number, { reading, isUnquoted }: FieldProfile): number {
    const bytes = this.#bytes;
    const end = valueEnd(bytes, start);
    const isQuoted = bytes[start] === QUOTE;
    if (bytes[start] === NULL_START || (!reading.respell && isQuoted !== isUnquoted)) return end;
    const cell = isQuoted ? stringValue(bytes, start, end) : bytes.toString('latin1', start, end);
    const text = reading.respell?.(cell) ?? cell;
    return this.#replace(start, end, text === '' ? 'null' : isUnquoted ? text.toLowerCase() : JSON.stringify(text));
  }

  #insert(at: number, text: string): number {
    return this.#replace(at, at, text);
  }

  #replace(start: number, end: number, text: string): number {
    this.#out.write(this.#bytes, this.#done, start);
    this.#out.text(text);
    this.#done = end;
    return end;
  }
}
