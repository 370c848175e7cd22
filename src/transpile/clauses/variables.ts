import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { isSecretName } from '../../core/secrets.js';
import { blaming, wrong } from '../syntax/errors.js';
import { type Token, textOf } from '../syntax/lexer.js';
import { isInRequestData, type Placement, place } from './placement.js';

export interface Variables {
  /** From `--var`; these win. */
  readonly given: Environment;
  readonly environment: Environment;
  /** One that is not set stays as it is written, for a reader that sends nothing. */
  readonly isLenient?: boolean;
  /** What stands for `${name}`, if that is a key and not a variable. */
  keyFor?(name: string, placement: Placement): string | undefined;
  /** Hears of each variable that is put to use; `secret` says that no message may show the value. */
  onUse(use: { name: string; value: string; origin: 'given' | 'environment' | 'fallback'; secret: boolean }): void;
}

/** Shorter values from the environment are taken for settings, unless their names say otherwise. */
export const SECRET_LENGTH = 8;
export const VARIABLE_HINT = 'Write ${NAME} or ${NAME:-default}, or $${ for a literal ${.';
const VARIABLE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::(-?)([^}]*))?\})?/g;

const PLAIN: Placement = { destination: 'plain', before: '', after: '' };

/** The text of a string literal with its `${NAME}`s filled in. `around` is where the whole literal lands. */
export function fillVariables(literal: Token, variables: Variables, around = PLAIN): string {
  const text = textOf(literal);
  let filled = '';
  let done = 0;
  for (const match of text.matchAll(VARIABLE)) {
    const [spelling, name, dash, fallback] = match;
    filled += text.slice(done, match.index);
    done = match.index + spelling.length;
    if (spelling === '$${') {
      filled += '${';
      continue;
    }
    const start = literal.startOffset + Math.max(0, literal.image.indexOf(spelling, match.index));
    const span = { start, end: start + spelling.length };
    if (name === undefined) throw wrong('This ${ does not start a variable', span, VARIABLE_HINT);
    const placement = { ...around, before: around.before + filled, after: text.slice(done) + around.after };
    const key = blaming({ span }, () => variables.keyFor?.(name, placement));
    if (key !== undefined) {
      filled += key;
      continue;
    }
    const origin = (['given', 'environment'] as const).find(
      (from) => Object.hasOwn(variables[from], name) && variables[from][name] !== undefined,
    );
    const found = origin && variables[origin][name];
    // As in a shell, `:-` also stands in for an empty value.
    const usesFallback = found === undefined || (found === '' && dash === '-');
    const value = usesFallback ? (fallback ?? (variables.isLenient ? spelling : undefined)) : found;
    if (value === undefined) {
      throw new SqlxError('VARIABLE', `The variable ${name} is not set`, {
        span,
        hint: `Export ${name}, pass --var ${name}=VALUE, or give it a default with \${${name}:-VALUE}.`,
      });
    }
    const fromEnvironment = origin === 'environment' && !usesFallback;
    const secret =
      isSecretName(name) || (fromEnvironment && isInRequestData(placement) && value.length >= SECRET_LENGTH);
    variables.onUse({ name, value, origin: usesFallback || !origin ? 'fallback' : origin, secret });
    filled += blaming({ span }, () => place(value, placement));
  }
  return filled + text.slice(done);
}
