import { reach } from '../../../transpile/dependencies.js';
import { Sql, withContext } from '../../../transpile/emit.js';
import { cookieLoginOf, credentialsOf, isCookieLogin, readsRow, valuesOf } from '../../../transpile/logins.js';
import type { Edit, Fragment, Statement, WebSource } from '../../../transpile/plan.js';
import { callsIn, contains } from '../../../transpile/syntax/token-list.js';
import type { Services } from '../../services.js';
import type { StatementSql } from '../../tables/statement-sql.js';
import { MASK } from './evaluate.js';

/** Credentials that count in a key by what yields them, so that a hit needs no login. */
interface DeferredCredentials {
  /** These take them out of the source's expressions. */
  readonly masks: readonly Edit[];
  /** Each one's text, with the requests that it reads. */
  readonly yields: readonly string[];
  /** Whether they could read a FOR EACH row that has these columns. */
  readsRow(columns: readonly string[]): boolean;
}

const PURE_TABLE_FUNCTION = /^(?:unnest|range|generate_series|json_each|json_tree)$/i;
const READS_STATE = /^(?:getvariable|getenv|current_setting|nextval|currval)$/;

/** `identify` gives a text that stands for a login's requests. */
export async function deferCredentials(
  source: WebSource,
  { statement, text }: StatementSql,
  identify: (login: WebSource) => Promise<string>,
  services: Services,
): Promise<DeferredCredentials> {
  const { web } = source;
  const credentials: Fragment[] = [];
  for (const fragment of passingValues(statement, source))
    if (await readsOnlyResponses(statement, fragment, services)) credentials.push(fragment);
  const variables = valuesOf(web).flatMap((value) => (value.kind === 'expression' ? value.edits : []));
  const yields = credentials.map(async ({ span }) => {
    const requests = reach(statement, span).sources.map(
      async (login): Promise<Edit> => ({ span: login.body, text: await identify(login) }),
    );
    const edits = [...(await Promise.all(requests)), ...variables];
    const emit = (part: Edit['span']): Sql => Sql.edited(text, part, edits);
    return withContext(emit(span), statement, [span], emit).text;
  });
  const cookieLogin = cookieLoginOf(statement, source);
  if (cookieLogin) yields.push(identify(cookieLogin).then((login) => `COOKIES FROM ${login}`));
  return {
    masks: credentials.map(({ span }) => ({ span, text: `'${MASK}'` })),
    yields: await Promise.all(yields),
    readsRow: (columns) => credentials.some((credential) => readsRow(web, credential, columns)),
  };
}

/** A source's credentials. What one step of a cookie login copies from an earlier one, such as a CSRF token, is one too. */
function passingValues(statement: Statement, source: WebSource): Fragment[] {
  const { web } = source;
  const named = credentialsOf(web);
  if (!web.cookiesFrom || !isCookieLogin(statement, source)) return named;
  const copied = valuesOf(web)
    .filter((value) => value.kind === 'expression')
    .filter((value) => {
      const { sources } = reach(statement, value.span);
      return value !== web.url && sources.length > 0 && sources.every((step) => isCookieLogin(statement, step));
    });
  return [...copied, ...named.filter((part) => !copied.some(({ span }) => contains(span, part.span)))];
}

async function readsOnlyResponses(
  statement: Statement,
  fragment: Fragment,
  { definitions, queryDatabase }: Services,
): Promise<boolean> {
  const { tokens } = statement;
  const { ctes, sources, outside } = reach(statement, fragment.span);
  if (sources.length === 0 || sources.some(({ web }) => web.local)) return false;
  if (!outside.every(({ kind, name }) => kind === 'function' && PURE_TABLE_FUNCTION.test(name))) return false;
  const bodies = ctes.filter(({ web }) => !web).map(({ body }) => body);
  const calls = [...fragment.calls, ...callsIn(tokens, bodies).map((index) => tokens.text(index).toLowerCase())];
  if (calls.some((name) => READS_STATE.test(name) || definitions.macros.has(name))) return false;
  if (calls.length === 0 || !definitions.isPersistent) return true;
  const stored = await (await queryDatabase()).rows(
    'SELECT lower(function_name) FROM system.main.duckdb_functions() WHERE macro_definition IS NOT NULL AND NOT internal',
  );
  return !stored.some(([name]) => calls.includes(name ?? ''));
}
