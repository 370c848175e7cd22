import { type ResponseRule, RULE_ACTIONS } from '../../core/clauses/response-rule.js';
import { parseDuration } from '../../core/duration.js';
import type { SqlxError } from '../../core/error.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import { isString } from '../syntax/lexer.js';
import type { Range } from '../syntax/token-list.js';
import { malformed } from './clause-parser.js';
import { readPath } from './options.js';
import type { ValueReader } from './values.js';

/** Reads what follows ON: `STATUS n, … action` or `'path' = value action`. */
export function readRule({ from, to }: Range, values: ValueReader): ResponseRule {
  const { tokens } = values;
  let at = from;
  const take = (...keys: string[]): boolean => {
    const fits = keys.every((key, offset) => at + offset < to && tokens.key(at + offset) === key);
    if (fits) at += keys.length;
    return fits;
  };
  /** `parse` is given the next string or number, and gives undefined if it is not `wanted`. */
  const literal = <T>(wanted: string, parse: (text: string, isText: boolean) => T | undefined): T => {
    const text = at < to && tokens.isLiteral(at) ? values.constant({ from: at, to: at + 1 }, 'ON') : undefined;
    const value = text === undefined ? undefined : parse(text, isString(tokens.at(at)));
    if (value === undefined) throw expected(wanted);
    at++;
    return value;
  };
  const expected = (wanted: string): SqlxError => malformed('ON', `ON expects ${wanted} here`, tokens.spanAt(at));

  const statuses = (): number[] => [
    literal('a status from 200 to 599', (text) => (/^[2-5]\d\d$/.test(text) ? Number(text) : undefined)),
    ...(take(',') ? statuses() : []),
  ];
  const scalar = (): JsonScalar => {
    if (take('NULL')) return { kind: 'null', text: 'null' };
    for (const text of ['true', 'false']) if (take(text.toUpperCase())) return { kind: 'boolean', text };
    const sign = take('-') ? '-' : '';
    return literal<JsonScalar>('a string, a number, true, false or NULL', (text, isText) => {
      if (isText) return sign ? undefined : { kind: 'string', text };
      return { kind: 'number', text: sign + text.replace(/_|\.(?!\d)/g, '').replace(/^\./, '0.') };
    });
  };
  const condition = (): ResponseRule['when'] => {
    if (take('STATUS')) return { kind: 'status', statuses: statuses() };
    const path = literal('STATUS or a path in quotes', (text, isText) =>
      isText ? readPath(text, tokens.spanAt(at)) : undefined,
    );
    const operator = take('=') ? '=' : take('<', '>') || take('!', '=') ? '<>' : undefined;
    if (!operator) throw expected('= or <>');
    return { kind: 'value', path, operator, value: scalar() };
  };

  const when = condition();
  const action = RULE_ACTIONS.find((each) => take(each.toUpperCase()));
  if (!action) throw expected('SKIP, RETRY, STOP, FAIL or ACCEPT');
  const seconds =
    action === 'retry' && take('FOR')
      ? literal("a duration such as '5m'", (text) => parseDuration(text) || undefined)
      : undefined;
  take(',');
  if (at < to) throw expected('the next clause');
  return { when, action, seconds };
}
