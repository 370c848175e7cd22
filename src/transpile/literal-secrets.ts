import type { Span } from '../core/error.js';
import { isCredentialHeader, isSecretName } from '../core/secrets.js';
import { endOf, isName, isString, lex, Numeral, type Token, Unclosed } from './syntax/lexer.js';
import { TokenList, words } from './syntax/token-list.js';

/** A name, perhaps in quotes, and what joins it to a value. */
const LABEL = /(?<![\w-])([\w-]{1,64})(\\?["']|'')?(\s*(?::=|=>|[=:])\s*|\s+(?:TO\s+)?(?=E?'|\$\w*\$)|\s*,\s*(?='))/gi;
/** In a condition, `key` is a column of data. */
const BEFORE_COLUMN = /(?:\b(?:WHERE|AND|OR|ON|NOT|WHEN|HAVING)[\s(]+|\w\.)"?$/i;
const CONTEXT_LENGTH = 80;
const ENCODERS = '(?:(?:(?:to_)?base64|(?:url_)?encode|concat|trim)\\(\\s*)*';
const OPENER = new RegExp(`${ENCODERS}(\\$\\w*\\$|\\\\?"|''(?=[^\\s',)])|E?')`, 'iy');
const NEXT_PIECE = new RegExp(`'\\s*(?:\\|\\||(?<=\\s'),|\\n)\\s*${ENCODERS}'`, 'iy');
const SCHEME = /(?:Bearer|Basic|Token)\s+/iy;
/** Secrets that follow no label: a URL's password or lone user name, an XML element, a bearer token, `'…' AS token`. */
const UNLABELLED = [
  /:\/\/[^/\s:@']*:(?<value>(?:[^/\s']|''){1,4096})@(?!\{)/dg,
  /\bhttps?:\/\/(?<value>[^/\s:@'?#]+):?@(?!\{)/dgi,
  /<(?:\w{1,32}:)?(?<name>[\w-]{1,64})>(?<value>[^<']+)<\//dg,
  /['"]Bearer +(?<value>[\w.~+/=-]{8,})/dgi,
  /(?<!')'(?<value>(?:[^'\n]|''){1,4096})'\s+AS\s+"?(?!key\b)(?<name>\w+)/dgi,
];
/** The rest of a value, by what opens it. */
const QUOTED: Readonly<Record<string, RegExp>> = {
  "'": /[^'\n\r]*(?:''[^'\n\r]*)*/y,
  "E'": /[^'\\\n\r]*(?:(?:''|\\.)[^'\\\n\r]*)*/y,
  "''": /[^'\n\r]*/y,
  '"': /[^"\\\n\r]*?(?:\\.[^"\\\n\r]*?)*?(?="|'\s*\|\||$)/my,
  '\\"': /.*?(?=\\"|'\s*\|\||$)/my,
};
const REST_OF_LINE = /.*/y;
const IN_QUERY = /(?:[$@]\{[^}\n]*\}|[^&#'"\s]|''){0,16384}/y;
/** In a form or a connection string. */
const IN_SETTINGS = /(?:[$@]\{[^}\n]*\}|(?![&;][\w ]+=)[^'\s]|''){0,16384}/y;
const AFTER_COLON = /(?!null|true|false)(?:\w[^\s'",)}\]]*)?/y;
const LONG_NUMBER = /(?:\d{6,}\b)?/y;
const FALLBACK = /(?:[^}'"\n]*(?=\}))?/y;
const VARIABLE = /\$\{\w*(?::-?([^}]*))?\}?|@\{(?:J?INPUT:[^:}]*:([^}]*)|[^}]*)\}?/dg;
/** The options of CREATE SECRET that say where and how, and hold no credential. */
const PUBLIC_OPTIONS = words('TYPE PROVIDER SCOPE REGION ENDPOINT URL_STYLE USE_SSL CHAIN HOST PORT DATABASE USER');

/** The values of `secretSpans`. */
export function literalSecrets(text: string): string[] {
  return secretSpans(text).map(({ start, end }) => text.slice(start, end));
}

/**
 * Where secrets are spelt out in SQL, in order: the value after a name like `token` or `Authorization`, a URL's password,
 * and what DuckDB's own statements are given. Names are found in the bare text, so that a script with a quote missing
 * can be masked too. A variable or placeholder is no secret, but its default is.
 */
export function secretSpans(text: string): Span[] {
  const { tokens, comments } = lex(text);
  const strings = tokens.filter((token) => isString(token) || token.tokenType === Unclosed);
  const prose = [...strings, ...comments].sort((a, b) => a.startOffset - b.startOffset);
  const list = new TokenList(tokens);
  const spans = [...labelled(text, prose, recordKeys(list)), ...unlabelled(text), ...inStatements(list)]
    .flatMap((span) => withoutVariables(text, span))
    .filter(({ start, end }) => /[^\s*]/.test(text.slice(start, end)))
    .sort((a, b) => a.start - b.start || b.end - a.end);
  let done = 0;
  return spans.filter(({ end }) => {
    if (end <= done) return false;
    done = end;
    return true;
  });
}

/** Where the option `key` of INCREMENTAL or JSON_PATH stands, which names a field. */
function recordKeys(list: TokenList): Set<number> {
  const isOption = (index: number): boolean => {
    const open = list.around(index).from - 1;
    return list.key(open - 1) === 'INCREMENTAL' || (list.key(open - 2) === 'JSON_PATH' && isString(list.at(open - 1)));
  };
  return new Set(
    list.tokens.flatMap(({ startOffset }, index) => (list.key(index) === 'KEY' && isOption(index) ? startOffset : [])),
  );
}

function* labelled(text: string, prose: readonly Token[], harmless: ReadonlySet<number>): Generator<Span> {
  const at = (pattern: RegExp, offset: number): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    return pattern.exec(text);
  };
  const contents = prose.map(contentOf);
  const stringEnds = new Map(
    prose
      .filter(isString)
      .map(contentOf)
      .map(({ start, end }) => [start, end]),
  );
  let next = 0;
  for (const { 0: label, 1: name = '', 2: nameQuote, 3: joint = '', index } of text.matchAll(LABEL)) {
    if ((!isSecretName(name) && !isCredentialHeader(name)) || harmless.has(index)) continue;
    const before = text.slice(Math.max(0, index - CONTEXT_LENGTH), index);
    const isListed = joint.includes(',');
    if (/^key$/i.test(name) ? isListed || BEFORE_COLUMN.test(before) : isListed && !nameQuote) continue;
    while ((contents[next]?.end ?? Infinity) <= index) next++;
    let start = index + label.length;
    const around = contents[next];
    /** The end of the string or comment that the label is in. */
    const limit = around && around.start <= index && start <= around.end ? around.end : undefined;
    const isQuery = joint === '=' && /[?&]$/.test(before);
    // The quote after `'token='` closes a string, unless one is missing earlier and a value follows at once.
    const closes = start === limit && (isQuery || at(/'[\s|,);]|'$|\$/y, start));
    const [lead = '', opener] = (!closes && at(OPENER, start)) || [];
    start += lead.length;
    let value = LONG_NUMBER;
    if (opener) value = QUOTED[opener.toUpperCase()] ?? REST_OF_LINE;
    else if (isQuery) value = IN_QUERY;
    else if (joint === ':' && /[$@]\{[^}]*$/.test(before)) value = FALLBACK;
    else if (limit !== undefined && joint.trim() === '=') value = IN_SETTINGS;
    else if (limit !== undefined && isString(prose[next]) && (nameQuote || joint === ': ')) value = AFTER_COLON;
    if (value === FALLBACK && text[start] === '-') start++;
    for (;;) {
      const whole = opener ? stringEnds.get(start) : undefined;
      start += at(SCHEME, start)?.[0].length ?? 0;
      const found = whole ?? start + (at(value, start)?.[0].length ?? 0);
      const end = !opener && limit !== undefined && start <= limit ? Math.min(found, limit) : found;
      yield { start, end };
      const joiner = at(NEXT_PIECE, end);
      if (!joiner) break;
      start = end + joiner[0].length;
    }
  }
}

function* unlabelled(text: string): Generator<Span> {
  for (const { groups, indices } of UNLABELLED.flatMap((pattern) => [...text.matchAll(pattern)])) {
    const [start = 0, end = 0] = indices?.groups?.value ?? [];
    if (groups?.name === undefined || isSecretName(groups.name)) yield { start, end };
  }
}

/** CREATE SECRET, SET and Parquet keys, where a value need not be quoted, nor its name sound secret. */
function* inStatements(list: TokenList): Generator<Span> {
  for (let index = 0; index < list.length; index++) {
    const [key, from] = [list.key(index), index + 1];
    const values: number[] = [];
    if (key === 'SECRET' && /^(?:CREATE|REPLACE|PERSISTENT|TEMP|TEMPORARY)$/.test(list.key(index - 1))) {
      const open = list.find({ from, to: list.length }, (other) => other === '(' || other === ';');
      for (const option of list.key(open) === '(' ? list.items(list.inside(open)) : []) {
        if (PUBLIC_OPTIONS.has(list.key(option.from))) continue;
        const isSingle = option.to === option.from + 2;
        for (let at = option.from + 1; at < option.to; at++)
          if (isSingle || (!isName(list.at(at)) && list.key(at + 1) !== ':')) values.push(at);
      }
    } else if (key === 'SET' && /^;?$/.test(list.key(index - 1))) {
      const name = /^(?:GLOBAL|SESSION|LOCAL)$/.test(list.key(from)) ? from + 1 : from;
      if (isSecretName(list.text(name)) && /^;?$/.test(list.key(name + 3))) values.push(name + 2);
    } else if (key === 'ADD_PARQUET_KEY') values.push(index + 4);
    for (const token of values.flatMap((at) => list.at(at) ?? [])) {
      const isValue = isString(token) || isName(token) || token.tokenType === Numeral || token.tokenType === Unclosed;
      if (isValue && !/^(?:true|false)$/i.test(token.image)) yield contentOf(token);
    }
  }
}

/** A token without its quotes. */
function contentOf(token: Token): Span {
  const opener = /^(?:[eE]?'|"|\$[^$]*\$)/.exec(token.image)?.[0] ?? '';
  const closer = token.tokenType === Unclosed ? '' : opener.replace(/^[eE]/, '');
  return { start: token.startOffset + opener.length, end: endOf(token) - closer.length };
}

/** Of a value with variables in it, only their defaults, and any long run of letters and digits beside them. */
function withoutVariables(text: string, span: Span): Span[] {
  const value = text.slice(span.start, span.end);
  const variables = [...value.matchAll(VARIABLE)];
  if (variables.length === 0) return [span];
  const defaults = variables.map(({ indices }) => indices?.[1] ?? indices?.[2]);
  const rest = value.replace(VARIABLE, (spelling) => ' '.repeat(spelling.length));
  const runs = [...rest.matchAll(/[\w+/-]{12,}/dg)]
    .filter(([run]) => /\d/.test(run))
    .map(({ indices }) => indices?.[0]);
  return [...defaults, ...runs].flatMap((at) => (at ? { start: span.start + at[0], end: span.start + at[1] } : []));
}
