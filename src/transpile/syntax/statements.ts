import type { SqlxError } from '../../core/error.js';
import type { Cte, Edit } from '../plan.js';
import { wrong } from './errors.js';
import { endOf, type Token, Unclosed, Word } from './lexer.js';
import { TokenList } from './token-list.js';

const ALONE_ON_LINE = /(?<=(?:^|[\n\r])[ \t]*)go[ \t]*(?:--[^\n\r]*)?(?:$|[\n\r])/iy;
/** DuckDB's own parser gives up just short of this. */
const MAX_NESTING = 10_000;

/** Cuts a script at each `;`, and at each GO that stands alone on a line where no name is due. */
export function splitStatements(text: string, tokens: readonly Token[]): { lists: TokenList[]; terminators: Edit[] } {
  const lists: TokenList[] = [];
  const terminators: Edit[] = [];
  let from = 0;
  const cut = (to: number): void => {
    if (to > from) lists.push(new TokenList(tokens.slice(from, to)));
    from = to + 1;
  };
  for (const [index, token] of tokens.entries()) {
    if (token.tokenType === Unclosed) throw unclosed(token);
    if (token.image === ';') cut(index);
    ALONE_ON_LINE.lastIndex = token.startOffset;
    if (token.tokenType !== Word || token.image.length !== 2 || !ALONE_ON_LINE.test(text)) continue;
    const list = new TokenList(tokens.slice(from, index + 1));
    const last = list.length - 1;
    if (last > 0 && (list.around(last).from > 0 || !list.endsOperand(last - 1))) continue;
    terminators.push({ span: { start: token.startOffset, end: endOf(token) }, text: ';' });
    cut(index);
  }
  cut(tokens.length);
  const deep = lists.find(({ depth }) => depth > MAX_NESTING);
  if (deep) throw wrong('Brackets may be nested at most 10,000 deep', deep.spanAt(0));
  return { lists, terminators };
}

function unclosed({ image, startOffset }: Token): SqlxError {
  const what = image.startsWith('/*') ? 'comment' : image.startsWith('"') ? 'quoted name' : 'string';
  return wrong(
    `This ${what} is never closed`,
    { start: startOffset, end: startOffset + 1 },
    what === 'string' ? "Look for a missing quote, here or earlier. A quote inside a string is written ''." : undefined,
  );
}

/** The index of the word that says what the statement does, past any CTEs. */
export function verbIndex(tokens: TokenList, ctes: readonly Cte[]): number {
  const leading = ctes.find((cte) => cte.list.scope.start === tokens.at(0)?.startOffset);
  const end = leading?.list.members.at(-1)?.span.end ?? 0;
  return tokens.find(tokens.all, (key, index) => tokens.spanAt(index).start >= end && key !== ',');
}
