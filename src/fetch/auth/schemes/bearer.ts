import type { AuthOf } from '../../../config/settings.js';
import { readSecret } from '../read-secret.js';
import type { Credential, SecretLookup } from '../scheme.js';

export function bearer({ kind, secret }: AuthOf<'bearer'>, lookup: SecretLookup): Credential {
  const { value, origin } = readSecret(secret, lookup);
  return { origin, identity: [kind, value], authorize: () => ({ headers: [['Authorization', `Bearer ${value}`]] }) };
}
