import type { JsonValue } from '../../../../core/json/json-value.js';
import { OPEN_OBJECT } from '../tokens/syntax.js';
import type { ContainerFrame, HeldValue } from './frame.js';
import { Outliner } from './outline.js';

const MAX_ITEM_MEMBERS = 50;
const MAX_MEMBER_BYTES = 2 ** 14;

/** Told of each value that a walk meets, it outlines all but the outer list, and that list's last item. */
export class EnvelopeRecorder {
  /** The latest item's members that are beside its records. Only the last item's are ever decoded. */
  readonly beside: (HeldValue & { readonly key: string })[] = [];
  readonly #outliner = new Outliner();
  /** 0 outside the outer list, 1 among its items, 2 among an item's members, and so on. */
  #depth = 0;

  /** `outerStep` is how much of JSON_PATH leads to the outer list. */
  constructor(readonly outerStep: number) {}

  get envelope(): JsonValue | undefined {
    return this.#outliner.root;
  }

  open(key: string | number, { isArray, step }: ContainerFrame): void {
    if (this.#depth === 1) this.beside.length = 0;
    if (this.#depth === 0) this.#outliner.open(key, isArray);
    if (this.#depth > 0 || step >= this.outerStep) this.#depth++;
  }

  close({ count }: ContainerFrame): void {
    if (this.#depth <= 1) this.#outliner.close(this.#depth === 1 ? count : undefined);
    if (this.#depth > 0) this.#depth--;
  }

  /** A complete value that is not a record. */
  value(key: string | number, bytes: Buffer, start: number, end: number): void {
    if (this.#depth === 0) this.#outliner.add(key, bytes, start);
    else if (this.#depth === 1) this.beside.length = 0;
    else if (this.#depth === 2 && typeof key === 'string' && end - start <= MAX_MEMBER_BYTES) {
      if (this.beside.length < MAX_ITEM_MEMBERS) this.beside.push({ key, bytes, start, end, offset: 0 });
    }
  }

  /** A single record in the outer list's place. */
  record(key: string | number, bytes: Buffer, start: number): void {
    if (bytes[start] !== OPEN_OBJECT) this.#outliner.add(key, bytes, start);
    else {
      this.#outliner.open(key, false);
      this.#outliner.close(0);
    }
  }

  lastItem(): JsonValue {
    const outliner = new Outliner();
    outliner.open(0, false);
    for (const { key, bytes, start } of this.beside) outliner.add(key, bytes, start);
    return outliner.root as JsonValue;
  }
}
