import type { Placeholder } from './placeholder.js';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
/** DuckDB rounds a longer number to a double. */
const EXACT_DIGITS = 38;
const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;
const NAME_PART = /^[\p{L}\p{N}_]+$/u;

/** How a value is written outside quotes, unless it has to be a string. */
export function bareSpelling(text: string, { kind, json, passage, span }: Placeholder): string | undefined {
  if (json) return undefined;
  const before = passage.text.slice(Math.max(0, span.start - 1), span.start);
  if (kind === 'DATE') return /[\p{L}\p{N}_$]/u.test(before) ? ` ${text}` : text;
  // Neither a dollar tag nor a string's prefix may come of touching the next or last character.
  const apart = (word: string): string =>
    (before === '$' ? ' ' : '') + word + (/['$&]/.test(passage.text.charAt(span.end)) ? ' ' : '');
  if (NUMBER.test(text) && !/^-[0.]+$/.test(text) && text.replace(/\D/g, '').length <= EXACT_DIGITS) {
    return apart(text.startsWith('-') ? `(${text})` : text);
  }
  if (kind === 'INPUT') return undefined;
  // As in `trades_@{VAR:month}`.
  if (/[\p{L}_]/u.test(before) && NAME_PART.test(text)) return apart(text);
  // Alone on its line, GO would end the statement.
  return NAME.test(text) ? apart(/^go$/i.test(text) ? `"${text}"` : text) : undefined;
}
