import type { AuthOf } from '../../../config/settings.js';
import { withParameter } from '../../query.js';
import { readSecret } from '../read-secret.js';
import type { Credential, SecretLookup } from '../scheme.js';

export function apiKey({ kind, secret, place, name }: AuthOf<'api_key'>, lookup: SecretLookup): Credential {
  const { value, origin } = readSecret(secret, lookup);
  return {
    origin,
    identity: [kind, value, place, name],
    authorize: ({ url }) =>
      place === 'param' ? { url: withParameter(url, name, value) } : { headers: [[name, value]] },
  };
}
