import type { Incremental } from '../core/clauses/incremental.js';
import type { Pagination, Targeted } from '../core/clauses/pagination.js';
import type { ReadOptions } from '../core/clauses/read-options.js';
import type { ResponseRule } from '../core/clauses/response-rule.js';
import type { Location, Span, SqlxError } from '../core/error.js';
import type { Placement } from './clauses/placement.js';
import type { Variables } from './clauses/variables.js';
import type { Head } from './syntax/declarations.js';
import type { Range, TokenList } from './syntax/token-list.js';

/** Puts `text` in place of `span`. An empty span inserts. */
export interface Edit {
  readonly span: Span;
  readonly text: string;
}

/** A piece of SQL in a clause, with what can be told of it without DuckDB. */
export interface Fragment {
  readonly span: Span;
  /** The text of each token, in lower case. */
  readonly names: readonly string[];
  /** Those of `names` that are called as functions. */
  readonly calls: readonly string[];
  /** It names a column outside any subquery, which can only be one of the FOR EACH row. */
  readonly hasBareColumn: boolean;
}

interface Expression extends Fragment {
  readonly kind: 'expression';
  /** These put the variables into its strings. */
  readonly edits: readonly Edit[];
  /** The parts that follow a label such as `token=`. */
  readonly credentials: readonly Fragment[];
}

/** A clause's value. `written` is how the user spelt it, with `${NAME}` unexpanded. */
export type Value = { readonly span: Span; readonly written: string } & (
  | { readonly kind: 'text'; readonly text: string }
  | Expression
);

/** What a request is made of. */
export interface RequestParts<Part = Value> {
  readonly url: Part;
  readonly headers: readonly { readonly name: string; readonly value: Part }[];
  readonly params: readonly { readonly name: string; readonly value: Part }[];
  readonly body?: Part;
  readonly form: readonly { readonly name: string; readonly value: Part; readonly kind: 'field' | 'file' }[];
}

/** A column of KEYS or DOCUMENTED. Its type is SQL. */
export interface DeclaredColumn {
  readonly name: string;
  readonly type: string;
  readonly description?: string;
}

/** One `${key}` in a clause. */
export interface KeySlot {
  /** An index into the keys. */
  readonly key: number;
  readonly placement: Placement;
}

/** What a request cannot go without. */
export interface Keys {
  readonly columns: readonly DeclaredColumn[];
  readonly slots: readonly KeySlot[];
  /** The query after IN, which gives all of them. */
  readonly all?: Span;
}

export type Operator = '=' | '<' | '<=' | '>' | '>=';

/** A WHEN clause. One without a target looks up a single record at its `url`. */
export interface When extends Partial<Targeted> {
  /** A column, and then any fields within it. */
  readonly column: readonly string[];
  readonly operator: Operator;
  readonly format?: string;
  readonly written: string;
}

/** All that a source says, wherever it was written. */
export interface SourceSpec extends RequestParts {
  readonly name: string;
  /** The script itself spells out the `file:` scheme. */
  readonly local: boolean;
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** The name after COOKIES FROM, which is among the statement's references. */
  readonly cookiesFrom?: Span;
  readonly read: ReadOptions;
  /** 0 is OFF, and Infinity is FOREVER. */
  readonly cacheSeconds?: number;
  /** CACHE AUTO, or being a web table, says that the request only reads. The lifetime rules then choose. */
  readonly isRead?: boolean;
  /** The column that STATUS AS adds. */
  readonly statusColumn?: string;
  readonly timeoutSeconds?: number;
  readonly pagination?: Pagination;
  readonly incremental?: Incremental;
  /** The ON clauses, in order. */
  readonly rules?: readonly ResponseRule[];
  readonly keys?: Keys;
  readonly filters?: readonly When[];
  /** Columns for DESCRIBE to show before any are known. They never decide a type. */
  readonly documented?: readonly DeclaredColumn[];
  /** A table with KEYS has this too, and its scan gives the rows. */
  readonly forEach?: { readonly alias: string; readonly query: Span; readonly edits: readonly Edit[] };
}

/**
 * A web table, or a view that reads one. It is kept as text, and compiled for each use, since each use makes its own
 * requests.
 */
