import { createPrivateKey, sign } from 'node:crypto';
import type { AuthOf } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import { ifPossible } from '../../../core/files/private-files.js';
import { readTextFile } from '../../../core/files/text-file.js';
import type { Credential } from '../scheme.js';
import type { SecretLookup } from '../secret-lookup.js';
import { oauthCredential } from './oauth-grants.js';

const GRANT_TYPE = 'urn:ietf:params:oauth:grant-type:jwt-bearer';
/** Google allows an hour, and others only a few minutes. */
const LIFE_SECONDS = 180;
/** An assertion from the server's future is refused. */
const CLOCK_SKEW_SECONDS = 10;

/** RFC 7523 2.1, with the issuer, key and token URL of a service account's JSON file. */
export function jwtBearer(auth: AuthOf<'jwt_bearer'>, { secrets, endpoint }: SecretLookup): Credential {
  const { kind, keyFile, scope, subject, params } = auth;
  const text = readTextFile(keyFile, 'CONFIG');
  // The parser's message would quote the file.
  const account: Readonly<Record<string, unknown>> | undefined = ifPossible(() => JSON.parse(text) ?? {});
  const field = (name: string): string => {
    const value = account?.[name];
    if (typeof value === 'string' && value !== '') return value;
    throw badKeyFile(keyFile, account ? `has no ${name}` : 'is not JSON');
  };
  const [iss, privateKey] = [field('client_email'), field('private_key')];
  const tokenUrl = auth.tokenUrl ?? field('token_uri');
  if (!/^https?:\/\//i.test(tokenUrl) || !URL.canParse(tokenUrl))
    throw badKeyFile(keyFile, 'has a token_uri that is not a URL');
  const kid = account?.private_key_id ? field('private_key_id') : undefined;
  secrets.add(privateKey);
  const origin = `the service account ${iss}, named by ${endpoint}`;
  const hint = `Check scope, this machine's clock, and that the key in ${keyFile} is still in use.`;
  const identity = [kind, iss, privateKey, subject, tokenUrl, scope, params];
  return oauthCredential(identity, { tokenUrl, fields: {}, origin, hint }, (client, request, call) => {
    const assertion = signJwt({ iss, sub: subject ?? iss, aud: tokenUrl, scope }, privateKey, kid, keyFile);
    secrets.add(assertion);
    return client.request({ ...request, fields: { grant_type: GRANT_TYPE, assertion, scope, ...params } }, call);
  });
}

function signJwt(claims: object, privateKey: string, kid: string | undefined, keyFile: string): string {
  const key = ifPossible(() => createPrivateKey(privateKey));
  if (!key) throw badKeyFile(keyFile, 'has a private_key that is not a key in PEM form');
  const isP256 = key.asymmetricKeyDetails?.namedCurve === 'prime256v1';
  if (!isP256 && key.asymmetricKeyType !== 'rsa') throw badKeyFile(keyFile, 'has a key that is neither RSA nor P-256');
  const iat = Math.floor(Date.now() / 1000) - CLOCK_SKEW_SECONDS;
  const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url');
  const header = encode({ alg: isP256 ? 'ES256' : 'RS256', typ: 'JWT', kid });
  const signed = `${header}.${encode({ ...claims, iat, exp: iat + LIFE_SECONDS })}`;
  return `${signed}.${sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}

function badKeyFile(path: string, fault: string): SqlxError {
  return new SqlxError('CONFIG', `${path} ${fault}`, {
    hint: "key_file names a service account's JSON key, with client_email, private_key and token_uri.",
  });
}
