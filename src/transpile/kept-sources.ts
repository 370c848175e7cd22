import { locate } from '../core/location.js';
import type { Variables } from './clauses/variables.js';
import { reach } from './dependencies.js';
import { Sql, withContext } from './emit.js';
import { loginsOf } from './logins.js';
import type { Declaration, Statement, WebSource } from './plan.js';

/** What the shell keeps of a statement's Web CTEs. Logins are not kept, and no request with an effect is sent again. */
export function keptSources(statement: Statement, variables: Variables): Statement['keeps'] {
  const logins = loginsOf(statement);
  const behind = (source: WebSource): WebSource[] => [source, ...reach(statement, source.body).sources.flatMap(behind)];
  const asWritten = (span: WebSource['span']): Sql => Sql.edited(statement.text, span, []);
  const declare = (source: WebSource): Declaration | undefined => {
    const { name, span, list } = source;
    const needed = behind(source);
    if (!needed.every((each) => each.web.method === 'GET' || logins.has(each))) return undefined;
    const quoted = `"${name.replaceAll('"', '""')}"`;
    const own = list.members.length > 0 ? ['WITH ', asWritten(span), ` FROM ${quoted}`] : ['FROM ', asWritten(span)];
    const bodies = needed.map(({ body }) => body);
    const text = `CREATE VIEW ${quoted} AS ${withContext(Sql.join(...own), statement, bodies, asWritten).text}`;
    const place: Declaration['locate'] = (at) => locate(name, text, at);
    return { kind: 'view', isKept: true, name, text, description: '', variables, locate: place };
  };
  return new Map(
    statement.sources.filter((source) => !logins.has(source)).map((source) => [source.name, declare(source)]),
  );
}
