import type { SqlxError } from '../../../../core/error.js';
import { formatJsonPath, isWildcard, type JsonPath, keyStep } from '../../../../core/json/json-path.js';
import { type Notice, note } from '../../../../core/notice.js';
import type { PageSummary } from '../../../../core/page-summary.js';
import { counted } from '../../../../core/quantity.js';
import { nearest } from '../../../../core/suggestion.js';
import { excerpt, listed, readError } from '../../../read-error.js';
import type { Frame } from './frame.js';

/** The container or the scalar at which a step of the path could not be taken. */
interface DeadEnd {
  readonly step: number;
  readonly found: Frame | string;
}

/** How JSON_PATH has fared in one response. A path that maps over an array ends many times. */
export class PathSearch {
  /** Times it reached a value, or an empty array on the way. */
  reached = 0;
  nulls = 0;
  /** Some records were the elements of an array. */
  fromArray = false;
  found: PageSummary['found'] = 'absent';
  items = 0;
  /** How much of the path leads to the outer list. */
  readonly outerStep: number;
  /** The path has a wildcard, so a value's step may depend on what is in it. */
  readonly isConditional: boolean;
  /** The wildcards that met a list in this response, and those that gave the values of an object that may be a list of one. */
  readonly listsMet = new Set<number>();
  readonly objectsMet = new Set<number>();
  deadEnds = 0;
  firstDeadEnd?: DeadEnd;

  /** `listSteps` are the wildcards that have met a list in earlier responses. Without it, no object is a list of one. */
  constructor(
    readonly path: JsonPath,
    private readonly listSteps?: ReadonlySet<number>,
  ) {
    this.isConditional = path.some(isWildcard);
    this.outerStep = this.isConditional ? path.findIndex(isWildcard) : path.length;
  }

  /**
   * APIs that are made from XML give a list of one as a lone object. PHP gives a list with gaps as an object too, but its
   * keys are numbers.
   */
  isSingleton(step: number, firstKey: string): boolean {
    if (!this.listSteps || isWildcard(this.path[step - 1]) || /^\d+$/.test(firstKey)) return false;
    if (this.listSteps.has(step) || this.listsMet.has(step)) return true;
    this.objectsMet.add(step);
    return false;
  }

  /** Notes what the path met, if that is where the outer list should be or on the way there. */
  arrive(step: number, found: PageSummary['found'], items = 0): void {
    if (step > this.outerStep) return;
    this.found = found;
    this.items += items;
  }

  /** The path has met a scalar, which is spelt so, where it would go on. */
  meetScalar(step: number, text: string): void {
    if (text === 'null') this.nulls++;
    else this.#miss({ step, found: text });
    if (text === 'null' || step === this.outerStep) this.arrive(step, text === 'null' ? 'null' : 'text');
  }

  /** A container on the path has ended. */
  leave(frame: Frame): void {
    const { step, wanted, isArray, count, matched } = frame;
    const takesAll = wanted === undefined || isWildcard(wanted);
    const isEmpty = count === 0 && (isArray || takesAll);
    this.fromArray ||= takesAll;
    if (isWildcard(wanted) && isArray && count > 0) this.listsMet.add(step);
    if (takesAll || isEmpty) this.arrive(step, 'list', count);
    if (isEmpty) this.reached++;
    else if (!matched) this.#miss({ step, found: frame });
  }

  #miss(deadEnd: DeadEnd): void {
    this.deadEnds++;
    this.firstDeadEnd ??= deadEnd;
  }

  /** Gives a function that forgets all that happens from now on. */
  mark(): () => void {
    const { reached, nulls, fromArray, found, items, deadEnds, firstDeadEnd } = this;
    return () => Object.assign(this, { reached, nulls, fromArray, found, items, deadEnds, firstDeadEnd });
  }

  /** The error to give if the path led nowhere. */
  failure(): SqlxError | undefined {
    if (!this.firstDeadEnd || this.reached + this.nulls > 0) return undefined;
    const { step, found } = this.firstDeadEnd;
    const before = this.path.slice(0, step);
    const wanted = this.path[step];
    const missing = `JSON_PATH '${formatJsonPath(this.path)}' is not in the response: ${step === 0 ? 'it' : formatJsonPath(before)}`;
    if (typeof found === 'string') return readError(`${missing} is just ${excerpt(found)}`, 'Shorten the path.');
    if (found.isArray) {
      const mapped = formatJsonPath([...before, { kind: 'each' }, ...this.path.slice(step)]);
      const shorter = step === 0 ? 'Leave JSON_PATH out' : `Use '${formatJsonPath(before)}'`;
      const hint = `${shorter} to read its elements${wanted?.kind === 'key' ? `, or use '${mapped}' to look in each` : ''}.`;
      return readError(`${missing} is an array of ${counted(found.count, 'element')}`, hint);
    }
    const keys = [...found.siblings.keys()];
    const shortKeys = keys.filter(({ length }) => length < 100);
    const key = wanted?.kind === 'key' ? nearest(wanted.key, shortKeys) : undefined;
    return readError(
      `${missing} has ${keys.length === 0 ? 'no keys' : `the keys ${listed(keys, 20)}`}`,
      key === undefined
        ? 'Leave JSON_PATH out to see the whole response as one row.'
        : `Did you mean '${excerpt(formatJsonPath(this.path.with(step, keyStep(key))))}'?`,
    );
  }

  notices(): Notice[] {
    const skipped = this.deadEnds + this.nulls;
    if (skipped === 0 || skipped + this.reached === 1) return [];
    const message = `Elements with nothing at JSON_PATH '${formatJsonPath(this.path)}' gave no rows. A shorter path keeps them.`;
    return [note(message)];
  }
}
