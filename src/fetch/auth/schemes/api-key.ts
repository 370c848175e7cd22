import type { AuthOf } from '../../../config/settings.js';
import { withParameter } from '../../query.js';
import { hasHeader } from '../has-header.js';
import { readSecret } from '../read-secret.js';
import type { AuthScheme } from '../scheme.js';

export const apiKey: AuthScheme<AuthOf<'api_key'>> = {
  isOverridden: ({ place, name }, url, headers) =>
    place === 'param' ? url.searchParams.has(name) : hasHeader(name, url, headers),

  resolve({ kind, secret, place, name }, lookup) {
    const { value, origin } = readSecret(secret, lookup);
    return {
      origin,
      identity: [kind, value, place, name],
      authorize: ({ url }) =>
        place === 'param' ? { url: withParameter(url, name, value) } : { headers: [[name, value]] },
    };
  },
};
