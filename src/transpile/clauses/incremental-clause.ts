import type { Incremental } from '../../core/clauses/incremental.js';
import { parseDuration } from '../../core/duration.js';
import type { Span } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { wrong } from '../syntax/errors.js';
import { CLAUSES, type ClauseSyntax } from './clause-parser.js';
import { Options, readPath } from './options.js';
import { readTarget } from './paginate-clause.js';
import type { ValueReader } from './values.js';

export const INCREMENTAL_OPTIONS = [
  'key',
  'cursor',
  'param',
  'body',
  'header',
  'template',
  'format',
  'start',
  'lookback',
  'deleted',
  'name',
] as const;

const NUMBER = /^(?:0|[1-9]\d*)(?:\.\d+)?$/;

export function readIncremental(clause: ClauseSyntax, hasBody: boolean, values: ValueReader): Incremental {
  const options = new Options(clause, 'INCREMENTAL', INCREMENTAL_OPTIONS, values);
  const key = options.texts('key')?.map((text) => readFieldPath(text, clause.span));
  const cursor = options.read('cursor', 'a path', readFieldPath);
  if (!key?.length || !cursor) {
    throw wrong(
      `INCREMENTAL needs ${key?.length ? 'cursor' : 'key'} = 'path'`,
      clause.span,
      `It is written like this: ${CLAUSES.INCREMENTAL[1]}`,
    );
  }
  return {
    name: options.read('name', 'some text', (text) => text.trim() || undefined),
    key,
    cursor,
    ...readTarget(options, 'INCREMENTAL', clause.span, hasBody),
    deleted: options.read('deleted', 'a path', readFieldPath),
    format: options.read('format', "'epoch', 'epoch_ms', or a pattern for strftime such as '%Y-%m-%d'", (text) =>
      /^epoch(?:_ms)?$/i.test(text) ? text.toLowerCase() : text.includes('%') ? text : undefined,
    ),
    start: options.read('start', 'a time, date or number', (text) =>
      text === '' ? undefined : ({ kind: NUMBER.test(text) ? 'number' : 'string', text } as const),
    ),
    lookback: options.read('lookback', "a duration such as '1h', or a number", (text) => {
      const amount = parseDuration(text);
      return amount === undefined || amount > 1e15 ? undefined : { amount, isDuration: /[a-z]/i.test(text) };
    }),
  };
}

function readFieldPath(text: string, span: Span): JsonPath {
  const path = readPath(text, span);
  if (path.length > 0 && path.every((step) => step.kind === 'key' || (step.kind === 'index' && step.index >= 0)))
    return path;
  throw wrong(
    `The path '${text}' must lead to one field of a record`,
    span,
    "Use keys and indexes from 0, as in 'id' or 'meta.updated'.",
  );
}
