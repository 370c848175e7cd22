import { autocomplete, password, select, text } from '@clack/prompts';
import { interrupted } from '../core/error.js';
import { printable } from '../output/terminal-text.js';
import type { Question } from '../template/expand.js';
import { objectionTo } from '../template/question.js';
import type { Terminal } from './terminal.js';

/** A longer list scrolls, and typing narrows it. */
const SHORT_LIST = 10;

/** Asks on the terminal. The prompt is drawn on stderr, so that stdout holds only results. */
export async function ask(question: Question, terminal: Terminal, signal?: AbortSignal): Promise<string> {
  terminal.beforeWrite?.('stderr');
  const answer = await prompt(question, signal);
  if (typeof answer === 'symbol') throw interrupted();
  return answer;
}

async function prompt(question: Question, signal?: AbortSignal): Promise<string | symbol> {
  const { kind, choices, secret, default: fallback } = question;
  const common = { message: printable(question.prompt), output: process.stderr, signal };
  if (choices) {
    const options = choices.map((value) => ({ value, label: printable(value) }));
    const list = { ...common, options, initialValue: fallback, maxItems: SHORT_LIST };
    if (choices.length <= SHORT_LIST) return select(list);
    return autocomplete({ ...list, validate: (value) => (value === undefined ? 'No choice matches.' : undefined) });
  }
  if (secret) return (await password(common)) || (fallback ?? '');
  return text({
    ...common,
    placeholder: fallback ? printable(fallback) : kind === 'date' ? 'YYYY-MM-DD, today or yesterday' : undefined,
    defaultValue: fallback,
    validate: (typed) => objectionTo(typed || (fallback ?? ''), question),
  });
}
