import { isWildcard, type PathStep } from '../../../../core/json/json-path.js';
import { NO_PROBES, nextStep, type Probe, reachFromEnd, stepsInto } from './probes.js';

/** The step of a value that JSON_PATH does not lead through. */
export const OFF_PATH = -1;

const KEYS_TO_LIST = 200;

/** A value that is kept for later, such as an element that a negative index may turn out to mean. */
export interface HeldValue {
  bytes: Buffer;
  start: number;
  end: number;
  readonly offset: number;
}

/** Reads what stands beside the path in the objects that lead to the records. */
export interface Watcher {
  /** Whether it needs this member of an open object among the frame's `siblings`. */
  wants(frame: ContainerFrame, key: string): boolean;
  close(frame: ContainerFrame): void;
}

/** An open container around the records, or beside them. The lines of a document count as an array. */
export class ContainerFrame {
  count = 0;
  matched = false;
  /** The last key that a wildcard took on the way here. */
  label: string | undefined = undefined;
  /** Forgets what its key on the path led to, in case that key comes again. */
  undo: (() => void)[] | undefined = undefined;
  readonly keys: string[] = [];
  readonly held: HeldValue[] = [];
  /** Copies of the members beside the path that a watcher asked for. */
  siblings: Map<string, Buffer> | undefined = undefined;
  /** The length of its member on the path, if that is a list. */
  listLength: number | undefined = undefined;
  /** How many records came before it. */
  firstRow = 0;
  /** The probes that can be followed as members arrive, and those that must wait for the last one. */
  readonly probes: readonly Probe[] = NO_PROBES;
  readonly lateProbes: readonly Probe[] = NO_PROBES;
  /** How many of the last elements to hold. */
  readonly reach: number;
  /** A filter looks into each member, which must therefore be complete. */
  readonly filters: boolean;

  /** `step` is how much of JSON_PATH led here, and `wanted` is what it asks for next. */
  constructor(
    readonly isArray: boolean,
    readonly step: number,
    readonly wanted: PathStep | undefined,
    probes: readonly Probe[],
  ) {
    this.reach = isArray ? reachFromEnd(wanted) : 0;
    this.filters = wanted?.kind === 'filter';
    if (probes.length === 0) return;
    const fitting = probes.filter((probe) => stepsInto(probe, isArray));
    this.probes = fitting.filter((probe) => reachFromEnd(nextStep(probe)) === 0);
    this.lateProbes = fitting.filter((probe) => reachFromEnd(nextStep(probe)) > 0);
    this.reach = Math.max(this.reach, ...this.lateProbes.map((probe) => reachFromEnd(nextStep(probe))));
    this.filters ||= fitting.some((probe) => nextStep(probe)?.kind === 'filter');
  }

  /** The step of one of its members. */
  stepOf(key: string | number): number {
    const { wanted } = this;
    if (this.step === OFF_PATH) return OFF_PATH;
    if (wanted === undefined || isWildcard(wanted)) return this.step + 1;
    return (wanted.kind === 'key' ? wanted.key : wanted.kind === 'index' && wanted.index) === key
      ? this.step + 1
      : OFF_PATH;
  }

  labelOf(key: string | number): string | undefined {
    return typeof key === 'string' && isWildcard(this.wanted) ? key : this.label;
  }

  noteKey(key: string): void {
    if (this.step !== OFF_PATH && this.keys.length < KEYS_TO_LIST) this.keys.push(key);
  }

  hold(bytes: Buffer, start: number, end: number, offset: number): void {
    if (this.held.push({ bytes, start, end, offset }) > this.reach) this.held.shift();
  }
}

/** Copies held values out of a window that is about to move. */
export function detach(values: readonly HeldValue[], window: Buffer): void {
  for (const held of values) {
    if (held.bytes !== window) continue;
    held.bytes = Buffer.from(window.subarray(held.start, held.end));
    held.start = 0;
    held.end = held.bytes.length;
  }
}
