import type { AuthOf } from '../../../config/settings.js';
import type { Environment } from '../../../core/environment.js';
import { SqlxError } from '../../../core/error.js';
import { oauthClient, oauthCredential } from '../oauth/oauth-credential.js';
import { refresh } from '../oauth/refresh.js';
import { type Login, SavedLogin } from '../oauth/saved-login.js';
import type { Credential, SecretLookup } from '../scheme.js';

/** RFC 6749 4.1. `sqlx login` has the user's consent, and a query only refreshes what that saved. */
export function authorizationCode(auth: AuthOf<'authorization_code'>, lookup: SecretLookup): Credential {
  const { kind, tokenUrl, scope, params } = auth;
  const { pattern, env, secrets } = lookup;
  const command = `sqlx login ${/[*[]/.test(pattern) ? `'${pattern}'` : pattern}`;
  const fail = (fault: string): never => {
    throw new SqlxError('AUTH', fault, { hint: `Run: ${command}` });
  };
  const saved = savedLoginOf(pattern, auth, env);
  const read = (): Login => saved.read() ?? fail(`You are not logged in to ${pattern}`);
  const login = read();
  secrets.add(login.refreshToken);
  if (login.scope !== scope) fail(`The scope of ${lookup.endpoint} has changed since you logged in`);
  // Another user's rows must not be stored under this one's key.
  const readSame = (): Login => {
    const latest = read();
    if (latest.id === login.id) return latest;
    throw new SqlxError('AUTH', `A new login to ${pattern} was made during the run`, { hint: 'Run it again.' });
  };

  const origin = `your login to ${pattern}`;
  const hint = `If the login has expired or was revoked, run: ${command}`;
  const request = { ...oauthClient(auth, lookup), fields: { ...params }, origin, hint };
  return oauthCredential({ origin, identity: [kind, login.id, params], tokenUrl }, (server, call) =>
    refresh(saved, readSame, request, server, call),
  );
}

export function savedLoginOf(pattern: string, auth: AuthOf<'authorization_code'>, env: Environment): SavedLogin {
  return new SavedLogin([pattern, auth.tokenUrl, auth.clientId], env);
}
