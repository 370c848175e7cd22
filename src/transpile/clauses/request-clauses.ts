import type { RequestParts } from '../plan.js';
import { isString } from '../syntax/lexer.js';
import type { Range, TokenList } from '../syntax/token-list.js';
import type { ClauseName, ClauseSyntax } from './clause-parser.js';
import type { Destination } from './placement.js';

/** The compiler reads a request's values with one of these, and a template fills them in with another. */
interface RequestReader<Value> {
  readonly tokens: TokenList;
  name(range: Range, destination: Destination): string;
  value(range: Range, destination: Destination, name?: string): Value;
}

/** Reads the parts of a request, each for the place that it lands in. A value has a `text` if that is known now. */
export function readRequest<Value extends { kind: string; text?: string }>(
  clauses: readonly ClauseSyntax[],
  reader: RequestReader<Value>,
): RequestParts<Value> {
  const named = ({ pairs }: ClauseSyntax, destination: Destination): { name: string; value: Value }[] =>
    pairs.map((pair) => {
      const name = reader.name(pair.name, destination);
      return { name, value: reader.value(pair.value, destination, name) };
    });
  const all = (...names: ClauseName[]): ClauseSyntax[] => clauses.filter(({ name }) => names.includes(name));
  const url = reader.value((clauses[0] as ClauseSyntax).value, 'url');
  const headers = all('HEADERS').flatMap((clause) => named(clause, 'header'));
  const params = all('PARAMS').flatMap((clause) => named(clause, 'param'));
  const form = all('FORM_FIELD', 'FORM_FILE').flatMap((clause) => {
    const kind = clause.name === 'FORM_FIELD' ? ('field' as const) : ('file' as const);
    return named(clause, kind === 'field' ? 'param' : 'file').map((part) => ({ ...part, kind }));
  });
  const type = headers.find(({ name }) => name.toLowerCase() === 'content-type')?.value;
  const labelled = type && (/x-www-form-urlencoded/i.test(type.text ?? '') ? 'form' : 'body');
  const [body] = all('BODY').map(({ value }) => reader.value(value, labelled ?? bodyByLooks(reader.tokens, value)));
  return { url, headers, params, form, body };
}

/** It goes by the body's own strings, before any variable or placeholder is filled in. */
function bodyByLooks(tokens: TokenList, { from, to }: Range): Destination {
  let written = '';
  for (let index = from; index < to; index = tokens.next(index))
    if (isString(tokens.at(index))) written += tokens.text(index);
  return /^[\w.%[\]&\0-]+=[^\n]*$/.test(written.replace(/\$\{[^}]*\}/g, 'x')) && written[0] !== '[' ? 'fields' : 'body';
}
