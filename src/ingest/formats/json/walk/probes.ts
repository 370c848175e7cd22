import { type FilterStep, type JsonPath, type PathStep, passesFilter } from '../../../../core/json/json-path.js';
import type { ProbedValue } from '../../../../core/page-summary.js';
import { members, OPEN_ARRAY, OPEN_OBJECT, valueEnd } from '../tokens/syntax.js';
import { scalarAt } from './outline.js';

/** A watched path, and the steps of it that are still ahead. */
export interface Probe {
  readonly path: JsonPath;
  readonly taken: number;
}

export type Findings = Map<JsonPath, ProbedValue>;

/** A container up to this size is given as text, since a cursor may be one. */
const CONTAINER_BYTES = 16 * 1024;

export const NO_PROBES: readonly Probe[] = [];

export function nextStep(probe: Probe): PathStep | undefined {
  return probe.path[probe.taken];
}

/** Whether the probe's next step applies to this kind of container. */
export function stepsInto(probe: Probe, isArray: boolean): boolean {
  const kind = nextStep(probe)?.kind;
  return isArray ? kind === 'index' || kind === 'filter' : kind === 'key';
}

/** The probes that may lead into a container's member. A negative `key` counts from the end. */
export function follow(probes: readonly Probe[], key: string | number): readonly Probe[] {
  let following: Probe[] | undefined;
  for (const { path, taken } of probes) {
    const step = path[taken];
    if (step?.kind === 'filter' ? typeof key !== 'number' || key < 0 : keyOf(step) !== key) continue;
    following ??= [];
    following.push({ path, taken: taken + 1 });
  }
  return following ?? NO_PROBES;
}

function keyOf(step: PathStep | undefined): string | number | undefined {
  return step?.kind === 'key' ? step.key : step?.kind === 'index' ? step.index : undefined;
}

/** How many of an array's last elements this step can reach. */
export function reachFromEnd(step: PathStep | undefined): number {
  return step?.kind === 'index' && step.index < 0 ? -step.index : 0;
}

/** Answers the probes that end at this value. A container that is not `whole` has only begun, and gives no text. */
export function answerHere(
  bytes: Buffer,
  at: number,
  probes: readonly Probe[],
  findings: Findings,
  whole = false,
): void {
  for (const probe of probes) if (!nextStep(probe)) findings.set(probe.path, probedValue(bytes, at, whole));
}

/** Whether a probe wants the text of a container of which `size` bytes have come. */
export function awaitsText(probes: readonly Probe[], size: number): boolean {
  return size <= CONTAINER_BYTES && probes.some((probe) => !nextStep(probe));
}

/** Answers all the probes that end at or inside this complete value. Of a filter's matches, the first answer counts. */
export function answerWithin(bytes: Buffer, at: number, candidates: readonly Probe[], findings: Findings): void {
  const probes = candidates.filter(({ path, taken }) => {
    const step = path[taken - 1];
    return step?.kind !== 'filter' || (!findings.has(path) && passes(step, bytes, at));
  });
  answerHere(bytes, at, probes, findings, true);
  const isArray = bytes[at] === OPEN_ARRAY;
  if ((!isArray && bytes[at] !== OPEN_OBJECT) || !probes.some((probe) => stepsInto(probe, isArray))) return;
  const reach = Math.max(...probes.map((probe) => reachFromEnd(nextStep(probe))));
  const last: number[] = [];
  for (const [key, start] of members(bytes, at)) {
    const inner = follow(probes, key);
    if (inner.length > 0) answerWithin(bytes, start, inner, findings);
    if (isArray && last.push(start) > reach) last.shift();
  }
  for (const [index, start] of last.entries())
    answerWithin(bytes, start, follow(probes, index - last.length), findings);
}

/** Whether this complete value passes a filter. */
export function passes(filter: FilterStep, bytes: Buffer, at: number): boolean {
  const findings: Findings = new Map();
  answerWithin(bytes, at, [{ path: filter.path, taken: 0 }], findings);
  return passesFilter(filter, findings.get(filter.path));
}

function probedValue(bytes: Buffer, at: number, whole: boolean): ProbedValue {
  const first = bytes[at];
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return scalarAt(bytes, at, valueEnd(bytes, at));
  const end = whole ? valueEnd(bytes, at) : at;
  const text = end - at <= CONTAINER_BYTES ? bytes.toString('utf8', at, end) : '';
  return { kind: first === OPEN_OBJECT ? 'object' : 'array', text };
}
