import { findMarks } from '../../template/placeholder.js';
import { queryForUrl } from '../../transpile/clauses/url-query.js';
import { endOf, lex, type Token, Unclosed } from '../../transpile/syntax/lexer.js';
import { splitStatements } from '../../transpile/syntax/statements.js';
import { TokenList } from '../../transpile/syntax/token-list.js';

/** One statement, with the comments before it, or one dot command. */
export interface Unit {
  /** Indented to the column where it began. */
  readonly text: string;
  /** The line of the input on which `text` starts. */
  readonly line: number;
}

const MAY_END = /;|^[ \t]*go\b/im;
const COMMAND = /^\s*\.(?!\d)/;

export function isCommand(text: string): boolean {
  return COMMAND.test(text);
}

/** The tokens of SQL whose templates are still to be expanded. A quote or `;` in a placeholder is no part of the SQL. */
export function tokensOf(text: string): Token[] {
  let [blanked, done] = ['', 0];
  for (const { start, end } of findMarks(text)) {
    blanked += text.slice(done, start) + '_'.repeat(end - start);
    done = end;
  }
  return lex(blanked + text.slice(done)).tokens;
}

/** The tokens of a script that may be unfinished, and which of them end a statement. */
export function statementEnds(text: string): { tokens: Token[]; isEnd(token: Token): boolean } {
  const tokens = tokensOf(text);
  const closed = tokens.filter(({ tokenType }) => tokenType !== Unclosed);
  const goes = new Set(splitStatements(text, closed).terminators.map(({ span }) => span.start));
  return { tokens, isEnd: ({ image, startOffset }) => image === ';' || goes.has(startOffset) };
}

/** Gathers lines until they make whole statements. */
export class StatementBuffer {
  #text = '';
  #firstLine = 1;
  #nextLine = 1;
  /** The last token that is known to end nothing, and all after it: a long statement is not lexed again for each line. */
  #tail = '';

  /** Whether it holds nothing but comments. */
  get isEmpty(): boolean {
    return this.#lastToken() === undefined;
  }

  /** What is unfinished: the mark that opened a string, name or comment, or `...` for a statement. */
  get continuation(): string | undefined {
    const last = this.#lastToken();
    return last && ((last.tokenType === Unclosed && /['"$]|\/\*/.exec(last.image)?.[0]) || '...');
  }

  /** Takes a line without its line feed, and gives what it completes. */
  add(line: string): Unit[] {
    const number = this.#nextLine++;
    const urlQuery = queryForUrl(line.trim().replace(/\s*;$/, ''));
    if (urlQuery && this.isEmpty) {
      this.clear();
      return [{ text: `${urlQuery};`, line: number }];
    }
    if (isCommand(line) && this.isEmpty) {
      this.clear();
      if (!isUnfinishedExplain(line)) return [{ text: line, line: number }];
    }
    if (this.#text === '') this.#firstLine = number;
    this.#text += `${line}\n`;
    this.#tail += `${line}\n`;
    if (!MAY_END.test(line)) return [];
    const tokens = tokensOf(this.#tail);
    if (tokens.some(({ image }) => /^(?:;|go)$/i.test(image))) return this.#cut();
    this.#tail = this.#tail.slice(tokens.at(-1)?.startOffset);
    return [];
  }

  /** What is left when the input ends. */
  flush(): Unit[] {
    const units = this.isEmpty ? [] : [{ text: this.#text.trimEnd(), line: this.#firstLine }];
    this.clear();
    return units;
  }

  clear(): void {
    this.#text = '';
    this.#tail = '';
  }

  /** Has the next line count as the first, or as the one after the comments that are waiting. */
  renumber(): void {
    this.#firstLine = 1;
    this.#nextLine = this.#text.split('\n').length;
  }

  #lastToken(): Token | undefined {
    const last = tokensOf(this.#tail).at(-1);
    this.#tail = last ? this.#tail.slice(last.startOffset) : '';
    return last;
  }

  #cut(): Unit[] {
    const text = this.#text;
    const { tokens, isEnd } = statementEnds(text);
    const units: Unit[] = [];
    let [done, indent, hasTokens] = [0, '', false];
    for (const token of tokens) {
      if (!isEnd(token)) {
        hasTokens = true;
        continue;
      }
      const piece = indent + text.slice(done, endOf(token));
      if (hasTokens) units.push({ text: piece, line: this.#firstLine });
      const lines = piece.split('\n');
      this.#firstLine += lines.length - 1;
      [done, indent, hasTokens] = [endOf(token), ' '.repeat(lines.at(-1)?.length ?? 0), false];
    }
    const rest = text.slice(done);
    // A remark after a statement is its own, and not the next one's.
    this.#text = /^\s*(?:--(?!\s*#!).*\s*)?$/.test(rest) ? '' : indent + rest;
    this.#tail = this.#text;
    return units;
  }
}

/** The SQL after `.explain` goes on to its `;` if the first line leaves a bracket or a string open. */
function isUnfinishedExplain(line: string): boolean {
  if (!/^\s*\.explain\s/i.test(line)) return false;
  const list = new TokenList(tokensOf(line));
  return list.tokens.some(
    ({ image, tokenType }, index) => tokenType === Unclosed || (image === '(' && list.partner(index) === list.length),
  );
}
