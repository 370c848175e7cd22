import { timeKind } from '../../../typing/iso-time.js';
import { ARRAY, BOOLEAN, EMPTY_TEXT, INFINITE, NAN, NUMBER, OBJECT, TEXT, TRUE } from '../../../typing/value-kinds.js';
import { type Shape, ShapeField } from './shape.js';
import * as json from './syntax.js';
import { TokenScanner } from './token-scanner.js';

export const TOO_DEEP = 'less nesting';

/**
 * Checks one value and teaches a shape what it holds, without allocating for keys it has seen before. A value that the
 * window cuts is scanned again from its start, so everything here must be safe to repeat.
 */
export class ValueScanner extends TokenScanner {
  /** Where the value starts, after `key` or `predicted` has read its key. */
  valueAt = 0;

  /** `depth` counts the containers around the value. */
  value(at: number, shape: Shape, depth: number): number {
    const byte = this.bytes[at];
    if (byte === json.QUOTE) return shape.kinds & TEXT ? this.string(at) : this.#possibleTime(at, shape);
    if (byte === json.OPEN_OBJECT)
      return depth < json.MAX_DEPTH ? this.#object(at, shape, depth + 1) : this.fault(at, TOO_DEEP);
    if (byte === json.OPEN_ARRAY)
      return depth < json.MAX_DEPTH ? this.#array(at, shape, depth + 1) : this.fault(at, TOO_DEEP);
    if (byte === json.NULL_START) return this.word(at, 'null');
    if (byte === 0x74 || byte === 0x66) {
      shape.kinds |= byte === 0x74 ? BOOLEAN | TRUE : BOOLEAN;
      return this.word(at, byte === 0x74 ? 'true' : 'false');
    }
    const end = this.number(at, shape.numbers);
    if (end === json.FAULT) return this.#nonFinite(at, shape);
    shape.kinds |= NUMBER;
    return end;
  }

