import type { Span } from '../../core/error.js';
import { wrong } from './errors.js';
import { isName, lex } from './lexer.js';
import { type Range, TokenList, words } from './token-list.js';

/** What a CREATE statement makes. */
export interface Head {
  readonly kind: 'TABLE' | 'VIEW' | 'MACRO';
  /** It is a web table, of which DuckDB knows nothing. */
  readonly isWeb: boolean;
  readonly replaces: boolean;
  readonly temporary: boolean;
  readonly schema?: string;
  readonly name: string;
  readonly nameSpan: Span;
  /** The index of the token after the name. */
  readonly after: number;
}

const MODIFIERS = words('OR REPLACE TEMP TEMPORARY LOCAL WEB');
const EXAMPLE = "It is written like this: CREATE WEB TABLE orders AS (URL 'https://api.example/orders');";
/** Enough text for any head that has no long comment in it. */
const HEAD_LENGTH = 600;

export function readHead(tokens: TokenList): Head | undefined {
  if (tokens.key(0) !== 'CREATE') return undefined;
  const at = tokens.find({ from: 1, to: tokens.length }, (key) => !MODIFIERS.has(key));
  const [kind, isWeb] = [tokens.key(at) === 'FUNCTION' ? 'MACRO' : tokens.key(at), tokens.key(at - 1) === 'WEB'];
  if (kind !== 'TABLE' && (isWeb || (kind !== 'VIEW' && kind !== 'MACRO'))) return undefined;
  const first = at + (!isWeb && tokens.key(at + 1) === 'IF' && tokens.key(at + 2) === 'NOT' ? 4 : 1);
  // A web table is in no database, so its name has two parts at most.
  const last = Math.min(tokens.lastPart(first), isWeb ? first + 2 : Infinity);
  return {
    kind,
    isWeb,
    replaces: tokens.key(2) === 'REPLACE',
    temporary: tokens.key(at - 1).startsWith('TEMP'),
    schema: last > first ? tokens.text(last - 2) : undefined,
    name: tokens.text(last),
    nameSpan: tokens.span({ from: first, to: last + 1 }),
    after: last + 1,
  };
}

/** The head of the statement at `span`, if it declares a web table. Only its start is looked at. */
export function tableHeadAt(
  text: string,
  { start, end }: Span,
): Pick<Head, 'replaces' | 'schema' | 'name' | 'nameSpan'> | undefined {
  const plain = /CREATE\s+(OR\s+REPLACE\s+)?WEB\s+TABLE\s+(\w+)(?=\s+AS\b)/diy;
  plain.lastIndex = start;
  // Nearly every head is this plain, and a file may have thousands.
  const [, replaces, name] = plain.exec(text) ?? [];
  if (name)
    return { replaces: !!replaces, name, nameSpan: { start: plain.lastIndex - name.length, end: plain.lastIndex } };
  const head = readHead(new TokenList(lex(text.slice(0, Math.min(end, start + HEAD_LENGTH)), start).tokens));
  return head?.isWeb ? head : undefined;
}

/** The clauses of a web table, or the query of a view. */
export function readBody(tokens: TokenList, { isWeb, after }: Head): Range {
  if (!isWeb)
    return { from: tokens.find({ from: after, to: tokens.length }, (key) => key === 'AS') + 1, to: tokens.length };
  if (!isName(tokens.at(after - 1)) || tokens.key(after) !== 'AS' || tokens.key(after + 1) !== '(')
    throw wrong("Expected the table's name, AS, and its clauses in parentheses", tokens.spanAt(after), EXAMPLE);
  const body = tokens.inside(after + 1);
  if (body.to === tokens.length) throw wrong('This parenthesis is never closed', tokens.spanAt(after + 1));
  if (body.to < tokens.length - 1) throw wrong('Expected a semicolon before this', tokens.spanAt(body.to + 1));
  return body;
}

/** The comment that ends on the line above `start`, as one line. `from` is where the statement before it ended. */
export function commentAbove(text: string, from: number, start: number): string {
  const lines = text.slice(from, start).trimEnd() === '' ? [] : text.slice(from, start).split(/\r\n?|\n/);
  const above = lines.slice(from > 0 ? 1 : 0, -1);
  const isBlock = /\*\/\s*$/.test(above.at(-1) ?? '');
  const first = isBlock
    ? above.findLastIndex((line) => /^\s*\/\*/.test(line))
    : above.findLastIndex((line) => !/^\s*--/.test(line)) + 1;
  const marks = isBlock ? /^\s*\/?\*+(?!\/)|\*+\/\s*$/g : /^\s*--+/g;
  const words = first < 0 ? [] : above.slice(first).map((line) => line.replace(marks, ''));
  return words.join(' ').replace(/\s+/g, ' ').trim();
}
