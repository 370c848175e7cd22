import type { AuthOf } from '../../../config/settings.js';
import { readSecret } from '../read-secret.js';
import type { AuthScheme } from '../scheme.js';

export const bearer: AuthScheme<AuthOf<'bearer'>> = {
  resolve({ kind, secret }, lookup) {
    const { value, origin } = readSecret(secret, lookup);
    return { origin, identity: [kind, value], authorize: () => ({ headers: [['Authorization', `Bearer ${value}`]] }) };
  },
};
