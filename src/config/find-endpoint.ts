import { matchesHost, specificity } from './host-pattern.js';
import type { Endpoint, Settings } from './settings.js';

/** What the endpoints say about a URL. Where several match, each setting comes from the narrowest that has it. */
export function findEndpoint(url: URL, settings: Pick<Settings, 'endpoints'>): Endpoint | undefined {
  if (settings.endpoints.length === 0) return undefined;
  const matching = settings.endpoints
    .filter(({ pattern }) => matchesHost(pattern, url))
    .sort((a, b) => specificity(a.pattern) - specificity(b.pattern));
  if (matching.length === 0) return undefined;
  return matching.reduce((wide, narrow) => ({
    pattern: narrow.auth || !wide.auth ? narrow.pattern : wide.pattern,
    auth: narrow.auth ?? wide.auth,
    certificate: narrow.certificate ?? wide.certificate,
    // allow_http is not inherited by other credentials.
    allowHttp: narrow.allowHttp || (!narrow.auth && wide.allowHttp),
    rateLimit: { ...wide.rateLimit, ...narrow.rateLimit },
    cacheSeconds: narrow.cacheSeconds ?? wide.cacheSeconds,
  }));
}
