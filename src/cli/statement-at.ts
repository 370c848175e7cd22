import { type Span, SqlxError } from '../core/error.js';
import type { Script } from '../engine/options.js';
import { MARKER } from '../template/template-file.js';
import { endOf } from '../transpile/syntax/lexer.js';
import { statementEnds } from './repl/statement-buffer.js';

/**
 * The statement at `LINE:COLUMN`, with the comments before it. Between statements, it is the one that ends on that line,
 * else the next, else the last.
 */
export function statementAt({ text, file }: Script, position: string): Span {
  const [line = 0, column = 0] = /^\d+(?::\d+)?$/.test(position) ? `${position}:1`.split(':').map(Number) : [];
  const lines = [...text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)];
  const found = lines[line - 1];
  if (!found || column < 1) {
    const hint = 'It is written like --statement-at 3:14.';
    throw new SqlxError('USAGE', `${file} has no position ${position}`, { hint });
  }
  const cursor = found.index + [...(found[1] ?? '')].slice(0, column - 1).join('').length;
  // A template need not end in a semicolon, so no statement reaches past a marker.
  const markers = lines.flatMap(({ 1: content = '', index }) => (MARKER.test(content) ? index : []));
  const from = markers.findLast((index) => index <= cursor) ?? 0;
  const statements = statementsIn(text, { start: from, end: markers.find((index) => index > cursor) ?? text.length });
  const chosen =
    statements.findLast(({ first, end }) => first <= cursor && end > found.index) ??
    statements.find(({ end }) => end > cursor) ??
    statements.at(-1);
  if (chosen) return { start: chosen.start, end: chosen.end };
  throw new SqlxError('USAGE', `There is no statement at line ${line} of ${file}`);
}

/** `first` is where a statement's first token starts. */
function statementsIn(text: string, section: Span): (Span & { readonly first: number })[] {
  const { tokens, isEnd } = statementEnds(text.slice(section.start, section.end));
  const statements = [];
  let start = section.start;
  let first: number | undefined;
  for (const token of tokens) {
    if (!isEnd(token)) first ??= section.start + token.startOffset;
    else {
      const end = section.start + endOf(token);
      if (first !== undefined) statements.push({ start, first, end });
      [start, first] = [end, undefined];
    }
  }
  return first === undefined ? statements : [...statements, { start, first, end: section.end }];
}
