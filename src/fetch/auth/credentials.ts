import { findEndpoint } from '../../config/find-endpoint.js';
import type { AuthOf, EndpointAuth, Settings } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import type { Secrets } from '../../core/secrets.js';
import { type Header, type HttpRequest, headerValue } from '../request.js';
import { userinfoAuthorization } from './basic-authorization.js';
import { findCertificate } from './client-certificate.js';
import type { Credential } from './scheme.js';
import { awsSigv4 } from './schemes/aws-sigv4.js';
import { apiKey, basic, bearer } from './schemes/fixed-secrets.js';
import { jwtBearer } from './schemes/jwt-bearer.js';
import { authorizationCode, clientCredentials, refreshToken } from './schemes/oauth-grants.js';
import { SecretLookup } from './secret-lookup.js';

type AuthScheme<Auth> = (auth: Auth, lookup: SecretLookup) => Credential;

const SCHEMES: { readonly [Kind in EndpointAuth['kind']]: AuthScheme<AuthOf<Kind>> } = {
  bearer,
  api_key: apiKey,
  basic,
  oauth2: clientCredentials,
  refresh_token: refreshToken,
  authorization_code: authorizationCode,
  jwt_bearer: jwtBearer,
  aws_sigv4: awsSigv4,
};

/** The endpoint's credentials for a request, unless the request brings its own for the same place. */
export function findCredential(
  url: URL,
  headers: readonly Header[],
  settings: Settings,
  env: Environment,
  secrets: Secrets,
): Credential | undefined {
  const { auth, pattern = '' } = findEndpoint(url, settings) ?? {};
  if (!auth || isOverridden(auth, url, headers)) return undefined;
  const scheme = SCHEMES[auth.kind] as AuthScheme<EndpointAuth>;
  return scheme(auth, new SecretLookup(pattern, auth, env, secrets));
}

/** A URL's `user:password@` counts as an Authorization header. */
function isOverridden(auth: EndpointAuth, url: URL, headers: readonly Header[]): boolean {
  if (auth.kind === 'api_key' && auth.paramName !== undefined) return url.searchParams.has(auth.paramName);
  if (auth.kind === 'aws_sigv4' && url.searchParams.has('X-Amz-Signature')) return true;
  const name = (auth.kind === 'api_key' && auth.headerName?.toLowerCase()) || 'authorization';
  return headerValue(headers, name) !== undefined || (name === 'authorization' && !!userinfoAuthorization(url));
}

type Asking = [request: HttpRequest, settings: Settings, env: Environment, secrets: Secrets];

/** A text that differs for any two identities that the endpoints could give this request. It holds secrets: hash it. */
export function credentialIdentity(...asking: Asking): string | undefined {
  const { shared, person } = identityOf(...asking);
  return shared.length > 0 ? JSON.stringify([...shared, ...person]) : undefined;
}

/** The same without the person who is logged in to an AWS profile, if there is one. */
export function profileIdentity(...asking: Asking): string | undefined {
  const { shared, person } = identityOf(...asking);
  return person.length > 0 ? JSON.stringify(shared) : undefined;
}

function identityOf(...[request, settings, env, secrets]: Asking): Record<'shared' | 'person', readonly unknown[]> {
  if (settings.endpoints.length === 0) return { shared: [], person: [] };
  const url = new URL(request.url);
  const { identity = [], person = [], tokenUrl } = findCredential(url, request.headers, settings, env, secrets) ?? {};
  // A token may stand for the certificate that it was asked for with.
  const recipients = tokenUrl ? [url, new URL(tokenUrl)] : [url];
  const certificates = recipients.flatMap((recipient) => findCertificate(recipient, settings, env, secrets)?.id ?? []);
  return { shared: [...identity, ...certificates], person };
}
