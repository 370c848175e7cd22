import type { JsonValue } from '../../../../core/json/json-value.js';
import { isAmountName, isBareTotal, type KeyMeaning, meaningBeside } from '../../../../core/vocabulary/cut-lists.js';
import { isListName } from '../../../../core/vocabulary/lists.js';
import { truthOf } from '../../../../core/vocabulary/spelling.js';
import { NUMBER } from '../../../typing/value-kinds.js';
import type { Shape } from '../tokens/shape.js';
import type { Frame } from './frame.js';
import { outline } from './outline.js';

/** A list inside a record that is only a first page. */
export interface CutList {
  /** How much of the path leads to the object that holds it. */
  readonly step: number;
  /** The member of that object that says so. */
  readonly sign: string;
  /** A bare total or count leaves doubt, since it may be a price or a quantity. So does `partial`, since the rest may follow. */
  readonly isCertain: boolean;
}

interface Sign extends Pick<KeyMeaning, 'role'> {
  readonly keys: readonly string[];
  readonly text: string;
}

const MAX_MEANINGS = 1000;

/** Looks for a list on the path whose holder says that it has more, as `{"data": […], "has_more": true}` does. */
export class CutListWatcher {
  cut?: CutList;
  /** Some list was just as long as its total, which is therefore a count. */
  #hasCounted = false;
  /** By step. Every record has the same keys, and working out what one means takes far longer than reading it. */
  readonly #meanings: Map<string, KeyMeaning>[] = [];

  /** `itemStep` is how much of the path leads to one item of the API's own list. */
  constructor(readonly itemStep: number) {}

  /** `items` is the shape of the list's items. If they have amounts, a bare total is likelier to be their sum. */
  found(items: Shape): CutList | undefined {
    const haveAmounts = items.kinds & NUMBER || [...(items.fields?.keys() ?? [])].some(isAmountName);
    return this.cut?.isCertain || this.#hasCounted || !haveAmounts ? this.cut : undefined;
  }

  close(frame: Frame): void {
    const { step, wanted, siblings, listLength } = frame;
    if (this.cut?.isCertain || listLength === undefined || step < this.itemStep || wanted?.kind !== 'key') return;
    const keys = [...siblings.keys()];
    const isWrapper = !keys.some((key) => this.#meaningOf(frame, key).isOwn);
    // An item that only wraps a list is a page among saved pages, and no record.
    if (isWrapper && step === this.itemStep) return;
    const signs = keys
      .filter((key) => this.#meaningOf(frame, key).role && (isWrapper || this.#meaningOf(frame, key).isExplicit))
      .flatMap((key) => this.#signsIn(frame, [key], outline(Buffer.from(siblings.get(key) ?? '{}'))));
    if (signs.length === 0) return;
    const numbers = signs.filter(({ role, text }) => role && /^\d+$/.test(text));
    this.#hasCounted ||= listLength > 0 && numbers.some(({ role, text }) => role === 'total' && +text === listLength);
    const sign = signOfCut(signs, listLength);
    if (!sign) return;
    const isCertain =
      sign.role === 'total' ? numbers.length > 1 || !isBareTotal(sign.keys.at(-1) ?? '') : sign.role !== 'incomplete';
    // Beside a list that is named for something else, as in {count, groups}, it may count anything.
    if (isCertain || isListName(wanted.key)) this.cut = { step, sign: sign.keys.join('.'), isCertain };
  }

  #signsIn(frame: Frame, keys: readonly string[], value: JsonValue): Sign[] {
    if ('text' in value) return [{ role: this.#meaningOf(frame, keys.at(-1) ?? '').role, keys, text: value.text }];
    if (value.kind !== 'object' || keys.length > 1) return [];
    return [...value.members].flatMap(([key, member]) => this.#signsIn(frame, [...keys, key], member));
  }

  #meaningOf({ step, wanted }: Frame, key: string): KeyMeaning {
    this.#meanings[step] ??= new Map();
    const known = this.#meanings[step];
    const meaning = known.get(key) ?? meaningBeside(key, wanted?.kind === 'key' ? wanted.key : '');
    if (known.size < MAX_MEANINGS) known.set(key, meaning);
    return meaning;
  }
}

/** A flag decides, since some APIs give a cursor with the last page too. */
function signOfCut(signs: readonly Sign[], length: number): Sign | undefined {
  const flag = signs.find(({ role, text }) => role === 'more' && truthOf(text) !== undefined);
  if (flag) return truthOf(flag.text) ? flag : undefined;
  const leadsOn = ({ role, text }: Sign): boolean =>
    role === 'truncated' || role === 'incomplete'
      ? text === 'true'
      : role === 'next' && !/^(?:|0|-1|null|false)$/.test(text);
  return (
    signs.find(leadsOn) ?? signs.find(({ role, text }) => role === 'total' && /^\d+$/.test(text) && +text > length)
  );
}
