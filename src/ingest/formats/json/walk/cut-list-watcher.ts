import type { JsonValue } from '../../../../core/json/json-value.js';
import { isExplicitSign, signRole, wrapsList } from '../../../../core/vocabulary/cut-lists.js';
import { normalize, truthOf } from '../../../../core/vocabulary/spelling.js';
import type { ContainerFrame, Watcher } from './frame.js';
import { outline } from './outline.js';

/** A list inside a record that is only a first page. */
export interface CutList {
  /** How much of the path leads to the object that holds it. */
  readonly step: number;
  /** The member of that object that says so. */
  readonly sign: string;
}

/** Looks for a list on the path whose holder says that it has more, as `{"data": […], "has_more": true}` does. */
export class CutListWatcher implements Watcher {
  cut?: CutList;
  /** Every record has the same keys, and working out what one means takes far longer than reading it. */
  readonly #meanings = new Map<string, unknown>();

  /** `itemStep` is how much of the path leads to one item of the API's own list. */
  constructor(readonly itemStep: number) {}

  wants({ step, wanted }: ContainerFrame, key: string): boolean {
    return !this.cut && step >= this.itemStep && wanted?.kind === 'key' && this.#roleOf(key, wanted.key) !== undefined;
  }

  close({ step, wanted, siblings, listLength, keys }: ContainerFrame): void {
    if (this.cut || step < this.itemStep || !siblings || listLength === undefined || wanted?.kind !== 'key') return;
    const list = wanted.key;
    const isWrapper = this.#once(`${list}\0\0${keys}`, () => wrapsList(keys, list));
    // An item that only wraps a list is a page among saved pages, and no record.
    if (isWrapper && step === this.itemStep) return;
    const signs = [...siblings]
      .filter(([key]) => isWrapper || this.#once(`${list}\0\0\0${key}`, () => isExplicitSign(key, list)))
      .flatMap(([key, bytes]) => this.#signs(key, outline(bytes), list));
    const flag = signs.find(({ role, text }) => role === 'more' && truthOf(text) !== undefined);
    const numbers = signs.filter(({ text }) => /^\d+$/.test(text));
    const saysMore = ({ role, key, text }: (typeof signs)[number]): boolean => {
      if (role === 'truncated') return text === 'true';
      if (role === 'next') return !/^(?:|0|-1|null|false)$/.test(text);
      // A bare total or count may be a price or a quantity, unless a position or a page size stands beside it.
      const isClear = numbers.length > 1 || !/^(?:total|count|hits)$/.test(normalize(key));
      return role === 'total' && isClear && /^\d+$/.test(text) && Number(text) > listLength;
    };
    const sign = flag ? truthOf(flag.text) && flag : signs.find(saysMore);
    if (sign) this.cut = { step, sign: sign.label };
  }

  #signs(
    key: string,
    value: JsonValue,
    list: string,
    prefix = '',
  ): { role: unknown; key: string; label: string; text: string }[] {
    const role = this.#roleOf(key, list);
    if ('text' in value)
      return role && role !== 'metadata' ? [{ role, key, label: prefix + key, text: value.text }] : [];
    if (value.kind !== 'object' || prefix !== '') return [];
    return [...value.members].flatMap(([inner, member]) => this.#signs(inner, member, list, `${key}.`));
  }

  #roleOf(key: string, list: string): ReturnType<typeof signRole> {
    return this.#once(`${list}\0${key}`, () => signRole(key, list));
  }

  #once<T>(question: string, answer: () => T): T {
    if (this.#meanings.size > 10_000) this.#meanings.clear();
    if (!this.#meanings.has(question)) this.#meanings.set(question, answer());
    return this.#meanings.get(question) as T;
  }
}
