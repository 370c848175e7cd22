// The web tables that a script may name.

import { Catalog } from '../../catalog/catalog.js';
import { findDeclarations } from '../../catalog/source-file.js';
import { SqlxError } from '../../core/error.js';
import { projectStarts } from '../../core/files/user-folders.js';
import { nearest } from '../../core/suggestion.js';
import type { Expansion } from '../../template/expand.js';
import type { Variables } from '../../transpile/clauses/variables.js';
import { loginsOf } from '../../transpile/logins.js';
import type { Declaration, Plan } from '../../transpile/plan.js';
import { words } from '../../transpile/syntax/token-list.js';
import type { RunOptions, Script } from '../options.js';
import type { Reporter } from '../report/reporter.js';
import type { Session } from '../session.js';

/** These are named in the refusal. Any other first word is left to DuckDB's parser, since it may be a typing mistake. */
const OTHER_VERBS = words(
  'CREATE INSERT UPDATE DELETE MERGE DROP ALTER COPY SET PRAGMA ATTACH IMPORT EXPORT INSTALL LOAD',
);

export function hideVariable(
  { name, value, origin, secret }: Parameters<Variables['onUse']>[0],
  reporter: Reporter,
): void {
  if (secret) reporter.secrets.add(value);
  if (origin !== 'fallback') reporter.hideVariable(name, value);
}

/** A server's files take the server's variables, so that no client's can send their credentials elsewhere. */
export function openCatalog(session: Session, scriptPath?: string, { vars, sourceTexts }: RunOptions = {}): Catalog {
  const { host, options, settings, reporter, definitions } = session;
  const folders = projectStarts(scriptPath, options.cwd);
  const place = host
    ? host.sources && { folders: [host.sources.folder], env: host.sources.env }
    : { folders, env: options.env };
  return new Catalog({
    place,
    cwd: host?.sources?.folder ?? options.cwd,
    variables: {
      given: host ? {} : (vars ?? {}),
      environment: place?.env ?? {},
      onUse: (use) => hideVariable(use, reporter),
    },
    endpoints: settings.endpoints,
    texts: sourceTexts,
    declared: definitions.declared.all,
    notify: reporter.notifier(),
  });
}

/** For a part of a script that is run by itself, as in an editor. */
export async function declarationsAbove(
  script: Script,
  variables: Variables,
  expand: (part: Script) => Promise<Expansion>,
): Promise<Declaration[]> {
  const found = findDeclarations(script.text.slice(0, script.span?.start), script.file, { variables });
  for (const [index, each] of found.entries())
    if (each.text.includes('@{') && !script.isExpanded)
      found[index] = { ...each, ...(await expand({ ...script, span: each.span })) };
  return found;
}

/** DuckDB knows nothing of web tables, so it says that a name which is nearly one's, or their schema, does not exist. */
export function withTableHint(error: SqlxError, catalog: Catalog): SqlxError {
  if (error.hint || !/^Catalog Error: (?:Table|Schema|SET schema|SHOW TABLES)/.test(error.message)) return error;
  const words: string[] = error.message.split('\n')[0]?.toLowerCase().match(/\w+/g) ?? [];
  const tables = catalog.all().filter(({ isLogin }) => !isLogin);
  const [, name = ''] = /^Catalog Error: Table with name "?(?:\w+\.)?([^\s"]+)/.exec(error.message) ?? [];
  const likely = nearest(
    name,
    tables.map(({ table }) => table),
  );
  const meant = tables.find(({ table, schema = '' }) => table === likely && !words.includes(schema));
  if (meant)
    return error.with({ message: error.message.replace(/\nDid you mean .*/, ''), hint: `Did you mean ${meant.sql}?` });
  const hint = 'A web table can only be read, and is named with its schema. sqlx tables lists them.';
  return catalog.schemas().some((schema) => words.includes(schema)) ? error.with({ hint }) : error;
}

/** The response to a login is a credential, which only whoever owns the files may see. */
export function refuseLogins({ statements }: Plan, catalog: Catalog): void {
  for (const { target, owner, span } of statements.flatMap(({ references }) => references)) {
    if (!target?.declared?.owner || owner?.declared?.owner || !catalog.isLogin(target.declared)) continue;
    throw new SqlxError('POLICY', `${target.name} is a login, whose response stays in sqlx`, { span });
  }
}

/** A login's response lies in the run's folder, where SQL that may read files could find it. */
export function usesFileLogin({ statements }: Plan): boolean {
  return statements.some((statement) => [...loginsOf(statement)].some(({ declared }) => declared?.owner));
}

/** For `onlyWebTables`. The plain SQL that is left is checked when it is about to run. */
export function refuseAdditions({ statements, dataHints }: Plan): void {
  for (const { verb, span, sources, sites } of statements) {
    const own = sources.find((source) => !source.declared && source.span.start < span.end);
    const found = [own && 'a Web CTE or FROM WEB', sites[0] && 'CACHE', dataHints[0] && 'a file'];
    const refused = OTHER_VERBS.has(verb) ? verb : found.find(Boolean);
    if (!refused) continue;
    const at = own?.nameSpan ?? { start: span.start, end: span.start };
    throw new SqlxError('POLICY', `Only declared web tables can be read here, and this uses ${refused}`, { span: at });
  }
}
