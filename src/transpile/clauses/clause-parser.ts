import { createToken, EmbeddedActionsParser, EOF, type IParserErrorMessageProvider, Lexer } from 'chevrotain';
import type { Span, SqlxError } from '../../core/error.js';
import { suggest } from '../../core/suggestion.js';
import { wrong } from '../syntax/errors.js';
import { expressionEnd } from '../syntax/expression-end.js';
import { Anything, CloseParenthesis, Comma, isName, isString, OpenParenthesis, type Token } from '../syntax/lexer.js';
import type { Range, TokenList } from '../syntax/token-list.js';

/** Each clause, with its shape in the grammar and an example for errors. */
export const CLAUSES = {
  URL: ['value', "URL 'https://api.example/items'"],
  METHOD: ['choice', 'METHOD POST'],
  HEADERS: ['pairs', "HEADERS (Accept = 'application/json')"],
  PARAMS: ['pairs', 'PARAMS (limit = 100)'],
  BODY: ['value', `BODY '{"a": 1}'`],
  FORM_FIELD: ['pair', "FORM_FIELD 'name' 'value'"],
  FORM_FILE: ['pair', "FORM_FILE 'name' 'path'"],
  COOKIES: ['alias', 'COOKIES FROM login'],
  FORMAT: ['choice', "FORMAT CSV (delimiter = ';')"],
  DELIMITER: ['value', "DELIMITER ';'"],
  JSON_PATH: ['path', "JSON_PATH 'data.items'"],
  FLATTEN: ['flag', 'FLATTEN'],
  COLUMNS: ['columns', 'COLUMNS (id BIGINT, day DATE)'],
  CACHE: ['value', "CACHE '1h'"],
  TIMEOUT: ['value', "TIMEOUT '2m'"],
  PAGINATE: ['choice', "PAGINATE CURSOR (from = 'meta.next', param = 'after')"],
  ON: ['rule', "ON STATUS 403, 409 SKIP, or ON 'state' <> 'done' RETRY FOR '5m'"],
  STATUS: ['alias', 'STATUS AS http_status'],
  INCREMENTAL: ['pairs', "INCREMENTAL (key = 'id', cursor = 'updated_at', param = 'updated_since')"],
  KEYS: ['keys', 'KEYS (order_id BIGINT) IN (SELECT id FROM orders)'],
  WHEN: ['filter', "WHEN status = ? SEND (param = 'status')"],
  DOCUMENTED: ['columns', "DOCUMENTED (id BIGINT 'What it is', tags VARCHAR[])"],
  FOR: ['each', 'FOR EACH r IN (SELECT id FROM items)'],
} as const;

export type ClauseName = keyof typeof CLAUSES;
type ClauseShape = (typeof CLAUSES)[ClauseName][0];

export interface Pair {
  readonly name: Range;
  readonly value: Range;
}

/** A clause as written. The parts that it lacks are empty. */
export interface ClauseSyntax {
  readonly name: ClauseName;
  /** Of its first word. */
  readonly span: Span;
  readonly value: Range;
  readonly pairs: readonly Pair[];
  /** What the parentheses after IN hold. */
  readonly query?: Range;
}

/** A name follows each of these. */
const SECOND_WORDS: Readonly<Record<string, string>> = { FOR: 'EACH', STATUS: 'AS', COOKIES: 'FROM' };

/** All the words that open a clause. */
export function clauseTitle(name: string): string {
  return SECOND_WORDS[name] ? `${name} ${SECOND_WORDS[name]}` : name;
}

export function isClauseName(key: string): key is ClauseName {
  return Object.hasOwn(CLAUSES, key);
}

/** A mistake in a clause, with an example of that clause for its hint. */
export function malformed(name: ClauseName, message: string, span: Span): SqlxError {
  return wrong(message, span, `The clause is written like this: ${CLAUSES[name][1]}`);
}

const keyword = (name: string, label = name) => createToken({ name, label, pattern: Lexer.NA, categories: Anything });
const [In, Send, Assign] = [keyword('IN'), keyword('SEND'), keyword('Assign', '=')];
const KEYWORDS = new Map(Object.entries({ IN: In, SEND: Send, '=': Assign, ':': Assign }));

