import { findEndpoint } from '../../config/find-endpoint.js';
import type { AuthOf, EndpointAuth, Settings } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import type { Secrets } from '../../core/secrets.js';
import type { Header, HttpRequest } from '../request.js';
import { findCertificate } from './client-certificate.js';
import { hasHeader } from './has-header.js';
import { secretLookup } from './read-secret.js';
import type { AuthScheme, Credential } from './scheme.js';
import { apiKey } from './schemes/api-key.js';
import { authorizationCode } from './schemes/authorization-code.js';
import { awsSigv4 } from './schemes/aws-sigv4.js';
import { basic } from './schemes/basic.js';
import { bearer } from './schemes/bearer.js';
import { clientCredentials } from './schemes/client-credentials.js';
import { jwtBearer } from './schemes/jwt-bearer.js';
import { refreshToken } from './schemes/refresh-token.js';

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
  return scheme(auth, secretLookup(pattern, auth, env, secrets));
}

function isOverridden(auth: EndpointAuth, url: URL, headers: readonly Header[]): boolean {
  if (auth.kind === 'api_key')
    return auth.place === 'param' ? url.searchParams.has(auth.name) : hasHeader(auth.name, url, headers);
  return (
    hasHeader('authorization', url, headers) || (auth.kind === 'aws_sigv4' && url.searchParams.has('X-Amz-Signature'))
  );
}

/** A text that differs for any two identities that the endpoints could give this request. It holds secrets: hash it. */
export function credentialIdentity(
  request: HttpRequest,
  settings: Settings,
  env: Environment,
  secrets: Secrets,
): string | undefined {
  if (settings.endpoints.length === 0) return undefined;
  const url = new URL(request.url);
  const credential = findCredential(url, request.headers, settings, env, secrets);
  // A token may stand for the certificate that it was asked for with.
  const recipients = credential?.tokenUrl ? [url, new URL(credential.tokenUrl)] : [url];
  const certificates = recipients.flatMap((recipient) => findCertificate(recipient, settings, env, secrets)?.id ?? []);
  const identity = [...(credential?.identity ?? []), ...certificates];
  return identity.length > 0 ? JSON.stringify(identity) : undefined;
}
