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
  const leadsTo = (step: PathStep | undefined): boolean =>
    step?.kind === 'filter' ? typeof key === 'number' && key >= 0 : keyOf(step) === key;
  return probes.filter((probe) => leadsTo(nextStep(probe))).map(({ path, taken }) => ({ path, taken: taken + 1 }));
}

function keyOf(step: PathStep | undefined): string | number | undefined {
  return step?.kind === 'key' ? step.key : step?.kind === 'index' ? step.index : undefined;
}

/** How many of an array's last elements this step can reach. */
export function reachFromEnd(step: PathStep | undefined): number {
  return step?.kind === 'index' && step.index < 0 ? -step.index : 0;
}

/** Answers the probes that end at a container that has only begun, and so has no text yet. */
export function answerHere(isArray: boolean, probes: readonly Probe[], findings: Findings): void {
  for (const probe of probes)
    if (!nextStep(probe)) findings.set(probe.path, { kind: isArray ? 'array' : 'object', text: '' });
}

/** Whether a probe wants the text of a container of which `size` bytes have come. */
export function awaitsText(probes: readonly Probe[], size: number): boolean {
  return size <= CONTAINER_BYTES && probes.some((probe) => !nextStep(probe));
}

/** Answers all the probes that end at or inside this complete value. Of a filter's matches, the first answer counts. */
export function answerWithin(bytes: Buffer, at: number, probes: readonly Probe[], findings: Findings): void {
  for (const { path, taken } of probes) {
    const step = path[taken - 1];
    if (step?.kind === 'filter' && (findings.has(path) || !passes(step, bytes, at))) continue;
    const found = valueWithin(bytes, at, path.slice(taken));
    if (found) findings.set(path, found);
  }
}

/** Whether this complete value passes a filter. */
export function passes(filter: FilterStep, bytes: Buffer, at: number): boolean {
  return passesFilter(filter, valueWithin(bytes, at, filter.path));
}

/** Where the value at a path in a complete value starts. Of a repeated key, the last counts. */
export function locate(bytes: Buffer, at: number, [step, ...rest]: JsonPath): number | undefined {
  if (!step) return at;
  if (bytes[at] !== (step.kind === 'key' ? OPEN_OBJECT : OPEN_ARRAY)) return undefined;
  const all = [...members(bytes, at)];
  if (step.kind === 'filter')
    return all.map(([, start]) => (passes(step, bytes, start) ? locate(bytes, start, rest) : undefined)).find(Boolean);
  const member = step.kind === 'index' ? all.at(step.index) : all.findLast(([key]) => key === keyOf(step));
  return member && locate(bytes, member[1], rest);
}

function valueWithin(bytes: Buffer, start: number, path: JsonPath): ProbedValue | undefined {
  const at = locate(bytes, start, path);
  if (at === undefined) return undefined;
  const [first, end] = [bytes[at], valueEnd(bytes, at)];
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return scalarAt(bytes, at, end);
  const text = end - at <= CONTAINER_BYTES ? bytes.toString('utf8', at, end) : '';
  return { kind: first === OPEN_OBJECT ? 'object' : 'array', text };
}