const expected = (what: string, found: Token | undefined): string =>
  `Expected ${what}, but ${!found || found.tokenType === EOF ? 'the Web CTE ends here' : `found ${brief(found)}`}`;
/** A string is not repeated in a message, since it may be a secret. */
const brief = (token: Token): string => (isString(token) ? 'a string' : token.image);

const messages: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected: type, actual }) => expected(type.LABEL ?? 'a value', actual),
  buildNotAllInputParsedMessage: ({ firstRedundant }) => expected('a clause', firstRedundant),
  buildNoViableAltMessage: ({ actual }) => expected('a value', actual[0]),
  buildEarlyExitMessage: ({ actual }) => expected('a name or value', actual[0]),
};

/** The grammar of a Web CTE's body. SQL inside it is only measured, never parsed. */
class ClauseParser extends EmbeddedActionsParser {
  private list!: TokenList;
  private range: Range = { from: 0, to: 0 };
  private current: ClauseName = 'URL';

  constructor(validate: boolean) {
    super([Anything, In, Send, Assign, OpenParenthesis, CloseParenthesis, Comma], {
      errorMessageProvider: messages,
      maxLookahead: 1,
      skipValidations: !validate,
    });
    this.performSelfAnalysis();
  }

  parse(list: TokenList, range: Range): ClauseSyntax[] {
    this.list = list;
    this.range = range;
    // A token's payload is its index in the statement.
    this.input = list.tokens.slice(range.from, range.to).map((token, offset) => {
      const type = KEYWORDS.get(list.key(range.from + offset)) ?? token.tokenType;
      return { ...token, tokenType: type, tokenTypeIdx: type.tokenTypeIdx ?? 0, payload: range.from + offset };
    });
    const clauses = this.body();
    const [error] = this.errors;
    if (error) throw malformed(this.current, error.message, list.spanAt(error.token.payload ?? range.to));
    return clauses;
  }

  private get here(): number {
    return this.LA(1).payload ?? this.range.to;
  }

  private readonly body = this.RULE('body', (): ClauseSyntax[] => {
    const clauses: ClauseSyntax[] = [];
    this.MANY(() => {
      clauses.push(this.SUBRULE(this.clause));
      this.OPTION(() => this.CONSUME(Comma));
    });
    return clauses;
  });

  private readonly clause = this.RULE('clause', (): ClauseSyntax => {
    this.ACTION(() => this.enterClause());
    const [name, [shape]] = [this.current, CLAUSES[this.current]];
    const is = (...shapes: ClauseShape[]): boolean => shapes.includes(shape);
    const { payload: at } = this.CONSUME(Anything);
    const alias = this.OPTION({
      GATE: () => this.list.key(this.here) === SECOND_WORDS[name],
      DEF: () => {
        this.CONSUME1(Anything);
        return this.SUBRULE(this.stretch, { ARGS: ['choice'] });
      },
    });
    const value = this.OPTION1({
      GATE: () => is('value', 'choice', 'path', 'rule', 'filter', 'columns', 'keys'),
      DEF: () => this.SUBRULE1(this.stretch, { ARGS: [shape] }),
    });
    const pairs = [
      this.OPTION2({ GATE: () => is('pairs', 'choice', 'path'), DEF: () => this.SUBRULE(this.pairs) }),
      this.OPTION3({ GATE: () => is('pair'), DEF: () => this.SUBRULE(this.pair) }),
      this.OPTION4({ GATE: () => is('filter'), DEF: () => this.CONSUME(Send) && this.SUBRULE1(this.pairs) }),
    ].flatMap((found) => found ?? []);
    const query = this.OPTION5({ GATE: () => is('each', 'keys'), DEF: () => this.SUBRULE(this.inQuery) });
    return this.ACTION(() => {
      const span = this.list.spanAt(at);
      const isComplete = is('each') ? alias && query : is('filter') ? pairs[0] : is('flag') || this.here > at + 1;
      if (!isComplete) throw malformed(name, `${name} is incomplete`, span);
      return { name, span, value: alias ?? value ?? { from: at + 1, to: at + 1 }, pairs, query };
    });
  });

