import { AWS_SECRET_VARIABLES, secretVariables } from '../config/auth/endpoint-secrets.js';
import { isLoopback, matchesHost } from '../config/host-pattern.js';
import type { Endpoint } from '../config/settings.js';
import { SqlxError } from '../core/error.js';
import type { Variables } from '../transpile/clauses/variables.js';
import { fullName } from '../transpile/declared-names.js';
import { Sql } from '../transpile/emit.js';
import { compileDeclaration } from '../transpile/link.js';
import type { Declaration, SourceSpec } from '../transpile/plan.js';

/** The start of a URL's SQL, if that settles the host. */
const WRITTEN_ORIGIN = /^\(?'(https?:\/\/[^/?#'\\]+[/?])[^']*'(?:\)|\s*\|\||$)/i;

/**
 * Refuses what a stranger's declaration must not do: read a file, or send a variable where the project's `web.toml`
 * could not. What its SQL reads is checked when that is about to run.
 */
export function restrainDeclaration(declaration: Declaration, endpoints: readonly Endpoint[]): void {
  const refuse = (fault: string): never => {
    throw new SqlxError('POLICY', `${fullName(declaration)} ${fault}, which a project's file of sources cannot`, {
      location: declaration.locate({ start: 0, end: 0 }),
      hint: 'If you trust it, move the file to the sources folder of your own configuration.',
    });
  };
  const used = new Set<string>();
  const onUse: Variables['onUse'] = ({ name, origin }) => void (origin === 'environment' && used.add(name));
  const { sources, text } = compileDeclaration({ ...declaration, variables: { ...declaration.variables, onUse } });
  const specs = sources.map(({ web }) => web);
  if (specs.some(({ local, form }) => local || form.some(({ kind }) => kind === 'file'))) refuse('reads a local file');
  if (specs.length > 1) refuse('holds a source that is no web table');
  const [urls, rows] = [specs.flatMap((spec) => urlsOf(spec, text)), specs[0]?.forEach?.query];
  for (const name of used) {
    if (AWS_SECRET_VARIABLES.includes(name)) refuse('uses your AWS credentials');
    if (urls.includes(undefined)) refuse(`would send ${name} to a host that it does not name`);
    const owners = endpoints.filter((endpoint) => secretVariables(endpoint).includes(name));
    if (owners.length === 0) continue;
    // A key is a column, from which another table could send it on.
    if (rows && text.slice(rows.start, rows.end).includes(name)) refuse(`would make data of ${name}`);
    const stray = urls.find((url) => url && !owners.some((owner) => sendsTo(owner, name, url)));
    if (stray) refuse(`would send ${name} elsewhere than to ${owners[0]?.pattern}, whose credential it is`);
  }
}

/** Each URL that a source's clauses are sent to. One whose host comes from data is undefined. */
function urlsOf({ url, filters = [], pagination }: SourceSpec, text: string): (URL | undefined)[] {
  const written = url.kind === 'text' ? url.text : WRITTEN_ORIGIN.exec(Sql.edited(text, url.span, url.edits).text)?.[1];
  const first = URL.parse(written ?? '') ?? undefined;
  const others = [...filters, pagination ?? {}].flatMap((clause) => ('url' in clause && clause.url) || []);
  return [first, ...others.map((other) => URL.parse(String(other), first?.href) ?? undefined)];
}

/** Whether the endpoint itself would send that variable there. A client's secret goes only to its token URL. */
function sendsTo({ auth, pattern, allowHttp }: Endpoint, name: string, url: URL): boolean {
  const isSecure = url.protocol === 'https:' || allowHttp || isLoopback(url);
  return auth?.secret?.name === name && !('tokenUrl' in auth) && matchesHost(pattern, url) && isSecure;
}
