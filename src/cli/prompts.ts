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
  // On Ctrl-D or the end of input the prompt would stop listening, and never settle.
  const stopper = new AbortController();
  const stop = (): void => stopper.abort();
  const onKey = (character?: string): void => (character === '\x04' ? stop() : undefined);
  process.stdin.on('keypress', onKey).on('end', stop);
  signal?.addEventListener('abort', stop);
  const answer = await prompt(question, stopper.signal).finally(() => {
    process.stdin.off('keypress', onKey).off('end', stop);
    signal?.removeEventListener('abort', stop);
  });
  if (typeof answer === 'symbol') throw interrupted();
  return answer;
}

async function prompt(question: Question, signal: AbortSignal): Promise<string | symbol> {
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
