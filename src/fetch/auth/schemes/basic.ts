import type { AuthOf } from '../../../config/settings.js';
import { basicAuthorization } from '../basic-authorization.js';
import { readSecret } from '../read-secret.js';
import type { Credential, SecretLookup } from '../scheme.js';

export function basic({ kind, secret, username }: AuthOf<'basic'>, lookup: SecretLookup): Credential {
  const { value: password, origin } = readSecret(secret, lookup, true);
  // With no password, the user name is the key.
  if (password === '') lookup.secrets.add(username);
  return {
    origin,
    identity: [kind, password, username],
    authorize: () => ({ headers: [['Authorization', basicAuthorization(username, password)]] }),
  };
}
