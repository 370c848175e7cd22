import { createToken, EmbeddedActionsParser, EOF, type IParserErrorMessageProvider, Lexer } from 'chevrotain';
import type { Span } from '../../core/error.js';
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
  COOKIES: ['source', 'COOKIES FROM login'],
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
  KEYS: ['list', 'KEYS (order_id BIGINT) IN (SELECT id FROM orders)'],
  WHEN: ['filter', "WHEN status = ? SEND (param = 'status')"],
  DOCUMENTED: ['list', "DOCUMENTED (id BIGINT 'What it is', tags VARCHAR[])"],
  FOR: ['each', 'FOR EACH r IN (SELECT id FROM items)'],
} as const;

export type ClauseName = keyof typeof CLAUSES;
type ClauseShape = (typeof CLAUSES)[ClauseName][0];

interface Pair {
  readonly name: Range;
  readonly value: Range;
}

/** A clause as written. FOR EACH has its alias and query, and COLUMNS its names and types, as `pairs`. */
export interface ClauseSyntax {
  readonly name: ClauseName;
  readonly span: Span;
  readonly value?: Range;
  readonly pairs: readonly Pair[];
}

const TWO_WORDS: Readonly<Record<string, string>> = { FOR: 'FOR EACH', STATUS: 'STATUS AS', COOKIES: 'COOKIES FROM' };

/** All the words that open a clause. */
export function clauseTitle(name: string): string {
  return TWO_WORDS[name] ?? name;
}

export function isClauseName(key: string): key is ClauseName {
  return Object.hasOwn(CLAUSES, key);
}

const keyword = (name: string, label = name) => createToken({ name, label, pattern: Lexer.NA, categories: Anything });
const [Each, In, From, As] = [keyword('EACH'), keyword('IN'), keyword('FROM'), keyword('AS')];
const [Send, Assign] = [keyword('SEND'), keyword('Assign', '=')];
const KEYWORDS = new Map(
  Object.entries({ EACH: Each, IN: In, FROM: From, AS: As, SEND: Send, '=': Assign, ':': Assign }),
);

const expected = (what: string, found: Token | undefined): string =>
  `Expected ${what}, but ${!found || found.tokenType === EOF ? 'the Web CTE ends here' : `found ${brief(found)}`}`;
/** A string is not repeated in a message, since it may be a secret. */
const brief = (token: Token): string => (isString(token) ? 'a string' : token.image);

const messages: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected: type, actual }) => expected(type.LABEL ?? 'a value', actual),
  buildNotAllInputParsedMessage: ({ firstRedundant }) => expected('a clause', firstRedundant),
  buildNoViableAltMessage: ({ actual }) => expected('a value', actual[0]),
  buildEarlyExitMessage: ({ actual, customUserDescription }) => expected(customUserDescription ?? 'more', actual[0]),
};

/** The grammar of a Web CTE's body. SQL inside it is only measured, never parsed. */
class ClauseParser extends EmbeddedActionsParser {
  private list!: TokenList;
  private range: Range = { from: 0, to: 0 };
  private current?: ClauseName;

