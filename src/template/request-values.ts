import { isCredentialHeader, isSecretName } from '../core/secrets.js';
import { type ClauseName, parseClauses } from '../transpile/clauses/clause-parser.js';
import { bodyDestination, type Destination, type Placement, UNKNOWN_REST } from '../transpile/clauses/placement.js';
import { writtenStrings } from '../transpile/clauses/web-clauses.js';
import type { SourceSpec } from '../transpile/plan.js';
import { findCtes } from '../transpile/syntax/ctes.js';
import { findTables } from '../transpile/syntax/references.js';
import type { Range, TokenList } from '../transpile/syntax/token-list.js';

/** Where in a request a token's text goes. */
export interface Site extends Placement {
  /** It is the value of a header or parameter with a secret's name. */
  readonly credential: boolean;
}

const PAIRS: Partial<Record<ClauseName, Destination>> = { HEADERS: 'header', PARAMS: 'param', FORM_FIELD: 'param' };

/**
 * Visits the tokens of a statement's Web CTEs as the compiler will read them; of several visits to one token, the last
 * counts. `visit` returns the text that a string stands for, and nothing for any other token.
 */
export function visitRequests(tokens: TokenList, visit: (index: number, site: Site) => string): void {
  const read = (range: Range, destination: Destination, credential = false): string => {
    let before = '';
    for (let index = range.from; index < range.to; index++) {
      const top = tokens.around(index).from <= range.from;
      const after = index + 1 < range.to ? UNKNOWN_REST : '';
      const text = visit(index, { destination, before: top ? before : '', after, credential });
      if (top) before += text;
    }
    return before;
  };

  findCtes(tokens, (body) => {
    read(body, 'plain');
    const clauses = tokens.startsQuery(body.from) ? [] : parseClauses(tokens, body);
    let contentType: string | undefined;
    for (const clause of clauses) {
      const destination = PAIRS[clause.name];
      if (!destination) continue;
      for (const pair of clause.pairs) {
        const { from, to } = pair.name;
        const words = Array.from({ length: to - from }, (_, offset) => tokens.text(from + offset));
        const name = read(pair.name, 'plain') || words.join('');
        const header = destination === 'header';
        const text = read(pair.value, destination, header ? isCredentialHeader(name) : isSecretName(name));
        if (header && /^content-type$/i.test(name)) contentType = text;
      }
    }
    for (const { name, value } of clauses) {
      if (value && name === 'URL') read(value, 'url');
      if (value && name === 'BODY') read(value, bodyDestination(contentType, writtenStrings(tokens, value)));
    }
    // Only the visits are wanted, not the CTEs that `findCtes` would put this in.
    return {} as SourceSpec;
  });
  for (const { inlineAt } of findTables(tokens, [], tokens.key(0)))
    if (inlineAt !== undefined) read({ from: inlineAt + 1, to: inlineAt + 2 }, 'url');
}

/**
 * Whether a value at this site is a secret by its place alone: a credential, a URL's password, a field named
 * like one.
 */
export function holdsSecret({ destination, before, credential }: Site, value: string): boolean {
  if (credential) return true;
  if (destination === 'url' && /^https?:\/\/[^/@[]*:$/i.test(before)) return !/^\d+(\/|$)/.test(value);
  const lastField = /^\s*[[{]/.test(before) ? /"([^"]*)"\s*:\s*(?:"[^"]*)?$/ : /(?:^|[?&])([^?&=/]+)=[^&]*$/;
  const field = lastField.exec(before.slice(-200));
  return destination !== 'plain' && isSecretName(field?.[1] ?? '');
}
