import { ColumnProfile } from '../../typing/column-profile.js';
import { AS_TEXT, type Reading } from '../../typing/column-reading.js';
import * as json from '../json/tokens/syntax.js';
import { TEXT_KEY } from './xml-node.js';

/** What one field of the spooled records has held, in all responses. */
export class FieldProfile {
  readonly fields = new Map<string, FieldProfile>();
  isList = false;
  hasText = false;
  /** Chosen once all records have been seen. */
  reading: Reading = AS_TEXT;
  /** JSON writes that type as a number or a boolean. */
  isUnquoted = false;
  /** The key with its quotes. */
  readonly #spelling: Buffer;
  /** The fields of the latest object. Records mostly repeat their order, which spares decoding the keys. */
  readonly #latest: FieldProfile[] = [];

  constructor(
    readonly key: string,
    readonly cells = new ColumnProfile(),
  ) {
    this.#spelling = Buffer.from(JSON.stringify(key));
  }

  /** Passes each member of the object at `start` to `visit`, which gives the end of its value. Gives the object's end. */
  eachMember(bytes: Buffer, start: number, visit: (field: FieldProfile, at: number) => number): number {
    let at = start + 1;
    for (let place = 0; bytes[at] !== json.CLOSE_OBJECT; place++) {
      let field = this.#latest[place];
      if (!field || !startsWith(bytes, at, field.#spelling))
        field = this.#latest[place] = this.field(json.stringValue(bytes, at, json.stringEnd(bytes, at)));
      at = json.nextMember(bytes, visit(field, at + field.#spelling.length + 1));
    }
    return at + 1;
  }

  /** An element's text is typed as one column, whether or not the element has attributes. */
  field(key: string): FieldProfile {
    const field = this.fields.get(key) ?? new FieldProfile(key, key === TEXT_KEY ? this.cells : undefined);
    this.fields.set(key, field);
    return field;
  }

  /** Learns from the value at `start`, and gives its end. */
  learn(bytes: Buffer, start: number): number {
    const first = bytes[start];
    let at = start + 1;
    if (first === json.OPEN_ARRAY) {
      this.isList = true;
      while (bytes[at] !== json.CLOSE_ARRAY) at = json.nextMember(bytes, this.learn(bytes, at));
      return at + 1;
    }
    if (first === json.OPEN_OBJECT) return this.eachMember(bytes, start, (field, value) => field.learn(bytes, value));
    const end = json.valueEnd(bytes, start);
    if (first === json.NULL_START) return end;
    this.hasText = true;
    // An escape makes a cell text, as the character that it stands for would.
    if (first === json.QUOTE) this.cells.add(bytes, at, end - 1);
    else this.cells.add(bytes, start, end);
    return end;
  }
}

function startsWith(bytes: Buffer, start: number, prefix: Buffer): boolean {
  for (let at = 0; at < prefix.length; at++) if (bytes[start + at] !== prefix[at]) return false;
  return true;
}
