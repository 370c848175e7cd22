import { SqlxError } from '../../core/error.js';
import { camelCase } from '../../core/names.js';
import { nearest } from '../../core/suggestion.js';
import { ENDPOINT_KEYS, type EndpointKey, type EndpointValues, type Layer } from '../keys.js';
import type { CertificateFiles, EndpointAuth, SecretSource } from '../settings.js';
import { AUTH_TYPES, keysOf, STAND_INS } from './auth-types.js';

const KINDS = Object.keys(AUTH_TYPES) as EndpointAuth['kind'][];
const CREDENTIAL_KEYS: readonly EndpointKey[] = ['auth_type', 'grant', ...new Set(KINDS.flatMap(keysOf))];

/** The error names the file that gave `key`. */
type Fail = (fault: string, hint: string, key?: EndpointKey) => never;

/**
 * `later` over `earlier`, key by key; a key and its stand-in displace each other. Credentials are replaced as a whole when
 * their type changes, and when `later` is not trusted, so that its `token_url` cannot receive the earlier secret.
 */
export function mergeEndpoint(earlier: EndpointValues, later: EndpointValues, trusted: boolean): EndpointValues {
  const retyped = later.auth_type && earlier.auth_type && later.auth_type.value !== earlier.auth_type.value;
  const groups = retyped || !trusted ? [CREDENTIAL_KEYS] : [...STAND_INS];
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
  const fail: Fail = (fault, hint, key) => {
    throw endpointError((key && values[key]?.source) ?? file, pattern, fault, hint);
  };
  const kind = checkKeys(given, values, fail);
  const secret = (entry: 'token' | 'refresh_token'): SecretSource | undefined => {
    const variable = given.find((key) => STAND_INS.get(key) === entry);
    if (variable) return { kind: 'env', name: String(values[variable]?.value) };
    const name = values[entry]?.value;
    if (name === undefined) return undefined;
    const token = tokens.get(name);
    if (token) return { kind: 'token', name, value: token.value };
    // The name is not shown: a frequent slip is to write the secret itself there.
    const meant = nearest(name, tokens.keys());
    const advice = `${entry} names an entry of [tokens], and a project's file can use only its own.`;
    return fail(`has a ${entry} that is not a name in [tokens]`, meant ? `Did you mean "${meant}"?` : advice, entry);
  };
  const { audience, token_params } = values;
  const fields = Object.entries({ ...token_params?.value, ...(audience && { audience: audience.value }) });
  // In order, since they go into cache keys.
  const params = fields.length > 0 ? Object.fromEntries(fields.sort()) : undefined;
  const plain = Object.fromEntries(given.map((key) => [camelCase(key), values[key]?.value]));
  const secrets = { secret: secret('token'), refreshToken: secret('refresh_token') };
  return { ...plain, kind, file, params, ...secrets } as EndpointAuth;
}

/** Gives the scheme that the keys are for. */
function checkKeys(given: readonly EndpointKey[], values: EndpointValues, fail: Fail): EndpointAuth['kind'] {
  const type =
    values.auth_type?.value ??
    fail(
      `has ${given.join(' and ')} but no auth_type`,
      `Add auth_type = "…", with ${ENDPOINT_KEYS.auth_type[0].expected}.`,
    );
  const grant = type === 'oauth2' ? values.grant?.value : undefined;
  const kind = KINDS.find((name) => name === grant) ?? (type as EndpointAuth['kind']);
  const keys = keysOf(kind);
  const keyList = `The keys of ${grant ?? type} are ${keys.join(', ')}.`;
  const stray = given.find((key) => key !== 'auth_type' && !(key === 'grant' && grant) && !keys.includes(key));
  if (stray) {
    const meant = KINDS.find((name) => keysOf(name).includes('token_url') && keysOf(name).includes(stray));
    const hint = type === 'oauth2' && meant && meant !== type ? `It goes with grant = "${meant}".` : keyList;
    fail(`has ${stray}, which ${grant ? `grant "${grant}"` : `auth_type "${type}"`} does not take`, hint, stray);
  }
  const needs = [...AUTH_TYPES[kind].needs];
  // A client is known by its secret, or else by its certificate.
  if (kind === 'oauth2' && !values.client_cert) needs.unshift('client_secret_env');
  if (type === 'oauth2' && (values.client_secret_env || values.token)) needs.push('client_id');
  for (const key of new Set([...needs, ...keys])) {
    const either = [key, STAND_INS.get(key) ?? []].flat();
    const [first, second] = either.filter((name) => values[name]);
    if (second) fail(`has both ${either.join(' and ')}`, 'Keep one of the two.', second);
    if (!first && needs.includes(key)) fail(`needs ${either.join(' or ')}`, keyList);
  }
  return kind;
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
