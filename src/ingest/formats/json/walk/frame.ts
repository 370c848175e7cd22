import { isWildcard, keyOf, type PathStep } from '../../../../core/json/json-path.js';
import type { Outliner } from './outline.js';
import type { Probe } from './probes.js';

/** The step of a value that JSON_PATH does not lead through. */
export const OFF_PATH = -1;

/** An open container around the records, or beside them. The lines of a document count as an array. */
export class Frame {
  /** How many members it has had so far, and whether the path took one of them. */
  count = 0;
  matched = false;
  /** The last key that a wildcard took on the way here. */
  label: string | undefined = undefined;
  /** How many records came before it. */
  firstRow = 0;
  /** It is given the members, unless they are inside the outer list. */
  outliner: Outliner | undefined = undefined;
  /** Forgets what its key on the path led to, in case that key comes again. */
  undo: (() => void)[] | undefined = undefined;
  /** Its first members beside the path, each as JSON if that is short or needed. */
  readonly siblings = new Map<string, string | undefined>();
  /** The length of its member on the path, if that is a list. */
  listLength: number | undefined = undefined;
  /** Its last `reach` elements, any of which a negative index may turn out to mean. */
  readonly held: { readonly bytes: Buffer; readonly offset: number }[] = [];
  readonly reach: number;
  /** Each member must be complete before it is visited, since it is to be held or a probe's filter looks into it. */
  needsWholeMembers: boolean;

  /** `step` is how much of JSON_PATH led here, and `wanted` is what it asks for next. */
  constructor(
    readonly isArray: boolean,
    readonly step: number,
    readonly wanted: PathStep | undefined,
    readonly probes: readonly Probe[],
  ) {
    this.reach = isArray
      ? probes.reduce((most, { ahead }) => Math.max(most, reachFromEnd(ahead[0])), reachFromEnd(wanted))
      : 0;
    this.needsWholeMembers = this.reach > 0 || (isArray && probes.some(({ ahead }) => ahead[0]?.kind === 'filter'));
  }

  /** The step of one of its members. */
  stepOf(key: string | number): number {
    const { step, wanted } = this;
    const isTaken = wanted === undefined || isWildcard(wanted) || keyOf(wanted) === key;
    return step !== OFF_PATH && isTaken ? step + 1 : OFF_PATH;
  }

  labelOf(key: string | number): string | undefined {
    return typeof key === 'string' && isWildcard(this.wanted) ? key : this.label;
  }
}

/** How many of an array's last elements this step can reach. */
export function reachFromEnd(step: PathStep | undefined): number {
  return step?.kind === 'index' && step.index < 0 ? -step.index : 0;
}
