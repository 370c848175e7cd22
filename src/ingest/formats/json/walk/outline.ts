import type { JsonScalar, JsonValue } from '../../../../core/json/json-value.js';
import * as json from '../tokens/syntax.js';

const MAX_ITEMS = 20;
const MAX_KEYS = 200;
const MAX_TEXT = 2 ** 16;
/** About how many values an outline has at most. Text counts as one more for each `TEXT_PER_VALUE` characters. */
const BUDGET = 2 ** 13;
const TEXT_PER_VALUE = 64;

type Container = { length: number; holdsRecords?: boolean } & (
  | { readonly kind: 'object'; readonly members: Map<string, JsonValue> }
  | { readonly kind: 'array'; readonly items: JsonValue[] }
);

interface OpenContainer {
  readonly value: Container;
  /** It keeps members while `#spent` is below this. */
  readonly limit: number;
  readonly isKept: boolean;
}

/**
 * Builds a bounded outline of a JSON value from its members, in order. A container may spend half of what its parent has
 * left, so a large side list cannot crowd out the cursor that follows it.
 */
export class Outliner {
  root: JsonValue | undefined = undefined;
  readonly #open: OpenContainer[] = [];
  #spent = 0;

  /** Starts a container, whose members come next. `key` is its key in an object. */
  open(key: string | number, isArray: boolean): void {
    const value: Container = isArray
      ? { kind: 'array', items: [], length: 0 }
      : { kind: 'object', members: new Map(), length: 0 };
    const left = (this.#open.at(-1)?.limit ?? 2 * BUDGET) - this.#spent;
    const isKept = this.#hasRoom();
    this.#attach(key, isKept ? value : undefined);
    this.#open.push({ value, limit: this.#spent + left / 2, isKept: isKept && left > 0 });
  }

  /** `records` is the length of a container that holds the records, whose members were not added. */
  close(records?: number): void {
    const closed = this.#open.pop();
    if (closed && records !== undefined) Object.assign(closed.value, { length: records, holdsRecords: true });
  }

  /** Adds a value that is valid and complete, and gives its end. */
  add(key: string | number, bytes: Buffer, start: number): number {
    const first = bytes[start];
    const hasRoom = this.#hasRoom();
    if (!hasRoom || !json.isContainer(first)) {
      const end = json.valueEnd(bytes, start);
      this.#attach(key, hasRoom ? this.#scalar(bytes, start, end) : undefined);
      return end;
    }
    this.open(key, first === json.OPEN_ARRAY);
    let at = json.nextMember(bytes, start + 1);
    while (!json.isClose(bytes[at])) {
      let name = '';
      if (first === json.OPEN_OBJECT) {
        const keyEnd = json.stringEnd(bytes, at);
        if (this.#hasRoom()) name = json.stringValue(bytes, at, keyEnd);
        at = json.valueAfterKey(bytes, keyEnd);
      }
      at = json.nextMember(bytes, this.add(name, bytes, at));
    }
    this.close();
    return at + 1;
  }

  /** A lone record in the outer list's place, whose members are left out as the list's would be. */
  addRecord(key: string | number, bytes: Buffer, start: number): void {
    if (bytes[start] !== json.OPEN_OBJECT) this.add(key, bytes, start);
    else this.#attach(key, { kind: 'object', members: new Map(), length: 0, holdsRecords: true });
  }

  /** An object that was begun keeps its keys even past its limit, since any of them may be the one that matters. */
  #hasRoom(): boolean {
    const parent = this.#open[this.#open.length - 1];
    if (!parent) return true;
    const { value, limit, isKept } = parent;
    if (value.kind === 'object') return isKept && value.length < MAX_KEYS;
    return isKept && value.length < MAX_ITEMS && this.#spent < limit;
  }

  #scalar(bytes: Buffer, start: number, end: number): JsonScalar {
    const { kind, text } = json.scalarAt(bytes, start, end);
    this.#spent += Math.min(text.length, MAX_TEXT) / TEXT_PER_VALUE;
    // A slice of a string would keep all of it in memory.
    return { kind, text: text.length > MAX_TEXT ? `${Buffer.from(text.slice(0, MAX_TEXT))}…` : text };
  }

  #attach(key: string | number, member: JsonValue | undefined): void {
    const parent = this.#open[this.#open.length - 1]?.value;
    if (parent) parent.length++;
    if (!member) return;
    this.#spent++;
    if (!parent) this.root = member;
    else if (parent.kind === 'array') parent.items.push(member);
    else parent.members.set(String(key), member);
  }
}

/** The outline of a value that is valid and complete. */
export function outline(bytes: Buffer, start = 0): JsonValue {
  const outliner = new Outliner();
  outliner.add(0, bytes, start);
  return outliner.root as JsonValue;
}
