import { findEndpoint } from '../../config/find-endpoint.js';
import type { EndpointAuth, Settings } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import type { Secrets } from '../../core/secrets.js';
import type { HttpRequest } from '../request.js';

/** An endpoint's credentials, with the secret looked up. */
export interface Credential {
  readonly auth: EndpointAuth;
  readonly secret: string;
  /** Where it came from, in words. */
  readonly origin: string;
}

/** The endpoint's credentials for a request, unless the request brings its own for the same place. */
export function findCredential(
  url: URL,
  headers: HttpRequest['headers'],
  settings: Settings,
  env: Environment,
  secrets: Secrets,
): Credential | undefined {
  const { auth, pattern } = findEndpoint(url, settings) ?? {};
  if (!auth || isOverridden(auth, url, headers)) return undefined;
  const endpoint = `[endpoints."${pattern}"] in ${auth.file}`;
  const { name } = auth.secret;
  // A value read from a file often ends in a line break.
  const secret = (auth.secret.kind === 'token' ? auth.secret.value : env[name])?.replace(/[\r\n]+$/, '');
  if (secret === undefined || (secret === '' && auth.secret.kind === 'env' && auth.kind !== 'basic')) {
    throw new SqlxError(
      'VARIABLE',
      `The variable ${name} is ${secret === undefined ? 'not set' : 'empty'}, and ${endpoint} needs it`,
      {
        hint: `Set it in the environment: export ${name}=…`,
      },
    );
  }
  secrets.add(auth.kind === 'basic' && secret === '' ? auth.username : secret);
  if (auth.kind === 'oauth2') secrets.addRequest({ url: auth.tokenUrl });
  const holder = auth.secret.kind === 'env' ? `the variable ${name}` : `tokens.${name}`;
  return { auth, secret, origin: `${holder}, named by ${endpoint}` };
}

/** A text that differs for any two endpoint credentials that would go with this request. It holds the secret: hash it. */
export function credentialIdentity(
  request: HttpRequest,
  settings: Settings,
  env: Environment,
  secrets: Secrets,
): string | undefined {
  if (settings.endpoints.length === 0) return undefined;
  const credential = findCredential(new URL(request.url), request.headers, settings, env, secrets);
  return credential && identityOf(credential);
}

export function identityOf({ auth, secret }: Credential): string {
  switch (auth.kind) {
    case 'bearer':
      return JSON.stringify([auth.kind, secret]);
    case 'api_key':
      return JSON.stringify([auth.kind, secret, auth.place, auth.name]);
    case 'basic':
      return JSON.stringify([auth.kind, secret, auth.username]);
    case 'oauth2':
      return JSON.stringify([auth.kind, secret, auth.tokenUrl, auth.clientId, auth.scope]);
  }
}

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

/** The Authorization header that a URL's `user:password@` stands for. */
export function userinfoAuthorization({ username, password }: URL): string | undefined {
  return username || password ? basicAuthorization(percentDecoded(username), percentDecoded(password)) : undefined;
}

function isOverridden(auth: EndpointAuth, url: URL, headers: HttpRequest['headers']): boolean {
  if (auth.kind === 'api_key' && auth.place === 'param') return url.searchParams.has(auth.name);
  const header = auth.kind === 'api_key' ? auth.name.toLowerCase() : 'authorization';
  if (header === 'authorization' && (url.username !== '' || url.password !== '')) return true;
  return headers.some(([name]) => name.toLowerCase() === header);
}