  /** RFC 8259 has no NaN or Infinity, but Python and Java write them. Anything else keeps the fault that it has. */
  #nonFinite(at: number, shape: Shape): number {
    const start = this.bytes[at] === 0x2d ? at + 1 : at;
    const word = this.bytes[start] === 0x49 ? 'Infinity' : this.bytes[at] === 0x4e ? 'NaN' : undefined;
    const end = word ? this.word(start, word) : json.FAULT;
    // Text such as "Not found" is no misspelt number.
    if (end === json.FAULT) return word && this.bytes[this.faultAt] !== 0 ? this.fault(at, 'a value') : json.FAULT;
    shape.kinds |= word === 'NaN' ? NAN : NUMBER | INFINITE;
    return end;
  }

  /** Reads a key and its colon, and gives the end of the key. */
  key(at: number): number {
    if (this.bytes[at] !== json.QUOTE) return this.fault(at, 'a key in double quotes');
    const end = this.string(at);
    if (end === json.FAULT) return json.FAULT;
    const colon = this.space(end);
    if (this.bytes[colon] !== json.COLON) return this.fault(colon, 'a colon');
    this.valueAt = this.space(colon + 1);
    return end;
  }

  #possibleTime(at: number, shape: Shape): number {
    this.escaped = false;
    const end = this.string(at);
    if (end === json.FAULT) return json.FAULT;
    if (end === at + 2) shape.kinds |= EMPTY_TEXT;
    else if (this.escaped) {
      // .NET writes the plus of an offset as \u002B.
      const text = Buffer.from(json.stringValue(this.bytes, at, end));
      shape.kinds |= timeKind(text, 0, text.length);
    } else shape.kinds |= timeKind(this.bytes, at + 1, end - 1);
    return end;
  }

  #array(start: number, shape: Shape, depth: number): number {
    const { bytes } = this;
    shape.kinds |= ARRAY;
    shape.element ??= shape.child();
    const { element } = shape;
    let at = this.space(start + 1);
    if (bytes[at] === json.CLOSE_ARRAY) return at + 1;
    for (;;) {
      at = this.value(at, element, depth);
      if (at === json.FAULT) return json.FAULT;
      if ((bytes[at] as number) <= 0x20) at = this.space(at);
      if (bytes[at] !== json.COMMA) return bytes[at] === json.CLOSE_ARRAY ? at + 1 : this.fault(at, 'a comma or ]');
      if ((bytes[++at] as number) <= 0x20) at = this.space(at);
    }
  }

  #object(start: number, shape: Shape, depth: number): number {
    const { bytes, offset } = this;
    const objectAt = offset + start;
    shape.kinds |= OBJECT;
    if (objectAt > shape.objectAt) {
      shape.objectAt = objectAt;
      shape.objects++;
    }
    let at = this.space(start + 1);
    if (bytes[at] === json.CLOSE_OBJECT) return at + 1;
    if (shape.values === shape) return this.#entries(at, shape, depth);
    if (shape.values) return this.#entries(at, shape.values, depth, new Set());
    shape.opening ??= new ShapeField('', shape);
    let previous = shape.opening;
    for (;;) {
      const keyAt = offset + at;
      let field = previous.next;
      if (field !== undefined && this.#spells(at, field)) {
        at += field.length;
        if ((bytes[at] as number) <= 0x20) at = this.space(at);
      } else {
        const { lineBreaks } = this;
        const found = this.#unexpectedField(at, shape, previous);
        if (found === 'fault') return json.FAULT;
        if (found === 'full') {
          this.lineBreaks = lineBreaks;
          const earlier = [...(shape.fields?.values() ?? [])].filter(({ seenAt }) => seenAt > objectAt);
          return this.#entries(at, shape.becomeMap(), depth, new Set(earlier.map(({ key }) => key)));
        }
        field = found;
        at = this.valueAt;
      }
      if (keyAt > field.seenAt) {
        if (field.seenAt > objectAt) this.irregular = true;
        field.seenAt = keyAt;
        field.count++;
      }
      at = this.value(at, field.shape, depth);
      if (at === json.FAULT) return json.FAULT;
      if ((bytes[at] as number) <= 0x20) at = this.space(at);
      if (bytes[at] !== json.COMMA) return bytes[at] === json.CLOSE_OBJECT ? at + 1 : this.fault(at, 'a comma or }');
      if ((bytes[++at] as number) <= 0x20) at = this.space(at);
      previous = field;
    }
  }

  #spells(at: number, { words, length }: ShapeField): boolean {
    const { view } = this;
    const last = words.length - 1;
    for (let index = 0; index < last; index++) if (view.getInt32(at + 4 * index, true) !== words[index]) return false;
    return last >= 0 && view.getInt32(at + length - 4, true) === words[last];
  }

  #unexpectedField(at: number, shape: Shape, previous: ShapeField): ShapeField | 'fault' | 'full' {
    let field = previous.otherNext;
    if (field !== undefined && this.#spells(at, field)) this.valueAt = this.space(at + field.length);
    else {
      const end = this.key(at);
      if (end === json.FAULT) return 'fault';
      field = shape.field(json.stringValue(this.bytes, at, end));
      if (!field) return 'full';
      if (field.length === 0 && end - at > 2 && this.bytes[end] === json.COLON && !this.irregular) {
        field.length = end + 1 - at;
        for (let word = at; word < end - 3; word += 4) field.words.push(this.view.getInt32(word, true));
        field.words.push(this.view.getInt32(end - 3, true));
      }
    }
    previous.otherNext = previous.next;
    previous.next = field;
    return field;
  }

  /** Scans the rest of an object whose keys are data. `keys` are those that it has had, if a repeat matters. */
  #entries(start: number, values: Shape, depth: number, keys?: Set<string>): number {
    const { bytes } = this;
    for (let at = start; ; at = this.space(at + 1)) {
      const keyEnd = this.key(at);
      if (keyEnd === json.FAULT) return json.FAULT;
      if (keys) {
        const key = json.stringValue(bytes, at, keyEnd);
        this.irregular ||= keys.has(key);
        keys.add(key);
      }
      at = this.value(this.valueAt, values, depth);
      if (at === json.FAULT) return json.FAULT;
      at = this.space(at);
      if (bytes[at] !== json.COMMA) return bytes[at] === json.CLOSE_OBJECT ? at + 1 : this.fault(at, 'a comma or }');
    }
  }
}
