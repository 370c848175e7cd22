import { createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import type { Span } from '../../core/error.js';

export type Token = IToken;

/** What DuckDB skips between tokens, with the Unicode spaces that it replaces before parsing. */
const SPACE = ' \\t\\n\\r\\f\\u00a0\\u2000-\\u200f\\u202f\\u205f\\u2060\\u3000\\ufeff';
const LETTER = `(?:[A-Za-z_]|[^\\0-\\x7f${SPACE}])`;
/** Two strings with a line break between them are one. */
const CONTINUATION = "'[ \\t\\f]*(?:--[^\\n\\r]*)?[\\n\\r](?:[ \\t\\n\\r\\f]|--[^\\n\\r]*[\\n\\r])*'";
const DOLLAR_TAG = `\\$(?:${LETTER}(?:${LETTER}|\\d)*)?\\$`;

/** Matches any token in the grammar. */
export const Anything = createToken({ name: 'Anything', pattern: Lexer.NA });

type Matcher = (text: string, offset: number) => [string] | null;

function token(name: string, label: string, match: string | Matcher, group?: string): TokenType {
  const sticky = typeof match === 'string' ? new RegExp(match, 'y') : undefined;
  const exec = (text: string, offset: number): RegExpExecArray | [string] | null => {
    if (!sticky) return (match as Matcher)(text, offset);
    sticky.lastIndex = offset;
    return sticky.exec(text);
  };
  return createToken({ name, label, pattern: exec, line_breaks: false, categories: Anything, ...(group && { group }) });
}

/** Block comments nest. */
function blockComment(text: string, offset: number): [string] | null {
  if (!text.startsWith('/*', offset)) return null;
  const mark = /\/\*|\*\//g;
  mark.lastIndex = offset;
  let depth = 0;
  for (let match = mark.exec(text); match; match = mark.exec(text)) {
    depth += match[0] === '/*' ? 1 : -1;
    if (depth === 0) return [text.slice(offset, mark.lastIndex)];
  }
  return null;
}

const Space = token('Space', 'a space', `[${SPACE}]+`, Lexer.SKIPPED);
const LineComment = token('LineComment', 'a comment', '--[^\\n\\r]*', 'comments');
const BlockComment = token('BlockComment', 'a comment', blockComment, 'comments');
const PlainString = token('PlainString', 'a string', `'[^']*(?:(?:''|${CONTINUATION})[^']*)*'(?!')`);
const EscapeString = token(
  'EscapeString',
  'a string',
  `[eE]'[^'\\\\]*(?:(?:\\\\[^]|''|${CONTINUATION})[^'\\\\]*)*'(?!')`,
);
const DollarString = token('DollarString', 'a string', `(${DOLLAR_TAG})[^]*?\\1`);
export const QuotedName = token('QuotedName', 'a name', '"[^"]*(?:""[^"]*)*"(?!")');
/** A string, quoted name or comment that runs to the end of the text. */
export const Unclosed = token('Unclosed', 'unclosed text', `(?:[eE]?'|"|/\\*|${DOLLAR_TAG})[^]*`);
export const Word = token('Word', 'a word', `${LETTER}(?:${LETTER}|[\\d$])*`);
export const Numeral = token(
  'Numeral',
  'a number',
  '(?:\\d+(?:_\\d+)*(?:\\.\\d*(?:_\\d+)*)?|\\.\\d+)(?:[eE][+-]?\\d+)?',
);
export const OpenParenthesis = token('OpenParenthesis', '(', '\\(');
export const CloseParenthesis = token('CloseParenthesis', ')', '\\)');
export const Comma = token('Comma', 'a comma', ',');
const Punctuation = token('Punctuation', 'punctuation', '::|[^]');

const lexer = new Lexer(
  [
    ...[Space, LineComment, BlockComment, PlainString, EscapeString, DollarString, QuotedName, Unclosed],
    ...[Word, Numeral, OpenParenthesis, CloseParenthesis, Comma, Punctuation],
  ],
  { positionTracking: 'onlyOffset', safeMode: true, skipValidations: true },
);

/** Splits any text, from `start` on, as DuckDB would. It never fails: what is left open becomes an `Unclosed` token. */
export function lex(text: string, start = 0): { tokens: Token[]; comments: Token[] } {
  const { tokens, groups } = lexer.tokenize(text.slice(start));
  for (const each of tokens.concat(groups.comments ?? [])) each.startOffset += start;
  return { tokens, comments: groups.comments ?? [] };
}

const QUOTED = `[eE](?<![\\w$].)'(?:[^'\\\\]+|\\\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\\w$])(${DOLLAR_TAG})[^]*?\\1`;
const MARKS = new RegExp(`${QUOTED}|--.*|/\\*|;|^[ \\t]*[gG][oO][ \\t]*$`, 'gm');
const GAP = new RegExp(`(?:[${SPACE}]+|--.*)*`, 'y');

/** Each statement, from its first token to its terminator. It makes no tokens, so that a large file is cut quickly. */
export function statementSpans(text: string): Span[] {
  const spans: Span[] = [];
  let start = 0;
  const cut = (end: number): void => {
    for (let skipped = 1; skipped > 0; start += skipped) {
      GAP.lastIndex = start;
      skipped = (blockComment(text, start) ?? GAP.exec(text))?.[0].length ?? 0;
    }
    if (start < end) spans.push({ start, end });
    start = MARKS.lastIndex;
  };
  for (let mark = MARKS.exec(text); mark; mark = MARKS.exec(text)) {
    if (mark[0] === '/*') MARKS.lastIndex = mark.index + (blockComment(text, mark.index)?.[0].length ?? 2);
    else if (/^[;\sg]/i.test(mark[0])) cut(mark.index);
  }
  cut(text.length);
  return spans;
}

export function isString(candidate: Token | undefined): boolean {
  const type = candidate?.tokenType;
  return type === PlainString || type === EscapeString || type === DollarString;
}

export function isName(candidate: Token | undefined): boolean {
  return candidate?.tokenType === Word || candidate?.tokenType === QuotedName;
}

export function endOf(last: Token): number {
  return last.startOffset + last.image.length;
}

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** What a string or a name stands for; any other token as it is spelt. */
export function textOf({ image, tokenType }: Token): string {
  if (tokenType === QuotedName) return image.slice(1, -1).replaceAll('""', '"');
  if (tokenType === DollarString) {
    const tagLength = image.indexOf('$', 1) + 1;
    return image.slice(tagLength, -tagLength);
  }
  const joints = `''|${CONTINUATION}`;
  const joint = (match: string): string => (match === "''" ? "'" : '');
  if (tokenType === PlainString) return image.slice(1, -1).replace(new RegExp(joints, 'g'), joint);
  if (tokenType !== EscapeString) return image;
  // Octal and hex escapes are bytes, and a run of them may spell one character.
  const escapes = new RegExp(`((?:\\\\(?:[0-7]{1,3}|x[\\da-fA-F]{1,2}))+)|\\\\([^])|${joints}`, 'g');
  return image.slice(2, -1).replace(escapes, (match, bytes?: string, letter?: string) => {
    if (letter !== undefined) return ESCAPES[letter] ?? letter;
    if (bytes === undefined) return joint(match);
    const codes = bytes.split('\\').slice(1);
    return Buffer.from(codes.map((code) => Number(code.startsWith('x') ? `0${code}` : `0o${code}`))).toString();
  });
}
