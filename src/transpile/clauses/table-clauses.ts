// The clauses that speak of a table's columns: COLUMNS, DOCUMENTED, KEYS and WHEN.
import type { DeclaredColumn, Operator, When } from '../plan.js';
import { blaming, wrong } from '../syntax/errors.js';
import { isName, isString } from '../syntax/lexer.js';
import { type ClauseSyntax, malformed } from './clause-parser.js';
import { refuseInHost } from './key-slots.js';
import { readOptions } from './options.js';
import { readUrl, TARGET_OPTIONS, TIME_FORMAT, withTarget } from './target-options.js';
import type { ValueReader } from './values.js';

const OPERATORS: readonly Operator[] = ['=', '<', '<=', '>', '>='];
export const SEND_OPTIONS = { ...TARGET_OPTIONS, url: readUrl, format: TIME_FORMAT };

/** `(name [TYPE] ['description'], …)`. COLUMNS needs each type, and only a document may repeat a name. */
export function readColumnList({ name: clause, value, query }: ClauseSyntax, values: ValueReader): DeclaredColumn[] {
  const { tokens } = values;
  const fault = (message: string, index: number): Error => malformed(clause, message, tokens.spanAt(index));
  const items = tokens.key(value.from) === '(' ? tokens.items(tokens.inside(value.from)) : undefined;
  if (!items || (items.length === 0 && clause !== 'COLUMNS')) throw fault('Expected a list of columns', value.from);
  if (query && !tokens.startsQuery(query.from)) throw fault('IN takes a query, such as VALUES (1), (2)', query.from);
  const seen = new Set<string>();
  return items.map(({ from, to }) => {
    if (!isName(tokens.at(from)) && !isString(tokens.at(from))) throw fault("Expected a column's name", from);
    const name = values.name({ from, to: from + 1 });
    if (clause === 'KEYS' && !/^[A-Za-z_]\w*$/.test(name))
      throw fault("A key's name has only letters, digits and underscores", from);
    if (seen.has(name.toLowerCase()) && clause !== 'DOCUMENTED') throw fault(`The column ${name} is repeated`, from);
    seen.add(name.toLowerCase());
    const description = to > from + 1 && isString(tokens.at(to - 1)) ? tokens.text(to - 1) : undefined;
    const typeAt = from + (/^[=:]$/.test(tokens.key(from + 1)) ? 2 : 1);
    const type = tokens.spelling({ from: typeAt, to: to - Number(description !== undefined) });
    if (!type && clause === 'COLUMNS') throw fault(`Expected the type of ${name}`, typeAt);
    return { name, type: type || 'VARCHAR', ...(description && { description }) };
  });
}

/** `column op ? SEND (options)` */
export function readWhen({ value, pairs, span }: ClauseSyntax, hasBody: boolean, values: ValueReader): When {
  const [{ tokens }, { from, to }] = [values, value];
  const column = [tokens.text(from)];
  let at = from + 1;
  for (; tokens.key(at) === '.'; at += 2) column.push(tokens.text(at + 1));
  const operator = OPERATORS.find((each) => each === tokens.spelling({ from: at, to: to - 1 }));
  if (!operator || !isName(tokens.at(from)) || tokens.key(to - 1) !== '?')
    throw malformed('WHEN', `WHEN takes a column, one of ${OPERATORS.join(' ')}, and then ?`, tokens.span(value));
  const { url, format, ...target } = readOptions(pairs, 'SEND', SEND_OPTIONS, values);
  const when = { column, operator, url, format, written: `WHEN ${tokens.spelling({ from, to: tokens.next(to + 1) })}` };
  if (!url?.includes('{}')) return { ...when, ...withTarget(target, { label: 'SEND', span, hasBody }) };
  if (operator !== '=' || Object.keys(target).length > 0)
    throw wrong('A url with {} looks up one record, so it takes = and no other target', span);
  const before = url.slice(0, url.indexOf('{}'));
  // A relative URL stays on the table's host, unless the value itself could start it.
  const isRelative = /^(?:\/[^/\\]|[\w.-]+[/?]|\?)/.test(before) || before === '/';
  if (!isRelative) blaming({ span }, () => refuseInHost(before, 'The {} of a lookup'));
  return when;
}
