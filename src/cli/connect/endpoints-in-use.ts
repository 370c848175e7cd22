import { matchesHost } from '../../config/host-pattern.js';
import type { Endpoint } from '../../config/settings.js';
import { Sql } from '../../transpile/emit.js';
import type { Plan, Value } from '../../transpile/plan.js';

/** A string with a whole host in it, and more joined to its end. */
const LEADING_ORIGIN = /^[\s(]*(?:concat\s*\(\s*)?'(https?:\/\/[^/?#']+)[/?#][^']*'\s*(?:\|\||,)/i;

/** The endpoints for the hosts in use; undefined if credentials could be due to a host that only the run will tell. */
export function endpointsInUse(plan: Plan, endpoints: readonly Endpoint[]): readonly Endpoint[] | undefined {
  const urls = plan.statements.flatMap(({ sources }) => sources.map(({ web }) => originOf(web.url, plan)));
  if (urls.includes(undefined)) return endpoints.some(({ auth }) => auth) ? undefined : endpoints;
  return endpoints.filter(({ pattern }) => urls.some((url) => url && matchesHost(pattern, url)));
}

function originOf(url: Value, plan: Plan): URL | undefined {
  const text =
    url.kind === 'text' ? url.text : LEADING_ORIGIN.exec(Sql.edited(plan.text, url.span, url.edits).text)?.[1];
  return text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
}
