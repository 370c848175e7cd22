import { SqlxError } from '../../core/error.js';
import { nearest } from '../../core/suggestion.js';
import type { EndpointKey, EndpointValues, Layer } from '../keys.js';
import type { CertificateFiles, EndpointAuth } from '../settings.js';
import { AUTH_TYPES, type EndpointReader, TYPE_NAMES } from './auth-types.js';

const KINDS = Object.keys(AUTH_TYPES) as EndpointAuth['kind'][];
const CREDENTIAL_KEYS: readonly EndpointKey[] = [
  'auth_type',
  'grant',
  ...new Set(KINDS.flatMap((kind) => AUTH_TYPES[kind].keys)),
];
/** The keys of a group stand in for one another. */
const ALTERNATIVES: readonly (readonly EndpointKey[])[] = [
  ['token', 'token_env', 'key_env', 'password_env', 'client_secret_env'],
  ['refresh_token', 'refresh_token_env'],
  ['header_name', 'param_name'],
];

/**
 * `later` over `earlier`, key by key; a key also displaces its alternatives. Credentials are replaced as a whole when
 * their type changes, and when `later` is not trusted, so that its `token_url` cannot receive the earlier secret.
 */
export function mergeEndpoint(earlier: EndpointValues, later: EndpointValues, trusted: boolean): EndpointValues {
  const retyped = later.auth_type && earlier.auth_type && later.auth_type.value !== earlier.auth_type.value;
  const groups = retyped || !trusted ? [CREDENTIAL_KEYS] : ALTERNATIVES;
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
    throw endpointError((key && values[key]?.source) ?? file, pattern, fault, hint);
  };
  const type =
    values.auth_type?.value ??
    fail(`has ${given.join(' and ')} but no auth_type`, `Add auth_type = "…", with one of ${TYPE_NAMES.join(', ')}.`);
  const grant = type === 'oauth2' ? values.grant?.value : undefined;
  const kind = KINDS.find((name) => (grant ? AUTH_TYPES[name].grant === grant : name === type)) as EndpointAuth['kind'];
  const { keys, read } = AUTH_TYPES[kind];
  const keyList = `The keys of ${grant ?? type} are ${keys.join(', ')}.`;
  const stray = given.find((key) => key !== 'auth_type' && !(key === 'grant' && grant) && !keys.includes(key));
  if (stray) {
    const meant =
      type === 'oauth2' && KINDS.map((name) => AUTH_TYPES[name]).find((row) => row.keys.includes(stray))?.grant;
    const chosen = grant ? `grant "${grant}"` : `auth_type "${type}"`;
    fail(`has ${stray}, which ${chosen} does not take`, meant ? `It goes with grant = "${meant}".` : keyList, stray);
  }

  const oneOf: EndpointReader['oneOf'] = (...names) => {
    const [key, second] = names.filter((name) => values[name]);
    if (second) fail(`has both ${names.join(' and ')}`, 'Keep one of the two.', second);
    return key ? { key, value: String(values[key]?.value) } : fail(`needs ${names.join(' or ')}`, keyList);
  };
  const secret: EndpointReader['secret'] = (variable, entry = 'token') => {
    const { key, value: name } = oneOf(variable, entry);
    if (key === variable) return { kind: 'env', name };
    const token = tokens.get(name);
    if (token) return { kind: 'token', name, value: token.value };
    // The name is not shown: a frequent slip is to write the secret itself there.
    const meant = nearest(name, tokens.keys());
    const advice = `${entry} names an entry of [tokens], and a project's file can use only its own.`;
    return fail(`has a ${entry} that is not a name in [tokens]`, meant ? `Did you mean "${meant}"?` : advice, entry);
  };
  return { kind, file, ...read({ values, oneOf, secret }) } as EndpointAuth;
}

/** The client certificate that an endpoint's keys name, if any. */
export function endpointCertificate(pattern: string, values: EndpointValues): CertificateFiles | undefined {
  const { client_cert: cert, client_key: key, client_key_password_env: password } = values;
  if (cert) {
    const secret = password && ({ kind: 'env', name: password.value } as const);
    return { pattern, file: cert.source, certFile: cert.value, keyFile: (key ?? cert).value, secret };
  }
  const stray = key ?? password;
  if (!stray) return undefined;
  throw endpointError(stray.source, pattern, 'has a client key but no client_cert', 'Add client_cert = "FILE.pem".');
}

export function endpointError(file: string, pattern: string, fault: string, hint: string): SqlxError {
  return new SqlxError('CONFIG', `${file}: endpoints."${pattern}" ${fault}`, { hint });
}
