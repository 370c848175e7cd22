import { hasCredentials } from '../config/auth/endpoint-secrets.js';
import { tightenSecurity } from '../config/files/tighten-security.js';
import { patternsOverlap } from '../config/host-pattern.js';
import { DEFAULT_RATE_LIMIT, type Endpoint } from '../config/settings.js';
import { SqlxError } from '../core/error.js';
import type { RateLimit } from '../core/shared-limits.js';
import { type ConfinedSettings, PROXY_VARIABLE } from '../sandbox/confined-settings.js';
import type { ClientContext } from './client-context.js';

/** The server's settings, with what a `--connect` client may change of them. */
export function clientSettings({ settings: server, env }: ConfinedSettings, client: ClientContext): ConfinedSettings {
  const own = server.endpoints;
  const { security, retry, rateLimit, endpoints } = client.settings;
  const names = [...endpoints.map(({ auth }) => auth?.secret?.name ?? ''), ...Object.keys(client.credentials)];
  if (names.some((name) => PROXY_VARIABLE.test(name)))
    throw new SqlxError('POLICY', "A credential cannot come from a proxy's variable");
  const near = (all: readonly Endpoint[], { pattern }: Endpoint): Endpoint[] =>
    all.filter((other) => patternsOverlap(other.pattern, pattern));
  const hasAuth = (all: readonly Endpoint[]): boolean => all.some(hasCredentials);
  // Where the client has credentials, the server's are not used, however narrow their pattern.
  const kept = own.map((endpoint) =>
    hasAuth(near(endpoints, endpoint)) ? { ...endpoint, auth: undefined, certificate: undefined } : endpoint,
  );
  const added = endpoints.map((endpoint) => ({
    ...endpoint,
    allowHttp: endpoint.allowHttp && (endpoint.auth !== undefined || !hasAuth(near(kept, endpoint))),
    rateLimit: capped(endpoint.rateLimit, server.rateLimit, near(own, endpoint)),
  }));
  return {
    settings: {
      ...server,
      security: tightenSecurity(server.security, security),
      retry,
      rateLimit: { ...server.rateLimit, ...capped(rateLimit, server.rateLimit, []) },
      endpoints: [...kept, ...added],
      cache: { ...server.cache, ...client.cache, enabled: server.cache.enabled && client.cache.enabled },
    },
    env: { ...client.credentials, ...env },
  };
}

/** A client may go more slowly than the server would, and no faster. */
function capped(asked: Partial<RateLimit>, usual: Partial<RateLimit>, near: readonly Endpoint[]): Partial<RateLimit> {
  const entries = (Object.entries(asked) as [keyof RateLimit, number][]).map(([key, value]) => {
    const set = near.flatMap(({ rateLimit }) => rateLimit[key] ?? []);
    return [key, Math.min(value, ...(set.length > 0 ? set : [usual[key] ?? DEFAULT_RATE_LIMIT[key]]))];
  });
  return Object.fromEntries(entries);
}
