import type { JsonPath, PathStep } from '../../../core/json-path.js';
import type { ProbedValue } from '../../../core/pagination.js';
import { members, NULL_START, OPEN_ARRAY, OPEN_OBJECT, QUOTE, stringValue, valueEnd } from './syntax.js';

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

/** The probes that lead into a container's member. A negative `key` counts from the end. */
export function follow(probes: readonly Probe[], key: string | number): readonly Probe[] {
  let following: Probe[] | undefined;
  for (const { path, taken } of probes) {
    const step = path[taken];
    if (step?.kind === 'key' ? step.key !== key : step?.kind !== 'index' || step.index !== key) continue;
    following ??= [];
    following.push({ path, taken: taken + 1 });
  }
  return following ?? NO_PROBES;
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

/** Answers all the probes that end at or inside this complete value. */
export function answerWithin(bytes: Buffer, at: number, probes: readonly Probe[], findings: Findings): void {
  answerHere(bytes, at, probes, findings, true);
  const wanted = bytes[at] === OPEN_OBJECT ? 'key' : bytes[at] === OPEN_ARRAY ? 'index' : 'none';
  if (!probes.some((probe) => nextStep(probe)?.kind === wanted)) return;
  const reach = Math.max(...probes.map((probe) => reachFromEnd(nextStep(probe))));
  const last: number[] = [];
  for (const [key, start] of members(bytes, at)) {
    const inner = follow(probes, key);
    if (inner.length > 0) answerWithin(bytes, start, inner, findings);
    if (wanted === 'index' && last.push(start) > reach) last.shift();
  }
  for (const [index, start] of last.entries())
    answerWithin(bytes, start, follow(probes, index - last.length), findings);
}

function probedValue(bytes: Buffer, at: number, whole: boolean): ProbedValue {
  const first = bytes[at] as number;
  if (first === OPEN_OBJECT || first === OPEN_ARRAY) {
    const end = whole ? valueEnd(bytes, at) : at;
    const text = end - at <= CONTAINER_BYTES ? bytes.toString('utf8', at, end) : '';
    return { kind: first === OPEN_OBJECT ? 'object' : 'array', text };
  }
  const end = valueEnd(bytes, at);
  if (first === QUOTE) return { kind: 'string', text: stringValue(bytes, at, end) };
  const kind = first === NULL_START ? 'null' : first > 0x39 ? 'boolean' : 'number';
  return { kind, text: bytes.toString('latin1', at, end) };
}
