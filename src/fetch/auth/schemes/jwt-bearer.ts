import { createPrivateKey, sign } from 'node:crypto';
import type { AuthOf } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import { ifPossible } from '../../../core/files/private-files.js';
import { readTextFile } from '../../../core/files/text-file.js';
import { oauthCredential } from '../oauth/oauth-credential.js';
import type { Credential, SecretLookup } from '../scheme.js';

interface ServiceAccount {
  readonly issuer: string;
  readonly privateKey: string;
  readonly keyId?: string;
  readonly tokenUrl: string;
}

const GRANT_TYPE = 'urn:ietf:params:oauth:grant-type:jwt-bearer';
/** Google allows an hour, and others only a few minutes. */
const LIFE_SECONDS = 180;
/** An assertion from the server's future is refused. */
const CLOCK_SKEW_SECONDS = 10;

/** RFC 7523 2.1, with the issuer, key and token URL of a service account's JSON file. */
export function jwtBearer(auth: AuthOf<'jwt_bearer'>, { secrets, endpoint }: SecretLookup): Credential {
  const { kind, keyFile, scope, subject, params } = auth;
  const account = readServiceAccount(auth);
  const { issuer, privateKey, tokenUrl } = account;
  secrets.add(privateKey);
  const origin = `the service account ${issuer}, named by ${endpoint}`;
  const identity = [kind, issuer, privateKey, subject, tokenUrl, scope, params];
  const hint = `Check scope, this machine's clock, and that the key in ${keyFile} is still in use.`;
  return oauthCredential({ origin, identity, tokenUrl }, (server, call) => {
    const assertion = signAssertion(account, auth);
    secrets.add(assertion);
    const fields = { grant_type: GRANT_TYPE, assertion, scope, ...params };
    return server.request({ tokenUrl, fields, origin, hint }, call);
  });
}

function readServiceAccount({ keyFile, tokenUrl }: AuthOf<'jwt_bearer'>): ServiceAccount {
  const text = readTextFile(keyFile, 'CONFIG');
  // The parser's message would quote the file.
  const fields: Readonly<Record<string, unknown>> | undefined = ifPossible(() => JSON.parse(text) ?? {});
  if (!fields) throw badKeyFile(keyFile, 'is not JSON');
  const field = (name: string): string => {
    const value = fields[name];
    if (typeof value === 'string' && value !== '') return value;
    throw badKeyFile(keyFile, `has no ${name}`);
  };
  const [issuer, privateKey, url] = [field('client_email'), field('private_key'), tokenUrl ?? field('token_uri')];
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) throw badKeyFile(keyFile, 'has a token_uri that is not a URL');
  return { issuer, privateKey, tokenUrl: url, keyId: fields.private_key_id ? field('private_key_id') : undefined };
}

function signAssertion(account: ServiceAccount, { keyFile, scope, subject }: AuthOf<'jwt_bearer'>): string {
  const { issuer, tokenUrl, keyId } = account;
  const key = ifPossible(() => createPrivateKey(account.privateKey));
  if (!key) throw badKeyFile(keyFile, 'has a private_key that is not a key in PEM form');
  const isP256 = key.asymmetricKeyDetails?.namedCurve === 'prime256v1';
  if (!isP256 && key.asymmetricKeyType !== 'rsa') throw badKeyFile(keyFile, 'has a key that is neither RSA nor P-256');
  const iat = Math.floor(Date.now() / 1000) - CLOCK_SKEW_SECONDS;
  const signed = [
    { alg: isP256 ? 'ES256' : 'RS256', typ: 'JWT', kid: keyId },
    { iss: issuer, sub: subject ?? issuer, aud: tokenUrl, scope, iat, exp: iat + LIFE_SECONDS },
  ]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}

function badKeyFile(path: string, fault: string): SqlxError {
  return new SqlxError('CONFIG', `${path} ${fault}`, {
    hint: "key_file names a service account's JSON key, with client_email, private_key and token_uri.",
  });
}
