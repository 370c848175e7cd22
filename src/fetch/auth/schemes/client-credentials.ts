import type { AuthOf } from '../../../config/settings.js';
import { oauthClient, oauthCredential } from '../oauth/oauth-credential.js';
import type { Credential, SecretLookup } from '../scheme.js';

/** RFC 6749 4.4. A client with no secret is known by its certificate (RFC 8705). */
export function clientCredentials(auth: AuthOf<'oauth2'>, lookup: SecretLookup): Credential {
  const { kind, tokenUrl, clientId, scope, params } = auth;
  const client = oauthClient(auth, lookup);
  const origin = client.secret?.origin ?? lookup.endpoint;
  const identity = [kind, client.secret?.value, tokenUrl, clientId, scope, ...(params ? [params] : [])];
  const hint = `Check client_id and scope, and the secret, which came from ${origin}.`;
  const fields = { grant_type: 'client_credentials', scope, ...params };
  return oauthCredential({ origin, identity, tokenUrl }, (server, call) =>
    server.request({ ...client, fields, origin, hint }, call),
  );
}
