import { hash, randomBytes } from 'node:crypto';
import type { AuthOf } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import type { Call } from '../../call.js';
import { checkRecipient } from '../../policy/security.js';
import { withParameter } from '../../query.js';
import { oauthClient } from '../schemes/oauth-grants.js';
import type { SecretLookup } from '../secret-lookup.js';
import { awaitRedirect } from './redirect-listener.js';
import { savedLoginOf } from './saved-login.js';
import type { TokenClient } from './token-client.js';

/** Has the user consent in a browser (RFC 6749 4.1.1, with PKCE), and saves the refresh token. `show` gets the address. */
export async function logIn(
  auth: AuthOf<'authorization_code'>,
  lookup: SecretLookup,
  client: TokenClient,
  call: Call,
  show: (address: string) => void,
): Promise<void> {
  const { authorizeUrl, tokenUrl, clientId, scope, params } = auth;
  const request = { ...oauthClient(auth, lookup), origin: `your login to ${lookup.pattern}` };
  for (const url of [authorizeUrl, tokenUrl])
    checkRecipient(new URL(url), new URL(call.home), request.origin, call.settings);

  const [verifier, state] = [randomText(), randomText()];
  let address = new URL(authorizeUrl);
  const answer = await awaitRedirect({ state, redirectUri: auth.redirectUri, signal: call.signal }, (uri) => {
    const asked = { response_type: 'code', client_id: clientId, redirect_uri: uri, scope, state };
    const challenge = { code_challenge: hash('sha256', verifier, 'base64url'), code_challenge_method: 'S256' };
    for (const [name, value] of Object.entries({ ...asked, audience: params?.audience, ...challenge }))
      if (value) address = withParameter(address, name, value);
    show(address.href);
  });
  const code = answer.get('code');
  if (!code) {
    const reason = [answer.get('error') ?? 'the answer has no code', answer.get('error_description')].filter(Boolean);
    throw new SqlxError('AUTH', `${address.host} refused the login: ${reason.join(': ').slice(0, 300)}`);
  }

  for (const secret of [code, verifier]) lookup.secrets.add(secret);
  const proof = { code, redirect_uri: address.searchParams.get('redirect_uri') ?? '', code_verifier: verifier };
  const fields = { ...params, grant_type: 'authorization_code', ...proof };
  const hint = `Check client_id, client_secret_env and redirect_uri under ${lookup.endpoint}.`;
  const { refreshToken } = await client.request({ ...request, fields, hint }, call);
  if (!refreshToken) {
    throw new SqlxError('AUTH', `${new URL(tokenUrl).host} gave no refresh token, so the login cannot be saved`, {
      hint: 'Ask for one: most servers want offline_access in scope, and Google ?access_type=offline&prompt=consent in authorize_url.',
    });
  }
  const saved = savedLoginOf(lookup.pattern, auth, lookup.env);
  await saved.update(call.signal, (save) => save({ refreshToken, id: randomText(), scope }));
}

function randomText(): string {
  return randomBytes(32).toString('base64url');
}
