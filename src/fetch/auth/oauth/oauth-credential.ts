import type { OAuthSettings } from '../../../config/settings.js';
import { readSecret, type Secret } from '../read-secret.js';
import type { Credential, SecretLookup } from '../scheme.js';
import type { TokenGrant } from './access-tokens.js';

interface OAuthClient {
  readonly tokenUrl: string;
  readonly clientId?: string;
  readonly secret?: Secret;
}

export function oauthClient({ tokenUrl, clientId, secret }: OAuthSettings, lookup: SecretLookup): OAuthClient {
  lookup.secrets.addRequest({ url: tokenUrl });
  return { tokenUrl, clientId, secret: secret && readSecret(secret, lookup) };
}

/** A credential that sends the access token which `grant` gets. */
export function oauthCredential(facts: Required<Omit<Credential, 'authorize'>>, grant: TokenGrant): Credential {
  return {
    ...facts,
    async authorize(_, call, tokens) {
      const identity = JSON.stringify(facts.identity);
      const token = await tokens.get(identity, grant, call);
      return { headers: [['Authorization', `Bearer ${token}`]], discard: () => tokens.forget(identity, token) };
    },
  };
}
