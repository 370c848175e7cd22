import type { AuthOf } from '../../../config/settings.js';
import { oauthClient, oauthCredential } from '../oauth/oauth-credential.js';
import { refresh } from '../oauth/refresh.js';
import { SavedLogin } from '../oauth/saved-login.js';
import { readSecret } from '../read-secret.js';
import type { Credential, SecretLookup } from '../scheme.js';

/** RFC 6749 6. The user's refresh token starts a chain, whose latest link is saved under the first one's hash. */
export function refreshToken(auth: AuthOf<'refresh_token'>, lookup: SecretLookup): Credential {
  const { kind, tokenUrl, clientId, scope, params } = auth;
  const client = oauthClient(auth, lookup);
  const { value: first, origin } = readSecret(auth.refreshToken, lookup);
  const hint = `Check client_id and the client's secret. If the refresh token has expired or was revoked, put a new one in ${origin}.`;
  const request = { ...client, fields: { scope, ...params }, origin, hint };
  const identity = [kind, first, tokenUrl, clientId, scope, params];
  return oauthCredential({ origin, identity, tokenUrl }, (server, call) => {
    const saved = new SavedLogin([first, tokenUrl], lookup.env);
    return refresh(saved, () => saved.read() ?? { refreshToken: first }, request, server, call);
  });
}
