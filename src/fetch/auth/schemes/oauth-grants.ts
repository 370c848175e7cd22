import type { AuthOf, OAuthSettings } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import { unlessAborted } from '../../limits/pause.js';
import { refreshGrant } from '../oauth/refresh.js';
import { type Login, SavedLogin, savedLoginOf } from '../oauth/saved-login.js';
import type { OAuthClient, TokenGrant, TokenRequest } from '../oauth/token-client.js';
import type { Credential } from '../scheme.js';
import type { SecretLookup } from '../secret-lookup.js';

/** RFC 6749 4.4. A client with no secret is known by its certificate (RFC 8705). */
export function clientCredentials(auth: AuthOf<'oauth2'>, lookup: SecretLookup): Credential {
  const { kind, tokenUrl, clientId, scope, params } = auth;
  const client = oauthClient(auth, lookup);
  const origin = auth.secret ? lookup.originOf(auth.secret) : lookup.endpoint;
  const hint = `Check client_id and scope, and the secret, which came from ${origin}.`;
  const identity = [kind, client.secret, tokenUrl, clientId, scope, ...(params ? [params] : [])];
  const fields = { grant_type: 'client_credentials', scope, ...params };
  return oauthCredential(identity, { ...client, fields, origin, hint });
}

/** RFC 6749 6. The user's refresh token starts a chain, whose latest link is saved under the first one's hash. */
export function refreshToken(auth: AuthOf<'refresh_token'>, lookup: SecretLookup): Credential {
  const { kind, tokenUrl, clientId, scope, params } = auth;
  const [first, origin] = [lookup.read(auth.refreshToken), lookup.originOf(auth.refreshToken)];
  const hint = `Check client_id and the client's secret. If the refresh token has expired or was revoked, put a new one in ${origin}.`;
  const request = { ...oauthClient(auth, lookup), fields: { scope, ...params }, origin, hint };
  const saved = new SavedLogin([first, tokenUrl], lookup.env);
  const grant = refreshGrant(saved, () => saved.read() ?? { refreshToken: first });
  return oauthCredential([kind, first, tokenUrl, clientId, scope, params], request, grant);
}

/** RFC 6749 4.1. `sqlx login` has the user's consent, and a query only refreshes what that saved. */
export function authorizationCode(auth: AuthOf<'authorization_code'>, lookup: SecretLookup): Credential {
  const { pattern, env, secrets } = lookup;
  const command = `sqlx login ${/[*[]/.test(pattern) ? `'${pattern}'` : pattern}`;
  const fail = (fault: string, hint = `Run: ${command}`): never => {
    throw new SqlxError('AUTH', fault, { hint });
  };
  const saved = savedLoginOf(pattern, auth, env);
  const read = (): Login => saved.read() ?? fail(`You are not logged in to ${pattern}`);
  const login = read();
  secrets.add(login.refreshToken);
  if (login.scope !== auth.scope) fail(`The scope of ${lookup.endpoint} has changed since you logged in`);
  // Another user's rows must not be stored under this one's key.
  const grant = refreshGrant(saved, () => {
    const latest = read();
    return latest.id === login.id ? latest : fail(`A new login to ${pattern} was made during the run`, 'Run it again.');
  });
  const hint = `If the login has expired or was revoked, run: ${command}`;
  const request = {
    ...oauthClient(auth, lookup),
    fields: { ...auth.params },
    origin: `your login to ${pattern}`,
    hint,
  };
  return oauthCredential([auth.kind, login.id, auth.params], request, grant);
}

export function oauthClient({ tokenUrl, clientId, secret }: OAuthSettings, lookup: SecretLookup): OAuthClient {
  lookup.secrets.addRequest({ url: tokenUrl });
  return { tokenUrl, clientId, secret: secret && lookup.read(secret) };
}

/** A credential that sends the access token which `grant` gets for `request`. */
export function oauthCredential(
  identity: Credential['identity'],
  request: TokenRequest,
  grant: TokenGrant = (client, ...asked) => client.request(...asked),
): Credential {
  const authorize: Credential['authorize'] = async (_, call, tokens) => {
    const key = JSON.stringify(identity);
    const pending = tokens.get(key, () => grant(tokens.client, request, call), call.signal);
    const token = await unlessAborted(pending, call.signal);
    return { headers: [['Authorization', `Bearer ${token.value}`]], discard: () => tokens.forget(key, token) };
  };
  return { origin: request.origin, identity, tokenUrl: request.tokenUrl, authorize };
}