  private readonly pairs = this.RULE('pairs', (): Pair[] => {
    const pairs: Pair[] = [];
    this.CONSUME(OpenParenthesis);
    this.MANY({
      GATE: () => this.LA(1).image !== ')' && /[(,]/.test(this.LA(0).image),
      DEF: () => {
        pairs.push(this.SUBRULE(this.pair));
        this.OPTION(() => this.CONSUME(Comma));
      },
    });
    this.CONSUME(CloseParenthesis);
    return pairs;
  });

  private readonly pair = this.RULE('pair', (): Pair => {
    const name = this.SUBRULE(this.stretch, { ARGS: ['name'] });
    // Options may also be written as COPY's are, without the equals sign.
    this.OPTION(() => this.CONSUME(Assign));
    return { name, value: this.SUBRULE1(this.stretch, { ARGS: ['value'] }) };
  });

  private readonly inQuery = this.RULE('inQuery', (): Range => {
    this.CONSUME(In);
    this.CONSUME(OpenParenthesis);
    const query = this.SUBRULE(this.stretch, { ARGS: ['query'] });
    this.CONSUME(CloseParenthesis);
    return query;
  });

  /** A run of tokens whose end is found by looking ahead. */
  private readonly stretch = this.RULE('stretch', (kind: Stretch): Range => {
    const range = this.ACTION(() => ({ from: this.here, to: stretchEnd(this.list, kind, this.here) }));
    this.AT_LEAST_ONE({ GATE: () => this.here < range.to, DEF: () => this.CONSUME(Anything) });
    return range;
  });

  private enterClause(): void {
    const [key, token] = [this.list.key(this.here), this.LA(1)];
    if (!isClauseName(key)) {
      const hint = suggest(isName(token) ? token.image : '', Object.keys(CLAUSES).map(clauseTitle), 'The clauses are');
      const message = isName(token) ? `Unknown clause ${token.image}` : expected('a clause', token);
      throw wrong(message, this.list.spanAt(this.here), hint);
    }
    this.current = key;
  }
}

/** The value of a clause with that shape, the name of a pair, or a query. */
type Stretch = ClauseShape | 'name' | 'query';

function stretchEnd(list: TokenList, kind: Stretch, from: number): number {
  if (list.key(from) === ')') return from;
  const rest = { from, to: list.around(from).to };
  if (kind === 'query') return rest.to;
  // The FOR of RETRY FOR opens no clause, and nor does the STATUS of ON STATUS.
  const opensClause = (key: string, index: number): boolean =>
    isClauseName(key) && [undefined, list.key(index + 1)].includes(SECOND_WORDS[key]);
  if (kind === 'rule') return list.find(rest, opensClause);
  if (kind === 'columns' || kind === 'keys') return list.next(from);
  if (kind === 'filter') return list.find(rest, (key, index) => key === 'SEND' && index > from);
  if (kind === 'value' || (kind === 'path' && list.key(from + 1) !== '('))
    return expressionEnd(list, rest, isClauseName);
  if (kind !== 'name' || isString(list.at(from)))
    return from + Number(isString(list.at(from)) || isName(list.at(from)));
  // A bare name such as X-Trace-2 or page[size] is several tokens with nothing between them.
  let to = from;
  while (to < rest.to && (to === from || list.touches(to)) && !/^[=:,(]$/.test(list.key(to)) && !isString(list.at(to)))
    to++;
  return to;
}

let parser: ClauseParser | undefined;

/** The clauses of a Web CTE, or of `what` else. The first is URL. */
export function parseClauses(tokens: TokenList, body: Range, what = 'Web CTE'): readonly ClauseSyntax[] {
  parser ??= new ClauseParser(false);
  const clauses = tokens.startsQuery(body.from) ? [] : parser.parse(tokens, body);
  if (clauses[0]?.name === 'URL') return clauses;
  throw malformed('URL', `A ${what} starts with its URL`, tokens.spanAt(body.from));
}

/** Chevrotain's checks of the grammar, which throw if it is ambiguous. They cost start-up time, so only a test runs them. */
export function validateGrammar(): void {
  new ClauseParser(true);
}
