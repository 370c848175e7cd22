import type { Clock } from '../core/environment.js';
import { suggest } from '../core/suggestion.js';
import type { Question } from './context.js';

/** Why `answer` will not do, if it will not. */
export function objectionTo(answer: string, { kind, choices = [] }: Question): string | undefined {
  if (kind === 'date' && dateCall(answer) === undefined) return 'Give a date like 2025-09-25, today or yesterday.';
  return kind === 'choice' && !choices.includes(answer) ? suggest(answer, choices, 'The choices are') : undefined;
}

/** `DateTime(y, m, d)` for an ISO date, or for `today` or `yesterday` in the local time zone. */
export function dateCall(answer: string, clock: Clock = Date.now): string | undefined {
  const text = answer.trim().toLowerCase();
  const daysAgo = ['today', 'yesterday'].indexOf(text);
  if (daysAgo >= 0) {
    const now = new Date(clock());
    const day = new Date(now.getFullYear(), now.getMonth(), now.getDate() - daysAgo, 12);
    return `DateTime(${day.getFullYear()}, ${day.getMonth() + 1}, ${day.getDate()})`;
  }
  // Date takes 30 February for a day in March.
  const real = /^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);
  return real ? `DateTime(${text.split('-').map(Number).join(', ')})` : undefined;
}
