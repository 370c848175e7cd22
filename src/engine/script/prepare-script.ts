import { formatElapsed } from '../../core/duration.js';
import { type Location, type Span, SqlxError } from '../../core/error.js';
import { locate } from '../../core/location.js';
import type { Expansion } from '../../template/expand.js';
import type { Variables } from '../../transpile/clauses/variables.js';
import { compile } from '../../transpile/compile.js';
import { DeclaredNames } from '../../transpile/declared-names.js';
import { inCopy } from '../../transpile/link.js';
import { literalSecrets } from '../../transpile/literal-secrets.js';
import type { Plan } from '../../transpile/plan.js';
import { unfilledVariables } from '../../transpile/syntax/slips.js';
import type { RunOptions, Script } from '../options.js';
import type { Session } from '../session.js';
import { templateContext } from './template-context.js';
import * as webTables from './web-tables.js';

export interface PreparedScript {
  readonly plan: Plan;
  /** Its SQL may read nothing but declared tables: as asked, or to keep a server's login from its client. */
  readonly onlyWebTables: boolean;
  /** The variables that the script uses, apart from those that fell back on a default. */
  readonly used: readonly Parameters<Variables['onUse']>[0][];
  /** The secrets that placeholders put into the plan's text. */
  readonly templateSecrets: readonly string[];
  /** Gives an error that has a span its place in what the user wrote. */
  located(error: unknown): unknown;
}

/** Expands and compiles a script, and learns the secrets that it holds. */
export async function prepareScript(script: Script, options: RunOptions, session: Session): Promise<PreparedScript> {
  const { reporter } = session;
  const started = performance.now();
  const hideLiterals = (text: string): void => {
    for (const secret of literalSecrets(text)) reporter.secrets.add(secret);
  };
  let expansion: Pick<Expansion, 'text' | 'locate'> = {
    text: script.text,
    locate: (span: Span): Location => locate(script.file, script.text, span),
  };
  let plan: Plan | undefined;
  const catalog = webTables.openCatalog(session, script.path, options);
  const located = (failure: unknown): unknown => {
    if (!(failure instanceof SqlxError)) return failure;
    const error = webTables.withTableHint(inCopy(failure, plan?.copies ?? []), catalog);
    if (error.location) {
      hideLiterals(error.location.text);
      return error;
    }
    // DuckDB's own statements take secrets too. Only an error could show them, so only an error pays for the search.
    for (const { verb, span } of plan?.statements ?? [])
      if (verb !== 'SELECT') hideLiterals(expansion.text.slice(span.start, span.end));
    return error.span ? error.with({ location: expansion.locate(error.span) }) : error;
  };
  const used: PreparedScript['used'][number][] = [];
  const templateSecrets: string[] = [];
  try {
    const expand = async (part: Script): Promise<Expansion> => {
      const context = templateContext(options, session);
      const onSecret = (value: string): void => {
        templateSecrets.push(value);
        context.onSecret(value);
      };
      return (await import('../../template/expand.js')).expandScript(part, { ...context, onSecret });
    };
    if (!script.isExpanded && (script.span || script.text.includes('@{'))) expansion = await expand(script);
    const variables: Variables = {
      given: options.vars ?? {},
      environment: session.host ? {} : session.options.env,
      onUse: (use) => {
        webTables.hideVariable(use, reporter);
        if (use.origin !== 'fallback') used.push(use);
      },
    };
    const { definitions } = session;
    const declared = new DeclaredNames(definitions.declared);
    if (script.span)
      for (const above of await webTables.declarationsAbove(script, variables, expand)) declared.add(above);
    plan = compile(expansion.text, variables, {
      macros: definitions.macros,
      declared,
      findInFiles: (...name) => catalog.find(...name),
      hasTables: definitions.isAltered,
      keepsSources: options.keepSources,
      locate: expansion.locate,
    });
    for (const { text, sources } of plan.statements)
      for (const { body } of sources) hideLiterals(text.slice(body.start, body.end));
    if (session.host || options.onlyWebTables) webTables.refuseLogins(plan, catalog);
    const onlyWebTables = options.onlyWebTables || (session.host !== undefined && webTables.usesFileLogin(plan));
    if (onlyWebTables) webTables.refuseAdditions(plan);
    for (const name of unfilledVariables(plan, variables.given)) {
      const message = `\${${name}} is filled in only inside a Web CTE, so here it stays as written. In other SQL, write @{VAR:${name}}.`;
      reporter.notifier()({ level: 'warning', message });
    }
    reporter.notifier()({ level: 'detail', message: `Compiled in ${formatElapsed(started)}` });
    return { plan, onlyWebTables, used, templateSecrets, located };
  } catch (error) {
    hideLiterals(script.text);
    throw located(error);
  }
}
