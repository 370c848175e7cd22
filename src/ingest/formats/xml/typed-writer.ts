import type { SpoolWriter } from '../../spool/spool.js';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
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
 * ever had fields. Each method gives the end of the value that it copied.
 */
export class TypedWriter {
  readonly #out: SpoolWriter;

  constructor(out: SpoolWriter) {
    this.#out = out;
  }

  /** `column` names the one column of records that have no fields. */
  record(bytes: Buffer, at: number, record: FieldProfile, column?: string): number {
    if (column === undefined && bytes[at] === NULL_START) {
      this.#out.text('{}');
      return at + 4;
    }
    if (column === undefined) return this.#field(bytes, at, record);
    this.#out.text(`{${JSON.stringify(column)}:`);
    const end = this.#field(bytes, at, record);
    this.#out.byte(CLOSE_OBJECT);
    return end;
  }

  #field(bytes: Buffer, start: number, field: FieldProfile): number {
    if (!field.isList) return this.#element(bytes, start, field);
    const out = this.#out;
    let at = start;
    out.byte(OPEN_ARRAY);
    if (bytes[start] !== OPEN_ARRAY) at = this.#element(bytes, start, field);
    else {
      for (at++; bytes[at] !== CLOSE_ARRAY; ) {
        if (at > start + 1) out.byte(COMMA);
        at = nextMember(bytes, this.#element(bytes, at, field));
      }
      at++;
    }
    out.byte(CLOSE_ARRAY);
    return at;
  }

  #element(bytes: Buffer, start: number, parent: FieldProfile): number {
    if (parent.fields.size === 0 || bytes[start] === NULL_START) return this.#text(bytes, start, parent);
    const out = this.#out;
    let at = start + 1;
    out.byte(OPEN_OBJECT);
    if (bytes[start] !== OPEN_OBJECT) {
      out.text(`"${TEXT_KEY}":`);
      at = this.#field(bytes, start, parent.field(TEXT_KEY));
    } else {
      for (let field: FieldProfile | undefined; bytes[at] !== CLOSE_OBJECT; ) {
        if (field) out.byte(COMMA);
        field = parent.fieldAt(bytes, at, field);
        out.write(field.spelling);
        out.byte(COLON);
        at = nextMember(bytes, this.#field(bytes, at + field.spelling.length + 1, field));
      }
      at++;
    }
    out.byte(CLOSE_OBJECT);
    return at;
  }

  #text(bytes: Buffer, start: number, { reading, isUnquoted }: FieldProfile): number {
    const out = this.#out;
    const end = valueEnd(bytes, start);
    const isQuoted = bytes[start] === QUOTE;
    if (bytes[start] === NULL_START) out.write(bytes, start, end);
    else if (reading.respell || (isQuoted && isUnquoted)) {
      const cell = isQuoted ? stringValue(bytes, start, end) : bytes.toString('latin1', start, end);
      const text = reading.respell?.(cell) ?? cell;
      out.text(text === '' ? 'null' : isUnquoted ? text.toLowerCase() : JSON.stringify(text));
    } else if (isQuoted || isUnquoted) out.write(bytes, start, end);
    else {
      out.byte(QUOTE);
      out.write(bytes, start, end);
      out.byte(QUOTE);
    }
    return end;
  }
}
