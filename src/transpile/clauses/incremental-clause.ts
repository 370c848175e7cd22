import type { Incremental } from '../../core/clauses/incremental.js';
import { parseDuration } from '../../core/duration.js';
import type { Span } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { wrong } from '../syntax/errors.js';
import { type ClauseSyntax, malformed } from './clause-parser.js';
import { listOf, readOptions, readPath, scalar } from './options.js';
import { TARGET_OPTIONS, TIME_FORMAT, withTarget } from './target-options.js';
import type { ValueReader } from './values.js';

const NUMBER = /^(?:0|[1-9]\d*)(?:\.\d+)?$/;

export const INCREMENTAL_OPTIONS = {
  key: listOf(readFieldPath),
  cursor: scalar('a path', readFieldPath),
  ...TARGET_OPTIONS,
  format: TIME_FORMAT,
  start: scalar('a time, date or number', (text) =>
    text === '' ? undefined : ({ kind: NUMBER.test(text) ? 'number' : 'string', text } as const),
  ),
  lookback: scalar("a duration such as '1h', or a number", (text) => {
    const amount = parseDuration(text);
    return amount === undefined || amount > 1e15 ? undefined : { amount, isDuration: /[a-z]/i.test(text) };
  }),
  deleted: scalar('a path', readFieldPath),
  name: scalar('some text', (text) => text.trim() || undefined),
};

export function readIncremental(
  { name, span, pairs }: ClauseSyntax,
  hasBody: boolean,
  values: ValueReader,
): Incremental {
  const { key, cursor, ...options } = readOptions(pairs, name, INCREMENTAL_OPTIONS, values);
  if (!key?.length || !cursor) throw malformed(name, `${name} needs ${key?.length ? 'cursor' : 'key'} = 'path'`, span);
  return { key, cursor, ...withTarget(options, { label: name, span, hasBody }) };
}

function readFieldPath(text: string, span: Span): JsonPath {
  const path = readPath(text, span);
  if (path.length > 0 && path.every((step) => step.kind === 'key' || (step.kind === 'index' && step.index >= 0)))
    return path;
  const hint = "Use keys and indexes from 0, as in 'id' or 'meta.updated'.";
  throw wrong(`The path '${text}' must lead to one field of a record`, span, hint);
}
