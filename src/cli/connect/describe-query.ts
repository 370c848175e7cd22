import { matchesHost } from '../../config/host-pattern.js';
import type { Endpoint } from '../../config/settings.js';
import { VERSION } from '../../core/version.js';
import type { PreparedScript } from '../../engine/prepare-script.js';
import type { QueryRequest } from '../../server/protocol.js';
import { Sql } from '../../transpile/emit.js';
import type { Plan, Value } from '../../transpile/plan.js';
import type { Job } from './run-on-server.js';

/** A string with a whole host in it, and more joined to its end. */
const LEADING_ORIGIN = /^[\s(]*(?:concat\s*\(\s*)?'(https?:\/\/[^/?#']+)[/?#][^']*'\s*(?:\|\||,)/i;

/** The endpoints for the hosts in use; undefined if credentials could be due to a host that only the run will tell. */
export function endpointsInUse(plan: Plan, endpoints: readonly Endpoint[]): readonly Endpoint[] | undefined {
  if (endpoints.length === 0) return endpoints;
  const urls = plan.statements.flatMap(({ sources }) => sources.map(({ web }) => originOf(web.url, plan)));
  if (urls.includes(undefined)) return endpoints.some(({ auth }) => auth) ? undefined : endpoints;
  return endpoints.filter(({ pattern }) => urls.some((url) => url && matchesHost(pattern, url)));
}

/** All that the server needs to answer as a direct run would, and nothing else of this machine's. */
export function describeQuery(
  { invocation, engine, options, destination }: Job,
  { plan, used, templateSecrets }: PreparedScript,
  endpoints: readonly Endpoint[],
  timeZone: string,
): QueryRequest {
  const { flags, env, terminal } = invocation;
  const { security, retry, rateLimit, cache } = engine.settings;
  const { enabled, defaultSeconds, staleIfErrorSeconds, rules, levels } = cache;
  const secrets = endpoints.flatMap(({ auth }) => auth?.secret ?? []);
  const credentials = secrets.flatMap(({ kind, name }) => {
    const value = kind === 'env' ? env[name] : undefined;
    return value === undefined ? [] : [[name, value] as const];
  });
  return {
    query: plan.text,
    vars: Object.fromEntries(used.map(({ name, value }) => [name, value])),
    format: destination.format,
    client: {
      version: VERSION,
      timeZone,
      refresh: options.refresh,
      offline: options.offline,
      // Someone who names a server has chosen its cache.
      cacheDirectory: flags.connect === undefined && flags.cacheDir ? cache.directory : undefined,
      settings: { security, retry, rateLimit, endpoints },
      cache: { enabled, defaultSeconds, staleIfErrorSeconds, rules, levels },
      credentials: Object.fromEntries(credentials),
      secrets: [
        ...used.flatMap(({ secret, value }) => (secret ? value : [])),
        ...templateSecrets,
        ...secrets.flatMap((secret) => (secret.kind === 'token' ? secret.value : [])),
      ],
      escapeFormulas: flags.escapeFormulas,
      terminal: terminal.screen('stdout'),
      fileFormat: destination.file?.format,
    },
  };
}

function originOf(url: Value, plan: Plan): URL | undefined {
  const text =
    url.kind === 'text' ? url.text : LEADING_ORIGIN.exec(Sql.edited(plan.text, url.span, url.edits).text)?.[1];
  return text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
}
