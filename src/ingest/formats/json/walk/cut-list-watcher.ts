import type { JsonValue } from '../../../../core/json/json-value.js';
import { type KeyMeaning, meaningBeside } from '../../../../core/vocabulary/cut-lists.js';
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

interface Sign extends Pick<KeyMeaning, 'role'> {
  readonly keys: readonly string[];
  readonly text: string;
}

const MAX_MEANINGS = 1000;

/** Looks for a list on the path whose holder says that it has more, as `{"data": […], "has_more": true}` does. */
export class CutListWatcher implements Watcher {
  cut?: CutList;
  /** By step. Every record has the same keys, and working out what one means takes far longer than reading it. */
  readonly #meanings: Map<string, KeyMeaning>[] = [];

  /** `itemStep` is how much of the path leads to one item of the API's own list. */
  constructor(readonly itemStep: number) {}

  wants(frame: ContainerFrame, key: string): boolean {
    if (this.cut || frame.step < this.itemStep || frame.wanted?.kind !== 'key') return false;
    const { role, isExplicit } = this.#meaningOf(frame, key);
    return role !== undefined && (isExplicit || frame.step > this.itemStep);
  }

  close(frame: ContainerFrame): void {
    const { step, siblings, listLength, keys } = frame;
    if (!siblings || listLength === undefined) return;
    const isWrapper = !keys.some((key) => this.#meaningOf(frame, key).isOwn);
    // An item that only wraps a list is a page among saved pages, and no record.
    if (isWrapper && step === this.itemStep) return;
    const signs = [...siblings]
      .filter(([key]) => this.wants(frame, key) && (isWrapper || this.#meaningOf(frame, key).isExplicit))
      .flatMap(([key, bytes]) => this.#signsIn(frame, [key], outline(bytes)));
    const sign = signOfCut(signs, listLength);
    if (sign) this.cut = { step, sign: sign.keys.join('.') };
  }

  #signsIn(frame: ContainerFrame, keys: readonly string[], value: JsonValue): Sign[] {
    if ('text' in value) return [{ role: this.#meaningOf(frame, keys.at(-1) ?? '').role, keys, text: value.text }];
    if (value.kind !== 'object' || keys.length > 1) return [];
    return [...value.members].flatMap(([key, member]) => this.#signsIn(frame, [...keys, key], member));
  }

  #meaningOf({ step, wanted }: ContainerFrame, key: string): KeyMeaning {
    const known = this.#meanings[step] ?? new Map<string, KeyMeaning>();
    const meaning = known.get(key) ?? meaningBeside(key, wanted?.kind === 'key' ? wanted.key : '');
    if (known.size < MAX_MEANINGS) this.#meanings[step] = known.set(key, meaning);
    return meaning;
  }
}

/** A flag decides, since some APIs give a cursor with the last page too. */
function signOfCut(signs: readonly Sign[], length: number): Sign | undefined {
  const flag = signs.find(({ role, text }) => role === 'more' && truthOf(text) !== undefined);
  if (flag) return truthOf(flag.text) ? flag : undefined;
  const numbers = signs.filter(({ role, text }) => role && /^\d+$/.test(text));
  return signs.find((sign) => {
    const { role, keys, text } = sign;
    if (role === 'truncated') return text === 'true';
    if (role === 'next') return !/^(?:|0|-1|null|false)$/.test(text);
    if (role !== 'total' || !numbers.includes(sign) || Number(text) <= length) return false;
    // A bare total or count may be a price or a quantity, unless a position or a page size stands beside it.
    return numbers.length > 1 || !/^(?:total|count|hits)$/.test(normalize(keys.at(-1) ?? ''));
  });
}
