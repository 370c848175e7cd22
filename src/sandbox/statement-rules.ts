import type { Span } from '../core/error.js';
import type { Statement } from '../transpile/plan.js';
import { isString } from '../transpile/syntax/lexer.js';
import { type TokenList, words } from '../transpile/syntax/token-list.js';

/** Something in a statement that a server does not run. */
interface Offence {
  readonly what: string;
  readonly span: Span;
}

/** The settings that a query may change. They shape its own answer and nothing else. */
export const OPEN_SETTINGS = words(`timezone calendar binary_as_string default_collation default_null_order null_order
  default_order disable_timestamptz_casts disabled_optimizers explain_output ieee_floating_point_ops integer_division
  lambda_syntax old_implicit_casting order_by_non_integer_literal pivot_filter_threshold pivot_limit
  preserve_identifier_case preserve_insertion_order scalar_subquery_error_on_multiple_rows schema search_path`);
const READING_PRAGMAS = words(`collations database_list database_size functions platform show show_databases show_tables
  show_tables_expanded storage_info table_info version`);
/**
 * The first two write files even when the configuration is locked. The next three take SQL as text, in which anything
 * could hide. The rest list any folder, follow a pointer, or change how later statements are parsed.
 */
const FUNCTIONS = words(`enable_logging enable_profiling query json_execute_serialized_sql json_serialize_plan
  sql_auto_complete arrow_scan arrow_scan_dumb enable_peg_parser`);
/** These give the names that a pattern matches without opening the files, and DuckDB checks a file only as it opens it. */
const LISTERS = words('glob read_text read_blob');
/** Wildcards only in the file's name, or `**`, which follows no link. */
const PLAIN_PATTERN = /^[^*?[]*(?:\*\*\/)?[^/\\]*$/;
/** DuckDB sometimes takes a Unicode space for a letter, and would then find no string where these rules saw one. */
const DOUBTFUL_STRING = /[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff](?:\$[^\s$'{]*\$|[\d.]*e')/i;
const VERBS = words('ATTACH EXPORT IMPORT INSTALL LOAD');
const BEFORE_VERB = words('EXPLAIN ANALYZE ANALYSE VERBOSE FORCE');

/** What DuckDB's own sandbox would let through, or refuse too late. */
export function findOffence({ tokens, text, span }: Statement): Offence | undefined {
  if (DOUBTFUL_STRING.test(text.slice(span.start, span.end))) return { what: 'A Unicode space before a string', span };
  const verb = innermostVerb(tokens);
  const what = verbOffence(tokens, verb);
  if (what) return { what, span: tokens.spanAt(verb) };
  for (let index = 0; index < tokens.length; index++) {
    const what = copiesOut(tokens, index, verb) ? 'COPY … TO' : callOffence(tokens, index);
    if (what) return { what, span: tokens.spanAt(index) };
  }
  return undefined;
}

/**
 * Whether all that a statement can make goes with its connection, so that the instance may serve another query. The
 * functions that change an instance from within a query are refused above.
 */
export function leavesNothingBehind({ verb }: Statement): boolean {
  return verb === 'SELECT';
}

/** Looks past EXPLAIN with its options, and PREPARE … AS. */
export function innermostVerb(tokens: TokenList): number {
  for (let index = 0; ; index++) {
    const key = tokens.key(index);
    if (key === 'PREPARE') index = tokens.find({ from: index + 2, to: tokens.length }, (word) => word === 'AS');
    else if (key === 'EXPLAIN' && tokens.key(index + 1) === '(' && !tokens.startsQuery(index + 1))
      index = tokens.partner(index + 1);
    else if (!BEFORE_VERB.has(key)) return index;
  }
}

function verbOffence(tokens: TokenList, at: number): string | undefined {
  const key = tokens.key(at);
  const after = (skipped: RegExp): number => tokens.find({ from: at + 1, to: tokens.length }, (k) => !skipped.test(k));
  switch (key) {
    case 'CREATE':
    case 'DROP':
      return tokens.key(after(/^(?:OR|REPLACE|PERSISTENT|TEMPORARY)$/)) === 'SECRET' ? `${key} SECRET` : undefined;
    case 'UPDATE':
      return tokens.key(at + 1) === 'EXTENSIONS' && !tokens.tokens.some((_, index) => tokens.key(index) === 'SET')
        ? 'UPDATE EXTENSIONS'
        : undefined;
    case 'SET':
    case 'RESET':
    case 'PRAGMA': {
      const index = after(/^(?:GLOBAL|SESSION|LOCAL)$/);
      const name = tokens.text(index).toLowerCase();
      const isOpen = key === 'PRAGMA' ? READING_PRAGMAS.has(name) : /^(?:VARIABLE|TIME)$/.test(tokens.key(index));
      return isOpen || OPEN_SETTINGS.has(name) ? undefined : `${key} ${name}`;
    }
    default:
      return VERBS.has(key) ? key : undefined;
  }
}

/** The grammar also has room for a COPY in parentheses, or after a WITH. */
function copiesOut(tokens: TokenList, index: number, verb: number): boolean {
  if (tokens.key(index) !== 'COPY' || (index !== verb && !/^[()]$/.test(tokens.key(index - 1)))) return false;
  const { to } = tokens.around(index);
  return tokens.find({ from: index, to }, (key, at) => key === 'TO' && tokens.key(at - 1) !== 'SIMILAR') < to;
}

function callOffence(tokens: TokenList, index: number): string | undefined {
  if (tokens.key(index + 1) !== '(') return undefined;
  const name = tokens.text(index).toLowerCase();
  if (FUNCTIONS.has(name)) return `${name}()`;
  if (!LISTERS.has(name)) return undefined;
  const [first = { from: 0, to: 0 }] = tokens.items(tokens.inside(index + 1));
  const isList = tokens.key(first.from) === '[' && tokens.next(first.from) === first.to;
  const isPlain = (isList ? tokens.items(tokens.inside(first.from)) : [first]).every(
    ({ from, to }) => to === from + 1 && isString(tokens.at(from)) && PLAIN_PATTERN.test(tokens.text(from)),
  );
  return isPlain ? undefined : `${name}() of a computed path, or with a wildcard in a folder's name,`;
}
