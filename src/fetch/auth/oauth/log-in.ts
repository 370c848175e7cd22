import { hash, randomBytes } from 'node:crypto';
import type { AuthOf } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import type { Call } from '../../call.js';
import { pause, unlessAborted } from '../../limits/pause.js';
import { checkRecipient } from '../../policy/security.js';
import { withParameter } from '../../query.js';
import type { SecretLookup } from '../scheme.js';
import { savedLoginOf } from '../schemes/authorization-code.js';
import { oauthClient } from './oauth-credential.js';
import { listenForRedirect } from './redirect-listener.js';
import type { TokenClient } from './token-client.js';

type Auth = AuthOf<'authorization_code'>;

const PATIENCE_MINUTES = 10;

/** Has the user consent in a browser, and saves the refresh token. `show` is given the address to visit. */
export async function logIn(
  auth: Auth,
  lookup: SecretLookup,
  client: TokenClient,
  call: Call,
  show: (address: string) => void,
): Promise<void> {
  const { pattern, env, secrets, endpoint } = lookup;
  const request = oauthClient(auth, lookup);
  const origin = `your login to ${pattern}`;
  const home = new URL(call.home);
  for (const url of [auth.authorizeUrl, auth.tokenUrl]) checkRecipient(new URL(url), home, origin, call.settings);

  const verifier = randomText();
  const { code, redirectUri } = await askForCode(auth, verifier, call.signal, show);
  secrets.add(code);
  secrets.add(verifier);
  const fields = {
    ...auth.params,
    grant_type: 'authorization_code',
    code,
    redirect_uri: redirectUri,
    code_verifier: verifier,
  };
  const hint = `Check client_id, client_secret_env and redirect_uri under ${endpoint}.`;
  const given: string[] = [];
  await client.request({ ...request, fields, origin, hint, onRefreshToken: (token) => given.push(token) }, call);
  const [refreshToken] = given;
  if (refreshToken === undefined) {
    throw new SqlxError('AUTH', `${new URL(auth.tokenUrl).host} gave no refresh token, so the login cannot be saved`, {
      hint: 'Ask for one: most servers want offline_access in scope, and Google ?access_type=offline&prompt=consent in authorize_url.',
    });
  }
  const saved = savedLoginOf(pattern, auth, env);
  await saved.locked(call.signal, () =>
    saved.withRoom((save) => save({ refreshToken, id: randomText(), scope: auth.scope })),
  );
}

/** RFC 6749 4.1.1, with PKCE (RFC 7636). */
async function askForCode(
  { authorizeUrl, clientId, scope, params, redirectUri }: Auth,
  verifier: string,
  signal: AbortSignal,
  show: (address: string) => void,
): Promise<{ code: string; redirectUri: string }> {
  const state = randomText();
  const listener = await listenForRedirect(state, redirectUri);
  const patience = new AbortController();
  try {
    const parameters = {
      response_type: 'code',
      client_id: clientId,
      redirect_uri: listener.uri,
      scope,
      audience: params?.audience,
      state,
      code_challenge: hash('sha256', verifier, 'base64url'),
      code_challenge_method: 'S256',
    };
    let address = new URL(authorizeUrl);
    for (const [name, value] of Object.entries(parameters)) if (value) address = withParameter(address, name, value);
    show(address.href);
    const waited = Promise.race([listener.answer, pause(PATIENCE_MINUTES * 60_000, patience.signal)]);
    const answer = await unlessAborted(waited, signal);
    if (!answer) throw new SqlxError('AUTH', `No answer came from the browser in ${PATIENCE_MINUTES} minutes`);
    const code = answer.get('code');
    if (code) return { code, redirectUri: listener.uri };
    const reason = [answer.get('error') ?? 'the answer has no code', answer.get('error_description')].filter(Boolean);
    throw new SqlxError('AUTH', `${address.host} refused the login: ${reason.join(': ').slice(0, 300)}`);
  } finally {
    patience.abort();
    listener.close();
  }
}

function randomText(): string {
  return randomBytes(32).toString('base64url');
}
