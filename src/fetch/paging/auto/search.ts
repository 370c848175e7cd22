import type { PageTarget } from '../../../core/clauses/pagination.js';
import type { Guess } from './guesses.js';
import { type Proof, prove, trialRequest } from './proofs.js';
import { type Finding, type Trials, withoutRetry } from './trials.js';

/** What a parameter that pages may bring. A search that has seen one of these is finished, even past its limit. */
const PROMISING: readonly Finding['kind'][] = ['new', 'nearly new', 'continues'];

const ALIGNED_TRIALS = 4;

/**
 * Sends as many of the guesses as one request can hold, and gives those that remain. If the response is the first page again,
 * the server ignores all that were sent.
 */
export async function screen(trials: Trials, guesses: readonly Guess[]): Promise<readonly Guess[]> {
  const taken = new Set<string>();
  let trial = withoutRetry(trials.request);
  const left = guesses.flatMap((guess) => {
    const sent = guess.targets.filter((target) => !taken.has(JSON.stringify(target)));
    for (const target of sent) taken.add(JSON.stringify(target));
    trial = trialRequest(trials, guess.method, sent, trial);
    const targets = guess.targets.filter((target) => !sent.includes(target));
    return targets.length > 0 ? [{ ...guess, targets }] : [];
  });
  if (taken.size < 2) return guesses;
  const { kind } = await trials.try(trial);
  if (kind === 'same') return left;
  // A page that goes on from the first was not asked for by its number.
  const isLate = ({ method }: Guess): number => Number(kind === 'continues' && method.kind === 'page');
  return guesses.toSorted((one, other) => isLate(one) - isLate(other));
}

/** The last resort. A server that rounds an offset down to a page seems to ignore the usual trial of it. */
export function searchAligned(trials: Trials, guesses: readonly Guess[]): Proof {
  const { fetched, isLenient } = trials;
  const targets = guesses.flatMap(({ method, targets }) =>
    isLenient && method.kind === 'offset' && !method.template ? targets : [],
  );
  const guess = { method: { kind: 'offset', isAligned: true }, targets, isNamed: false } as const;
  return search(trials, targets.length > 0 ? [guess] : [], fetched.size + ALIGNED_TRIALS);
}

/** The first guess that can be proved in about `limit` trials. */
export async function search(trials: Trials, guesses: readonly Guess[], limit: number): Proof {
  const isSpent = (): boolean => trials.fetched.size >= limit || trials.wasUnpaged;
  const effectOf = async ({ method }: Guess, targets: readonly PageTarget[]): Promise<Finding['kind']> => {
    const trial = trialRequest(trials, method, targets);
    const { kind } = await trials.try(targets.length > 1 ? withoutRetry(trial) : trial);
    trials.wasUnpaged ||= kind === 'subset' && method.kind === 'page';
    return kind;
  };

  /** Splits targets that have some effect together, down to the one that has it. The likelier part is the smaller. */
  const narrow = async (guess: Guess, targets: readonly PageTarget[], effect?: Finding['kind']): Proof => {
    if (effect === 'same' || (isSpent() && !(effect && PROMISING.includes(effect)))) return undefined;
    const [only] = targets;
    if (only && targets.length === 1) return prove(trials, guess, only);
    const middle = Math.ceil(targets.length / 3);
    const [front, back] = [targets.slice(0, middle), targets.slice(middle)];
    const inFront = await effectOf(guess, front);
    if (inFront === 'same') return narrow(guess, back, effect);
    const clause = await narrow(guess, front, inFront);
    return clause || isSpent() ? clause : narrow(guess, back, await effectOf(guess, back));
  };

  // A server that refuses unknown parameters, or takes them for filters, must be asked for one at a time.
  const deferred: Guess[] = [];
  for (const guess of guesses) {
    if (isSpent()) return undefined;
    const effect = guess.targets.length > 1 ? await effectOf(guess, guess.targets) : undefined;
    const isDeferred = (effect === 'refused' || effect === 'empty') && !trials.isLenient;
    if (isDeferred) deferred.push(guess);
    const clause = isDeferred ? undefined : await narrow(guess, guess.targets, effect);
    if (clause) return clause;
  }
  for (const { guess, target } of inTurn(deferred)) {
    const clause = await narrow(guess, [target]);
    if (clause) return clause;
  }
  return undefined;
}

/** Each guess's likeliest target, then each one's next. A cursor that the response offers gets three turns to the others' one. */
function inTurn(guesses: readonly Guess[]): { guess: Guess; target: PageTarget }[] {
  const turns = guesses.flatMap((guess, order) => {
    const step = order === 0 && guess.method.kind === 'cursor' ? 1 : 3;
    return guess.targets.map((target, rank) => ({ guess, target, turn: rank * step }));
  });
  return turns.sort((one, other) => one.turn - other.turn);
}
