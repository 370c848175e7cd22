// Common mistakes in a script, which a parser would report cryptically or not at all.

import { parseDuration } from '../../core/duration.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import type { Plan, Statement } from '../plan.js';
import { wrong } from './errors.js';
import { isName, isString, Numeral } from './lexer.js';
import { contains, type TokenList } from './token-list.js';

/** SQL reads `1h` as the number 1 and the name h. */
export function refuseBareDurations(tokens: TokenList): void {
  for (let index = 1; index < tokens.length; index++) {
    if (tokens.at(index)?.tokenType !== Numeral || !isName(tokens.at(index + 1))) continue;
    const isArgument = tokens.key(index - 1) === ',' && tokens.key(tokens.around(index).from - 2) === 'CACHED';
    if (!isArgument && !/^(?:CACHE|TIMEOUT)$/.test(tokens.key(index - 1))) continue;
    const [unit, isJoined] = [tokens.text(index + 1), tokens.touches(index + 1)];
    const duration = [tokens.text(index), unit].join(isJoined ? '' : ' ');
    // In `WEB 'url' CACHE 60 s`, the s is an alias.
    if (parseDuration(duration) === undefined || (!isJoined && unit.length < 3)) continue;
    throw wrong('A duration goes in quotes', tokens.span({ from: index, to: index + 2 }), `Write '${duration}'.`);
  }
}

/** Explains a parser's error at a word that a quote inside a string has left outside it, as in `'a = 'Active''`. */
export function blameInnerQuote(error: unknown, tokens: TokenList): unknown {
  if (!(error instanceof SqlxError) || error.code !== 'SQL' || !error.span) return error;
  const { start } = error.span;
  const at = tokens.indexAt(start);
  if (!isString(tokens.at(at - 1)) || !tokens.touches(at) || /^[,)]$/.test(tokens.key(at))) return error;
  return error.with({
    message: 'The string ends at this quote, and more text follows it',
    span: { start: start - 1, end: start },
    hint: "Write a quote inside a string twice (''), also in a macro that is put there, or put the text in $$…$$.",
  });
}

/** The given variables that a string names as `${NAME}` outside any Web CTE, where nothing fills them in. */
export function unfilledVariables({ statements }: Plan, given: Environment): string[] {
  if (Object.keys(given).length === 0) return [];
  const names = statements.flatMap(({ tokens, sources }) =>
    tokens.tokens.flatMap((token, index) =>
      isString(token) && token.image.includes('${') && !sources.some(({ body }) => contains(body, tokens.spanAt(index)))
        ? [...token.image.matchAll(/(?<!\$)\$\{(\w+)[:}]/g)].map(([, name = '']) => name)
        : [],
    ),
  );
  return [...new Set(names)].filter((name) => Object.hasOwn(given, name));
}

/** For DuckDB's failure to read a URL that stands as a table, or as a table function's first argument. */
export function remoteFileHint({ message }: SqlxError, { tokens, references }: Statement): string | undefined {
  if (!/^(?:HTTP|IO|Extension|Missing Extension)\b|httpfs|https?:\/\//.test(message)) return undefined;
  const readsUrl = references.some(({ kind, name, span }) => {
    const open = kind === 'function' ? tokens.tokens.findIndex(({ startOffset }) => startOffset >= span.end) : -1;
    return /^https?:\/\//i.test(kind === 'function' ? tokens.text(open + 1) : name);
  });
  return readsUrl
    ? "DuckDB reads this URL by itself, without sqlx's cache, credentials or paging. To have those, write FROM WEB 'url'."
    : undefined;
}
