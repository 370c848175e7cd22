import { SqlxError } from '../core/error.js';
import { nearest } from '../core/suggestion.js';
import type { EndpointKey, EndpointValues, Layer } from './keys.js';
import type { EndpointAuth, SecretSource } from './settings.js';

/** For each `auth_type`, the key that names its variable, and its other keys. */
const AUTH_KEYS = {
  bearer: ['token_env'],
  api_key: ['key_env', 'header_name', 'param_name'],
  basic: ['password_env', 'username'],
  oauth2: ['client_secret_env', 'token_url', 'client_id', 'scope'],
} as const satisfies Record<EndpointAuth['kind'], readonly EndpointKey[]>;

const CREDENTIAL_KEYS: readonly EndpointKey[] = ['auth_type', 'token', ...Object.values(AUTH_KEYS).flat()];
const SECRET_KEYS: readonly EndpointKey[] = ['token', ...Object.values(AUTH_KEYS).map(([variable]) => variable)];
const PLACE_KEYS: readonly EndpointKey[] = ['header_name', 'param_name'];

/**
 * `later` over `earlier`, key by key; a key also displaces its alternatives. Credentials are replaced as a whole when
 * their type changes, and when `later` is not trusted, so that its `token_url` cannot receive the earlier secret.
 */
export function mergeEndpoint(earlier: EndpointValues, later: EndpointValues, trusted: boolean): EndpointValues {
  const retyped = later.auth_type && earlier.auth_type && later.auth_type.value !== earlier.auth_type.value;
  const groups = retyped || !trusted ? [CREDENTIAL_KEYS] : [SECRET_KEYS, PLACE_KEYS];
  const kept = { ...earlier };
  for (const key of groups.filter((group) => group.some((name) => later[name])).flat()) delete kept[key];
  return { ...kept, ...later };
}

/** The credentials that an endpoint's keys describe, if any. */
export function endpointAuth(
  pattern: string,
  values: EndpointValues,
  tokens: Layer['tokens'],
): EndpointAuth | undefined {
  const given = CREDENTIAL_KEYS.filter((key) => values[key]);
  const file = given.map((key) => values[key]?.source)[0];
  if (file === undefined) return undefined;
  const fail = (fault: string, hint: string, key?: EndpointKey): never => {
    const source = (key && values[key]?.source) ?? file;
    throw new SqlxError('CONFIG', `${source}: endpoints."${pattern}" ${fault}`, { hint });
  };
  const kind =
    values.auth_type?.value ??
    fail(`has ${given.join(' and ')} but no auth_type`, 'Add auth_type = "bearer", "api_key", "basic" or "oauth2".');
  const own: readonly EndpointKey[] = AUTH_KEYS[kind];
  const keyList = `The keys of ${kind} are ${own.join(', ')} and token.`;
  const stray = given.find((key) => key !== 'auth_type' && key !== 'token' && !own.includes(key));
  if (stray) fail(`has ${stray}, which auth_type "${kind}" does not take`, keyList, stray);

  const oneOf = <Name extends EndpointKey>(...keys: Name[]): { key: Name; value: string } => {
    const [key, second] = keys.filter((name) => values[name]);
    if (second) fail(`has both ${keys.join(' and ')}`, 'Keep one of the two.', second);
    return key ? { key, value: String(values[key]?.value) } : fail(`needs ${keys.join(' or ')}`, keyList);
  };
  const named = oneOf(AUTH_KEYS[kind][0], 'token');
  const missingToken = (): never => {
    // The name is not shown: a frequent slip is to write the secret itself there.
    const meant = nearest(named.value, tokens.keys());
    const advice = "token names an entry of [tokens], and a project's file can use only its own.";
    return fail('has a token that is not a name in [tokens]', meant ? `Did you mean "${meant}"?` : advice, 'token');
  };
  const secret: SecretSource =
    named.key === 'token'
      ? { kind: 'token', name: named.value, value: tokens.get(named.value)?.value ?? missingToken() }
      : { kind: 'env', name: named.value };

  switch (kind) {
    case 'bearer':
      return { kind, secret, file };
    case 'api_key': {
      const { key, value } = oneOf('header_name', 'param_name');
      return { kind, secret, file, place: key === 'header_name' ? 'header' : 'param', name: value };
    }
    case 'basic':
      return { kind, secret, file, username: oneOf('username').value };
    case 'oauth2': {
      const [tokenUrl, clientId] = [oneOf('token_url').value, oneOf('client_id').value];
      return { kind, secret, file, tokenUrl, clientId, scope: values.scope?.value };
    }
  }
}
