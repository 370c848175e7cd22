import type { Cte, CteList, Edit, SourceSpec } from '../plan.js';
import { wrong } from './errors.js';
import { isName, isString } from './lexer.js';
import type { Range, TokenList } from './token-list.js';

interface Head {
  readonly marked: boolean;
  readonly name: number;
  /** The parenthesis that opens the body. */
  readonly open: number;
}

/** Finds every CTE of a statement, at any depth, and hands the bodies of Web CTEs to `parseWeb`. */
export function findCtes(
  tokens: TokenList,
  parseWeb: (body: Range, name: string) => SourceSpec | undefined,
): { ctes: Cte[]; edits: Edit[] } {
  const ctes: Cte[] = [];
  const edits: Edit[] = [];
  for (let index = 0; index < tokens.length; index++) {
    if (tokens.key(index) !== 'WITH') continue;
    const recursive = tokens.key(index + 1) === 'RECURSIVE' && readHead(tokens, index + 2) !== undefined;
    const members: Cte[] = [];
    const list: CteList = { scope: tokens.span({ from: index, to: tokens.around(index).to }), recursive, members };
    let head = readHead(tokens, index + (recursive ? 2 : 1));
    while (head) {
      const { marked, name, open } = head;
      const close = tokens.partner(open);
      const isWeb = marked || tokens.key(open + 1) === 'URL';
      if (isWeb && close === tokens.length) throw wrong('This parenthesis is never closed', tokens.spanAt(open));
      const nameSpan = tokens.spanAt(name);
      if (marked) edits.push({ span: { start: tokens.spanAt(name - 1).start, end: nameSpan.start }, text: '' });
      members.push({
        name: tokens.text(name),
        nameSpan,
        aliases: tokens.namesAt(name + 1),
        span: tokens.span({ from: name, to: close + 1 }),
        body: { start: tokens.spanAt(open).end, end: tokens.spanAt(close).start },
        list,
        web: isWeb ? parseWeb(tokens.inside(open), tokens.text(name)) : undefined,
      });
      head = tokens.key(close + 1) === ',' ? readHead(tokens, close + 2) : undefined;
    }
    ctes.push(...members);
  }
  return { ctes: ctes.sort((a, b) => a.span.start - b.span.start), edits };
}

/** `[WEB] name [(columns)] [USING KEY (…)] AS [[NOT] MATERIALIZED] (` */
function readHead(tokens: TokenList, from: number): Head | undefined {
  const read = (name: number, marked: boolean): Head | undefined => {
    if (!isName(tokens.at(name)) && !isString(tokens.at(name))) return undefined;
    let index = name + 1;
    if (tokens.key(index) === '(') index = tokens.next(index);
    if (tokens.key(index) === 'USING' && tokens.key(index + 1) === 'KEY') index = tokens.next(index + 2);
    if (tokens.key(index++) !== 'AS') return undefined;
    if (tokens.key(index) === 'NOT') index++;
    if (tokens.key(index) === 'MATERIALIZED') index++;
    return tokens.key(index) === '(' ? { marked, name, open: index } : undefined;
  };
  return read(from, false) ?? (tokens.key(from) === 'WEB' ? read(from + 1, true) : undefined);
}
