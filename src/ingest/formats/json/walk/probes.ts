// Paging and ON clauses watch paths of their own, whose values are picked up as the walk passes them.
import { type JsonPath, keyOf, type PathStep } from '../../../../core/json/json-path.js';
import type { ProbedValue } from '../../../../core/page-summary.js';
import { locate, passes, spelling } from '../tokens/locate.js';
import { isContainer, OPEN_ARRAY, valueEnd } from '../tokens/syntax.js';

/** A watched path, the last step of it that was taken, and those that are still ahead. */
export interface Probe {
  readonly path: JsonPath;
  readonly taken?: PathStep;
  readonly ahead: JsonPath;
}

export type Findings = Map<JsonPath, ProbedValue>;

/** A value beside the path is read whole, and its text is kept, up to this size. A cursor may be such a container. */
export const SHORT_BYTES = 2 ** 14;

/** The probes that may lead into a container's member. A negative `key` counts from the end. */
export function follow(probes: readonly Probe[], key: string | number): readonly Probe[] {
  if (probes.length === 0) return probes;
  return probes
    .filter(({ ahead: [step] }) =>
      step?.kind === 'filter' ? typeof key === 'number' && key >= 0 : keyOf(step) === key,
    )
    .map(({ path, ahead: [taken, ...ahead] }) => ({ path, taken, ahead }));
}

/** What a probe gets of a container that is long, or is still open. */
export function withoutText(first: number | undefined): ProbedValue {
  return { kind: first === OPEN_ARRAY ? 'array' : 'object', text: '' };
}

/** Answers the probes that end at or inside this complete value. Of a filter's matches, the first answer counts. */
export function answer(bytes: Buffer, start: number, probes: readonly Probe[], findings: Findings): void {
  for (const { path, taken, ahead } of probes) {
    if (taken?.kind === 'filter' && (findings.has(path) || !passes(taken, bytes, start))) continue;
    const at = locate(bytes, start, ahead);
    if (at === undefined) continue;
    const isLong = isContainer(bytes[at]) && valueEnd(bytes, at) - at > SHORT_BYTES;
    findings.set(path, isLong ? withoutText(bytes[at]) : spelling(bytes, at));
  }
}
