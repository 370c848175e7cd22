// A table macro or a prepared query that reads web tables is kept as text. Each call of it is a view with the arguments
// put in, so they give keys and filters as any other value does.
import { Sql } from './emit.js';
import type { Declaration, Edit, Statement } from './plan.js';
import { readHead } from './syntax/declarations.js';
import { wrong } from './syntax/errors.js';
import { isName, lex } from './syntax/lexer.js';
import { type Range, TokenList } from './syntax/token-list.js';

/** The name among declarations of the routine that a statement makes, runs or removes. No table can have it unquoted. */
export function routineName(tokens: TokenList): string | undefined {
  const [verb, head] = [tokens.key(0), readHead(tokens)];
  if (/^(?:PREPARE|EXECUTE|DEALLOCATE)$/.test(verb))
    return `EXECUTE ${tokens.text(tokens.key(1) === 'PREPARE' ? 2 : 1)}()`;
  if (verb === 'DROP' && /^(?:MACRO|FUNCTION)$/.test(tokens.key(1))) return `${tokens.text(tokens.length - 1)}()`;
  return head?.kind === 'MACRO' && !head.schema && !tokens.has('EXISTS') ? `${head.name}()` : undefined;
}

/** The query of a PREPARE, or of a table macro that has no overloads. */
export function routineBody(tokens: TokenList): Range | undefined {
  const as = tokens.find(tokens.all, (key) => key === 'AS');
  const body = { from: as + (tokens.key(0) === 'PREPARE' ? 1 : 2), to: tokens.length };
  const isRoutine = tokens.key(0) === 'PREPARE' || (routineName(tokens) && tokens.key(as + 1) === 'TABLE');
  const isOneQuery = tokens.find(body, (key) => /^(?:INSERT|UPDATE|DELETE|MERGE|TABLE)$/.test(key)) === body.to;
  return isRoutine && isOneQuery && tokens.startsQuery(body.from) ? body : undefined;
}

/** `EXECUTE name(…)` as the query `FROM name(…)`. */
export function executeAsQuery(tokens: TokenList, compile: (tokens: TokenList) => Statement): Statement {
  const own = compile(
    new TokenList(tokens.tokens.map((token, index) => (index ? token : { ...token, image: 'FROM' }))),
  );
  const call = { kind: 'function', name: `EXECUTE ${tokens.text(1)}`, span: tokens.spanAt(1) } as const;
  const edits = [{ span: tokens.spanAt(0), text: 'FROM' }, ...own.edits];
  return { ...own, references: [call, ...own.references.slice(1)], edits };
}

/** The view that a call stands for. Its arguments, if it has any, are in the parentheses at `open`. */
export function viewOfCall(routine: Declaration, caller: TokenList, open: number): Declaration {
  const tokens = new TokenList(lex(routine.text).tokens);
  const [head, body = tokens.all] = [readHead(tokens), routineBody(tokens)];
  const parameters = head ? listAt(tokens, head.after) : [];
  const given = listAt(caller, open);
  if (head && given.length > parameters.length)
    throw wrong(`${routine.name} has too many arguments`, caller.spanAt(open));
  const argument = (name: string, position: number): string => {
    const byName = given.find((each) => each.value && each.name === name)?.value;
    const byPosition = given[position]?.value ? undefined : given[position]?.whole;
    const [value, type] = [byName ?? byPosition ?? parameters[position]?.value, parameters[position]?.type];
    if (value === undefined) throw wrong(`${routine.name} needs a value for ${name}`, caller.spanAt(open - 1));
    return type ? `CAST(${value} AS ${type})` : value;
  };
  const edits: Edit[] = [];
  for (let index = body.from; index < body.to; index++) {
    const name = tokens.text(head ? index : index + 1).toLowerCase();
    const position = parameters.findIndex((each) => each.name === name);
    if (position >= 0 && isValue(tokens, index))
      edits.push({ span: tokens.spanAt(index), text: argument(name, position) });
    if (head) continue;
    if (tokens.key(index) === '$')
      edits.push({ span: tokens.span({ from: index, to: index + 2 }), text: argument(name, Number(name) - 1) });
    if (tokens.key(index) === '?') edits.push({ span: tokens.spanAt(index), text: argument('?', edits.length) });
  }
  const view = Sql.join('CREATE VIEW routine AS ', Sql.edited(routine.text, tokens.span(body), edits));
  const origin = (offset: number): number => view.origin(offset) ?? 0;
  return {
    ...routine,
    text: view.text,
    locate: ({ start }) => routine.locate({ start: origin(start), end: origin(start) }),
  };
}

/** Parameters or arguments, each read as `name [type] [:= value]`. Only an operand is left without parentheses. */
function listAt(tokens: TokenList, open: number): { name: string; type: string; value?: string; whole: string }[] {
  const operand = (range: Range): string =>
    tokens.next(range.from) === range.to ? tokens.spelling(range) : `(${tokens.spelling(range)})`;
  return (tokens.key(open) === '(' ? tokens.items(tokens.inside(open)) : []).map(({ from, to }) => {
    const sign = tokens.find({ from, to }, (key, index) => /^(?::=|=>)$/.test(key + tokens.key(index + 1)));
    return {
      name: tokens.text(from).toLowerCase(),
      type: tokens.spelling({ from: from + 1, to: sign }),
      value: sign < to ? operand({ from: sign + 2, to }) : undefined,
      whole: operand({ from, to }),
    };
  });
}

/** Whether a word stands for a value, and is no alias, field, function, table or label. */
function isValue(tokens: TokenList, index: number): boolean {
  const isListed = /^(?:USING|EXCLUDE)$/.test(tokens.key(tokens.around(index).from - 2));
  const isLabel = /^(?:\.|::|AS|FROM|JOIN)$/.test(tokens.key(index - 1)) || /^[(:]$/.test(tokens.key(index + 1));
  return isName(tokens.at(index)) && !isListed && !isLabel && !tokens.endsOperand(index - 1);
}
