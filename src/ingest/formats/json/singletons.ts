import type { Layout } from '../../part.js';
import { readAll } from '../../spool/spool.js';
import type { ReplayBuffer } from './replay.js';
import { type JsonContext, Scan } from './scan.js';

/** The other reading of a response is kept only up to this size, since thousands of responses may each have one. */
const MAX_ALTERNATIVE_BYTES = 2 ** 14;

type Singletons = Pick<Extract<Layout, { kind: 'json' }>, 'asSingleton'> & { readonly scan: Scan };

/**
 * Under `[]` an object gives its values, unless that place holds a list elsewhere: then it is a list of one. The list may
 * come later, in this response or another, so this reads such an object in the second way too.
 */
export async function rescanSingletons(scan: Scan, replay: ReplayBuffer, context: JsonContext): Promise<Singletons> {
  const { listSteps } = context.memory;
  const { listsMet, objectsMet } = scan.search;
  for (const step of listsMet) listSteps.add(step);
  const steps = [...objectsMet];
  if (steps.length === 0) return { scan };
  if (!replay.isWhole) return { scan, asSingleton: { steps } };

  const isCertain = steps.some((step) => listSteps.has(step));
  const other = new Scan(scan.location, context, isCertain ? listSteps : new Set([...listSteps, ...steps]));
  await other.read(replay.again());
  if (isCertain || (scan.search.failure() && !other.search.failure())) {
    other.notices.push(...scan.notices);
    return { scan: other };
  }
  const isKept = other.records.out.length <= MAX_ALTERNATIVE_BYTES && !other.search.failure() && !scan.location.shape;
  return { scan, asSingleton: { steps, lines: isKept ? readAll(other.records.close()).toString() : undefined } };
}