export interface Declaration {
  readonly kind: 'table' | 'view';
  readonly schema?: string;
  readonly name: string;
  /** Its CREATE statement. */
  readonly text: string;
  readonly description: string;
  /** Whose file of sources it is in, if it is in one. */
  readonly owner?: 'user' | 'project';
  /** It is a Web CTE that the shell keeps, as a view with all that its request needs. */
  readonly isKept?: boolean;
  readonly variables: Variables;
  /** Where a span of `text` was written. */
  locate(span: Span): Location;
}

/** The CTEs after one WITH. */
export interface CteList {
  /** From WITH to the end of the query that it belongs to. */
  readonly scope: Span;
  readonly recursive: boolean;
  readonly members: readonly Cte[];
}

export interface Cte {
  readonly name: string;
  readonly nameSpan: Span;
  /** The column names that follow its own. */
  readonly aliases: readonly string[];
  /** From the name to the closing parenthesis. */
  readonly span: Span;
  /** What the parentheses hold, comments included. */
  readonly body: Span;
  readonly list: CteList;
  readonly web?: SourceSpec;
  /** It is no CTE, but one use of this. Its body is in a copy that follows the script's text. */
  readonly declared?: Declaration;
}

export interface WebSource extends Cte {
  readonly web: SourceSpec;
}

/** Something that stands where a table may. */
export interface TableReference {
  /** A `mention` is a CTE's name among a table function's arguments, as in `query_table('t')`. */
  readonly kind: 'name' | 'qualified' | 'string' | 'function' | 'mention';
  readonly name: string;
  /** The names before the last dot. */
  readonly qualifiers?: readonly string[];
  readonly alias?: string;
  readonly span: Span;
  readonly target?: Cte;
  /** Why it names no web table, to be said if DuckDB has no such table either. */
  readonly failure?: SqlxError;
  /** The innermost CTE whose body holds it. */
  readonly owner?: Cte;
}

/** Puts a declared table or view, as a subquery, in the place of its name. */
export interface Link {
  readonly span: Span;
  readonly target: Cte;
  /** What follows the subquery. */
  readonly alias: string;
  /** Other changes that a subquery needs there. */
  readonly edits: readonly Edit[];
}

/** A query with a CACHE clause, or the expression in a CACHED(). */
export interface CacheSite {
  readonly level: 'CTE' | 'SUBQ' | 'EXPR' | 'RESULT';
  readonly name: string;
  readonly seconds: number;
  /** What is cached. */
  readonly content: Range;
  /** That, with the words that ask for it. */
  readonly whole: Range;
}

export interface Statement {
  /** What its spans point into: the script, and then a copy of each declaration that has been used. */
  readonly text: string;
  /** Without the terminator. */
  readonly span: Span;
  readonly tokens: TokenList;
  /** What it does, in capitals, looking past WITH: `SELECT` for every kind of query, else `INSERT`, `CREATE`… */
  readonly verb: string;
  readonly creates?: Head;
  /** It only gives this a name, and reads nothing. */
  readonly declares?: Declaration;
  /** By name, the Web CTEs that later statements can read. One that could not be sent again has no declaration. */
  readonly keeps?: ReadonlyMap<string, Declaration | undefined>;
  /** A later statement takes a credential from what this one makes. */
  readonly suppliesCredential?: boolean;
  readonly ctes: readonly Cte[];
  readonly sources: readonly WebSource[];
  readonly links: readonly Link[];
  readonly references: readonly TableReference[];
  readonly sites: readonly CacheSite[];
  /** These turn the extensions into plain SQL, apart from the bodies of Web CTEs. */
  readonly edits: readonly Edit[];
}

export interface Plan {
  readonly text: string;
  readonly statements: readonly Statement[];
  /** Where each copy of a declaration starts in the text of the statements, and the name that it stands for. */
  readonly copies: readonly { readonly start: number; readonly declaration: Declaration; readonly use?: Span }[];
  /** These turn each GO into a semicolon. */
  readonly terminators: readonly Edit[];
  /** The files that `-- #! path` comments name. */
  readonly dataHints: readonly { readonly path: string; readonly span: Span }[];
}
