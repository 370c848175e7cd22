import { hasCredentials } from '../../config/auth/endpoint-secrets.js';
import { matchesHost } from '../../config/host-pattern.js';
import type { Endpoint } from '../../config/settings.js';
import { Sql } from '../../transpile/emit.js';
import type { Plan, Value } from '../../transpile/plan.js';

/** A string with a whole host in it, and more joined to its end. */
const LEADING_ORIGIN = /^[\s(]*(?:concat\s*\(\s*)?'(https?:\/\/[^/?#']+)[/?#][^']*'\s*(?:\|\||,)/i;

/** The endpoints for the hosts in use; undefined if credentials could be due to a host that only the run will tell. */
export function endpointsInUse(plan: Plan, endpoints: readonly Endpoint[]): readonly Endpoint[] | undefined {
  const urls = plan.statements.flatMap(({ sources, text }) => sources.map(({ web }) => originOf(web.url, text)));
  if (urls.includes(undefined)) return endpoints.some(hasCredentials) ? undefined : endpoints;
  const matching = (targets: readonly (URL | undefined)[]): Endpoint[] =>
    endpoints.filter(({ pattern }) => targets.some((url) => url && matchesHost(pattern, url)));
  const direct = matching(urls);
  // A token URL is shown the certificate of its own endpoint.
  const tokenUrls = direct.flatMap(({ auth }) => (auth?.kind === 'oauth2' ? new URL(auth.tokenUrl) : []));
  return [...direct, ...matching(tokenUrls).filter(({ certificate }) => certificate)];
}

function originOf(url: Value, sql: string): URL | undefined {
  const text = url.kind === 'text' ? url.text : LEADING_ORIGIN.exec(Sql.edited(sql, url.span, url.edits).text)?.[1];
  return text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
}
