// The schemes that send the user's secret as it is.
import type { AuthOf } from '../../../config/settings.js';
import { withParameter } from '../../query.js';
import { basicAuthorization } from '../basic-authorization.js';
import type { Credential } from '../scheme.js';
import type { SecretLookup } from '../secret-lookup.js';

export function bearer({ kind, secret }: AuthOf<'bearer'>, lookup: SecretLookup): Credential {
  const [token, origin] = [lookup.read(secret), lookup.originOf(secret)];
  return { origin, identity: [kind, token], authorize: () => ({ headers: [['Authorization', `Bearer ${token}`]] }) };
}

export function apiKey(
  { kind, secret, headerName, paramName = '' }: AuthOf<'api_key'>,
  lookup: SecretLookup,
): Credential {
  const key = lookup.read(secret);
  return {
    origin: lookup.originOf(secret),
    identity: [kind, key, headerName ? 'header' : 'param', headerName ?? paramName],
    authorize: ({ url }) =>
      headerName ? { headers: [[headerName, key]] } : { url: withParameter(url, paramName, key) },
  };
}

export function basic({ kind, secret, username }: AuthOf<'basic'>, lookup: SecretLookup): Credential {
  const password = lookup.read(secret, true);
  // With no password, the user name is the key.
  if (password === '') lookup.secrets.add(username);
  return {
    origin: lookup.originOf(secret),
    identity: [kind, password, username],
    authorize: () => ({ headers: [['Authorization', basicAuthorization(username, password)]] }),
  };
}
