import type { AuthOf } from '../../../config/settings.js';
import { basicAuthorization } from '../basic-authorization.js';
import { readSecret } from '../read-secret.js';
import type { AuthScheme } from '../scheme.js';

export const basic: AuthScheme<AuthOf<'basic'>> = {
  resolve({ kind, secret, username }, lookup) {
    const { value: password, origin } = readSecret(secret, lookup, true);
    // With no password, the user name is the key.
    if (password === '') lookup.secrets.add(username);
    return {
      origin,
      identity: [kind, password, username],
      authorize: () => ({ headers: [['Authorization', basicAuthorization(username, password)]] }),
    };
  },
};