  constructor(validate: boolean) {
    super([Anything, Each, In, From, As, Send, Assign, OpenParenthesis, CloseParenthesis, Comma], {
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
    if (!error) return clauses;
    throw wrong(
      error.message,
      list.spanAt(error.token.payload ?? range.to),
      this.current && `The clause is written like this: ${CLAUSES[this.current][1]}`,
    );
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
    const name = this.ACTION(() => this.clauseName());
    const word = this.CONSUME(Anything);
    const is = (shape: ClauseShape) => (): boolean => CLAUSES[name][0] === shape;
    let value: Range | undefined;
    let pairs: Pair[] = [];
    this.OPTION({ GATE: is('value'), DEF: () => (value = this.SUBRULE(this.stretch, { ARGS: ['value'] })) });
    this.OPTION1({ GATE: is('choice'), DEF: () => (value = this.SUBRULE1(this.stretch, { ARGS: ['word'] })) });
    this.OPTION5({ GATE: is('path'), DEF: () => (value = this.SUBRULE2(this.stretch, { ARGS: ['path'] })) });
    this.OPTION2({
      GATE: () => is('pairs')() || is('columns')() || is('choice')() || is('path')(),
      DEF: () => (pairs = this.SUBRULE(this.pairs, { ARGS: [name !== 'COLUMNS'] })),
    });
    this.OPTION3({ GATE: is('pair'), DEF: () => (pairs = [this.SUBRULE(this.formPair)]) });
    this.OPTION4({ GATE: is('each'), DEF: () => (pairs = [this.SUBRULE(this.forEach)]) });
    this.OPTION6({ GATE: is('source'), DEF: () => (value = this.SUBRULE(this.fromSource)) });
    this.OPTION7({ GATE: is('rule'), DEF: () => (value = this.SUBRULE3(this.stretch, { ARGS: ['rule'] })) });
    this.OPTION8({ GATE: is('alias'), DEF: () => (value = this.SUBRULE(this.alias)) });
    this.option(9, { GATE: is('list'), DEF: () => (value = this.SUBRULE4(this.stretch, { ARGS: ['list'] })) });
    this.option(10, {
      GATE: is('filter'),
      DEF: () => {
        value = this.SUBRULE5(this.stretch, { ARGS: ['condition'] });
        this.CONSUME(Send);
        pairs = this.SUBRULE1(this.pairs, { ARGS: [true] });
      },
    });
    return this.ACTION(() => {
      const span = this.list.spanAt(word.payload);
      if (is('flag')() || this.here > word.payload + 1) return { name, span, value, pairs };
      throw wrong(`${name} is incomplete`, span, `It is written like this: ${CLAUSES[name][1]}`);
    });
  });

  private readonly pairs = this.RULE('pairs', (assigned: boolean): Pair[] => {
    const pairs: Pair[] = [];
    this.CONSUME(OpenParenthesis);
    this.MANY({
      GATE: () => this.LA(1).image !== ')' && /[(,]/.test(this.LA(0).image),
      DEF: () => {
        const name = this.SUBRULE(this.stretch, { ARGS: [assigned ? 'name' : 'word'] });
        // Options may also be written as COPY's are, without the equals sign.
        this.OPTION(() => this.CONSUME(Assign));
        pairs.push({ name, value: this.SUBRULE1(this.stretch, { ARGS: [assigned ? 'value' : 'type'] }) });
        this.OPTION1(() => this.CONSUME(Comma));
      },
    });
    this.CONSUME(CloseParenthesis);
    return pairs;
  });

  private readonly formPair = this.RULE('formPair', (): Pair => {
    const name = this.SUBRULE(this.stretch, { ARGS: ['word'] });
    this.OPTION(() => this.CONSUME(Assign));
    return { name, value: this.SUBRULE1(this.stretch, { ARGS: ['value'] }) };
  });

  private readonly forEach = this.RULE('forEach', (): Pair => {
    this.CONSUME(Each);
    const name = this.SUBRULE(this.stretch, { ARGS: ['word'] });
    this.CONSUME(In);
    this.CONSUME(OpenParenthesis);
    const value = this.SUBRULE1(this.stretch, { ARGS: ['query'] });
    this.CONSUME(CloseParenthesis);
    return { name, value };
  });

  private readonly fromSource = this.RULE('fromSource', (): Range => {
    this.CONSUME(From);
    return this.SUBRULE(this.stretch, { ARGS: ['word'] });
  });

  private readonly alias = this.RULE('alias', (): Range => {
    this.CONSUME(As);
    return this.SUBRULE(this.stretch, { ARGS: ['word'] });
  });

  /** A run of tokens whose end is found by looking ahead. */
  private readonly stretch = this.RULE(
    'stretch',
    (kind: 'word' | 'name' | 'value' | 'path' | 'type' | 'query' | 'rule' | 'list' | 'condition'): Range => {
      const range = this.ACTION(() => ({ from: this.here, to: this.stretchEnd(kind, this.here) }));
      this.AT_LEAST_ONE({
        GATE: () => this.here < range.to,
        DEF: () => this.CONSUME(Anything),
        ERR_MSG: 'a name or value',
      });
      return range;
    },
  );

  private stretchEnd(kind: string, from: number): number {
    const { list } = this;
    if (list.key(from) === ')') return from;
    const rest = { from, to: list.around(from).to };
    if (kind === 'query') return rest.to;
    // The FOR of RETRY FOR opens no clause, and nor does the STATUS of ON STATUS.
    const opensClause = (key: string, index: number): boolean =>
      isClauseName(key) && [key, `${key} ${list.key(index + 1)}`].includes(clauseTitle(key));
    if (kind === 'rule') return list.find(rest, opensClause);
    if (kind === 'list') return list.find(rest, (key) => key !== '(' && key !== 'IN');
    if (kind === 'condition') return list.find(rest, (key, index) => key === 'SEND' && index > from);
    if (kind === 'type') return list.find(rest, (key) => key === ',');
    if (kind === 'path' && isString(list.at(from)) && list.key(from + 1) === '(') return from + 1;
    if (kind === 'value' || kind === 'path') return expressionEnd(list, rest, isClauseName);
    if (isString(list.at(from)) || (kind === 'word' && isName(list.at(from)))) return from + 1;
    if (kind === 'word') return from;
    // A bare name such as X-Trace-2 or page[size] is several tokens with nothing between them.
    let to = from;
    const touches = (): boolean => to === from || list.spanAt(to - 1).end === list.spanAt(to).start;
    while (to < rest.to && touches() && !/^[=:,(]$/.test(list.key(to)) && !isString(list.at(to))) to++;
    return to;
  }

  private clauseName(): ClauseName {
    const key = this.list.key(this.here);
    if (isClauseName(key)) {
      this.current = key;
      return key;
    }
    const names = Object.keys(CLAUSES).map(clauseTitle);
    const token = this.LA(1);
    throw wrong(
      isName(token) ? `Unknown clause ${token.image}` : expected('a clause', token),
      this.list.spanAt(this.here),
      suggest(isName(token) ? token.image : '', names, 'The clauses are'),
    );
  }
}

let parser: ClauseParser | undefined;

export function parseClauses(tokens: TokenList, body: Range): readonly ClauseSyntax[] {
  parser ??= new ClauseParser(false);
  return parser.parse(tokens, body);
}

/** Chevrotain's checks of the grammar, which throw if it is ambiguous. They cost start-up time, so only a test runs them. */
export function validateGrammar(): void {
  new ClauseParser(true);
}
