// KEYS, WHEN and DOCUMENTED.
import type { DeclaredColumn, Operator, When } from '../plan.js';
import { atSpan, wrong } from '../syntax/errors.js';
import { isName, isString } from '../syntax/lexer.js';
import type { Range, TokenList } from '../syntax/token-list.js';
import { CLAUSES, type ClauseSyntax } from './clause-parser.js';
import { refuseInHost } from './key-slots.js';
import { Options } from './options.js';
import { readTarget, TARGET_OPTIONS } from './paginate-clause.js';
import type { ValueReader } from './values.js';

const OPERATORS: readonly Operator[] = ['=', '<', '<=', '>', '>='];

/** `(name [TYPE] ['description'], …)`, and the query of the `IN (…)` that may follow KEYS. */
export function readColumnList(clause: ClauseSyntax, tokens: TokenList): { columns: DeclaredColumn[]; query?: Range } {
  const { from = 0, to = 0 } = clause.value ?? {};
  const fault = (message: string, index: number): Error =>
    wrong(message, tokens.spanAt(index), `The clause is written like this: ${CLAUSES[clause.name][1]}`);
  const after = tokens.next(from);
  const hasQuery = clause.name === 'KEYS' && tokens.key(after) === 'IN' && tokens.key(after + 1) === '(';
  if (tokens.key(from) !== '(' || after === from + 2) throw fault('Expected a list of columns', from);
  if (to !== (hasQuery ? tokens.next(after + 1) : after)) throw fault('Expected the next clause', after);
  if (hasQuery && !tokens.startsQuery(after + 2)) throw fault('IN takes a query, such as VALUES (1), (2)', after + 2);
  const seen = new Set<string>();
  const columns = tokens.items(tokens.inside(from)).map((item): DeclaredColumn => {
    const name = tokens.text(item.from);
    if (!isName(tokens.at(item.from))) throw fault("Expected a column's name", item.from);
    if (clause.name === 'KEYS' && !/^[A-Za-z_]\w*$/.test(name))
      throw fault("A key's name has only letters, digits and underscores", item.from);
    if (seen.has(name.toLowerCase()) && clause.name === 'KEYS') throw fault(`The key ${name} is repeated`, item.from);
    seen.add(name.toLowerCase());
    const description = isString(tokens.at(item.to - 1)) ? tokens.text(item.to - 1) : undefined;
    const type = tokens.spelling({ from: item.from + 1, to: item.to - Number(description !== undefined) });
    return { name, type: type || 'VARCHAR', description };
  });
  return { columns, query: hasQuery ? tokens.inside(after + 1) : undefined };
}

/** `column op ? SEND (options)` */
export function readWhen(clause: ClauseSyntax, hasBody: boolean, values: ValueReader): When {
  const { tokens } = values;
  const { from = 0, to = 0 } = clause.value ?? {};
  const column = [tokens.text(from)];
  let at = from + 1;
  for (; tokens.key(at) === '.'; at += 2) column.push(tokens.text(at + 1));
  const operator = OPERATORS.find((each) => each === tokens.spelling({ from: at, to: to - 1 }));
  if (!operator || !isName(tokens.at(from)) || tokens.key(to - 1) !== '?') {
    const message = `WHEN takes a column, one of ${OPERATORS.join(' ')}, and then ?`;
    throw wrong(message, tokens.span({ from, to }), `The clause is written like this: ${CLAUSES.WHEN[1]}`);
  }
  const options = new Options(clause, 'SEND', [...TARGET_OPTIONS, 'url', 'format'], values);
  const url = options.url('url');
  const format = options.read('format', "'epoch', 'epoch_ms', or a pattern for strftime such as '%Y-%m-%d'", (text) =>
    /^epoch(?:_ms)?$/i.test(text) ? text.toLowerCase() : text.includes('%') ? text : undefined,
  );
  const when = { column, operator, url, format, written: `WHEN ${tokens.spelling({ from, to: tokens.next(to + 1) })}` };
  if (!url?.includes('{}')) return { ...when, ...readTarget(options, 'SEND', clause.span, hasBody) };
  if (operator !== '=' || clause.pairs.length > (format ? 2 : 1))
    throw wrong('A url with {} looks up one record, so it takes = and no other target', clause.span);
  const before = url.slice(0, url.indexOf('{}'));
  // A relative URL stays on the table's host, unless the value itself could start it.
  const isRelative = /^(?:\/[^/\\]|[\w.-]+[/?]|\?)/.test(before) || before === '/';
  if (!isRelative) atSpan(clause.span, () => refuseInHost(before, 'The {} of a lookup'));
  return when;
}
