import { createPublicKey, generateKeyPairSync, verify } from 'node:crypto';
import { OAuth2Server } from 'oauth2-mock-server';
import { serve } from './server.js';

const issuers = [];

/**
 * `oauth2-mock-server`, made as strict as real ones are: a refresh token is good once, and a second use revokes all.
 * `api` answers only to its access tokens. `onToken(reply, request)` may change a token response.
 */
export async function rotatingServers({ seeds = ['first-refresh-token'], onToken = () => {} } = {}) {
  const issuer = new OAuth2Server();
  await issuer.issuer.keys.generate('ES256');
  await issuer.start(0, '127.0.0.1');
  issuers.push(issuer);
  const [live, accepted, asked] = [new Set(seeds), new Set(), []];
  issuer.service.on('beforeResponse', (reply, request) => {
    const { grant_type: grant, refresh_token: given } = request.body;
    asked.push({ ...request.body, authorization: request.headers.authorization });
    if (grant === 'refresh_token' && !live.delete(given)) {
      live.clear();
      return Object.assign(reply, { statusCode: 400, body: { error: 'invalid_grant', token: given } });
    }
    onToken(reply, request, live);
    if (reply.body.refresh_token) live.add(reply.body.refresh_token);
    accepted.add(`Bearer ${reply.body.access_token}`);
  });
  const api = await serve(({ headers }, response) =>
    accepted.has(headers.authorization) ? [{ id: 1 }] : response.writeHead(401).end(),
  );
  return { url: `http://127.0.0.1:${issuer.address().port}`, api, live, accepted, asked };
}

export async function stopIssuers() {
  await Promise.all(issuers.splice(0).map((issuer) => issuer.stop()));
}

let rsaKey;

/** The text of a service account's key file. */
export function serviceAccount(tokenUrl, fields = {}) {
  rsaKey ??= generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ type: 'pkcs8', format: 'pem' });
  const account = {
    client_email: 'robot@shop.example',
    private_key: rsaKey,
    private_key_id: 'k1',
    token_uri: tokenUrl,
  };
  return JSON.stringify({ type: 'service_account', ...account, ...fields });
}

/** The header and claims of an assertion, if the key in that file signed it. */
export function verifiedAssertion(assertion, keyFileText) {
  const [header, claims, signature] = assertion.split('.');
  const key = { key: createPublicKey(JSON.parse(keyFileText).private_key), dsaEncoding: 'ieee-p1363' };
  if (!verify('sha256', Buffer.from(`${header}.${claims}`), key, Buffer.from(signature, 'base64url'))) return undefined;
  return Object.assign(...[header, claims].map((part) => JSON.parse(Buffer.from(part, 'base64url'))));
}
