import { isCredentialHeader, isSecretName } from '../core/secrets.js';
import { parseClauses } from '../transpile/clauses/clause-parser.js';
import { type Destination, isInRequestData, type Placement } from '../transpile/clauses/placement.js';
import { readRequest } from '../transpile/clauses/request-clauses.js';
import { placeTokens } from '../transpile/clauses/values.js';
import { SECRET_LENGTH } from '../transpile/clauses/variables.js';
import { findCtes } from '../transpile/syntax/ctes.js';
import { readBody, readHead } from '../transpile/syntax/declarations.js';
import { type Token, textOf } from '../transpile/syntax/lexer.js';
import { findTables } from '../transpile/syntax/references.js';
import type { Range, TokenList } from '../transpile/syntax/token-list.js';
import type { PlaceholderValue } from './resolver.js';

/** Where in a request a token's text goes. */
export interface Site extends Placement {
  /** It is the value of a header or parameter with a secret's name. */
  readonly credential: boolean;
}

/** The site of each token in a statement's sources. `meaningOf` gives the text that a token adds to its value. */
export function findSites(tokens: TokenList, meaningOf: (token: Token, site: Site) => string): Map<Token, Site> {
  const sites = new Map<Token, Site>();
  const value = (range: Range, destination: Destination, name = ''): { kind: 'text'; text: string } => {
    const credential =
      destination === 'header' ? isCredentialHeader(name) : destination === 'param' && isSecretName(name);
    const text = placeTokens(tokens, range, destination, (token, _, placement) => {
      sites.set(token, { ...placement, credential });
      return meaningOf(token, { ...placement, credential });
    });
    return { kind: 'text', text };
  };
  const name = (range: Range): string =>
    value(range, 'plain').text || tokens.tokens.slice(range.from, range.to).map(textOf).join('');
  const readSource = (body: Range): undefined => {
    value(body, 'plain');
    const clauses = parseClauses(tokens, body);
    readRequest(clauses, { tokens, name, value });
    const options = clauses.flatMap((clause) =>
      clause.name === 'PAGINATE' || clause.name === 'WHEN' ? clause.pairs : [],
    );
    for (const option of options) if (/^url$/i.test(name(option.name))) value(option.value, 'url');
  };
  const head = readHead(tokens);
  if (head?.isWeb) readSource(readBody(tokens, head));
  findCtes(tokens, readSource);
  for (const { inlineAt } of findTables(tokens, [], tokens.key(0)))
    if (inlineAt !== undefined) value({ from: inlineAt + 1, to: inlineAt + 2 }, 'url');
  return sites;
}

/** What is a secret by where it landed: the value, or the parts of it that came from the environment. */
export function secretsAt(site: Site, { text, fromEnvironment }: PlaceholderValue): string[] {
  const parts = isInRequestData(site) ? fromEnvironment.filter((part) => part.length >= SECRET_LENGTH) : [];
  return holdsSecret(site, text) ? [text, ...parts] : parts;
}

/** A credential, a URL's password, or a field that is named like a secret. */
function holdsSecret({ destination, before, credential }: Site, value: string): boolean {
  if (credential) return true;
  if (destination === 'url' && /^https?:\/\/[^/@[]*:$/i.test(before)) return !/^\d+(\/|$)/.test(value);
  const lastField = /^\s*[[{]/.test(before) ? /"([^"]*)"\s*:\s*(?:"[^"]*)?$/ : /(?:^|[?&])([^?&=/]+)=[^&]*$/;
  const field = lastField.exec(before.slice(-200));
  return destination !== 'plain' && isSecretName(field?.[1] ?? '');
}
