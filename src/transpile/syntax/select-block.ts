import { type Range, type TokenList, words } from './token-list.js';

/** One SELECT, without the others that a set operation joins it to. */
export interface SelectBlock {
  readonly range: Range;
  /** What follows each clause's first word, by that word. */
  readonly clauses: ReadonlyMap<string, Range>;
  /** The clause that holds the token asked about. */
  readonly clause: string;
  /** The item of the select list that holds it, if one does. */
  readonly item?: Range;
}

const CLAUSE_WORDS = words('SELECT FROM WHERE GROUP HAVING QUALIFY WINDOW ORDER LIMIT OFFSET FETCH');
const BLOCK_ENDS = words('UNION INTERSECT EXCEPT RETURNING');

/** The blocks around a token, the innermost first. `ends` are the indexes of CACHE clauses, which end a block too. */
export function enclosingBlocks(tokens: TokenList, index: number, ends: readonly number[]): SelectBlock[] {
  const blocks: SelectBlock[] = [];
  for (let at = index; at >= 0; at = tokens.around(at).from - 1) {
    const block = blockAt(tokens, tokens.around(at), at, ends);
    if (block) blocks.push(block);
  }
  return blocks;
}

function blockAt(tokens: TokenList, group: Range, index: number, ends: readonly number[]): SelectBlock | undefined {
  let starts: number[] = [];
  let to = group.from;
  for (; to < group.to; to = tokens.next(to)) {
    const [key, before] = [tokens.key(to), tokens.key(to - 1)];
    if (before === 'AS' && !tokens.startsQuery(to)) continue;
    if (BLOCK_ENDS.has(key) || ends.includes(to) || (key === 'ON' && tokens.key(to + 1) === 'CONFLICT')) {
      if (to > index) break;
      starts = [];
    } else if (
      CLAUSE_WORDS.has(key) &&
      before !== 'WITHIN' &&
      !(before === 'DISTINCT' && /^(IS|NOT)$/.test(tokens.key(to - 2)))
    ) {
      starts.push(to);
    }
  }
  const [first] = starts;
  const holder = starts.findLast((start) => start < index);
  if (first === undefined || holder === undefined) return undefined;
  const clauses = new Map(
    starts.map((start, at) => [tokens.key(start), { from: start + 1, to: Math.min(starts[at + 1] ?? to, group.to) }]),
  );
  const list = clauses.get('SELECT');
  const isFromFirst =
    tokens.key(first) === 'FROM' && (first === group.from || /^(\)|AS|ALL|NAME|UNION)$/.test(tokens.key(first - 1)));
  if (!list && !(isFromFirst && tokens.startsQuery(group.from))) return undefined;
  const clause = tokens.key(holder);
  const item =
    list && clause === 'SELECT'
      ? selectItems(tokens, list).find(({ from, to }) => from <= index && index < to)
      : undefined;
  return { range: { from: first, to: Math.min(to, group.to) }, clauses, clause, item };
}

function selectItems(tokens: TokenList, { from, to }: Range): Range[] {
  if (!/^(DISTINCT|ALL)$/.test(tokens.key(from))) return tokens.items({ from, to });
  return tokens.items({ from: tokens.key(from + 1) === 'ON' ? tokens.next(from + 2) : from + 1, to });
}
