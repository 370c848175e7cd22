import { SqlxError } from '../../core/error.js';
import { isCredentialHeader, isSecretName, type Secrets } from '../../core/secrets.js';
import type { Call } from '../call.js';
import type { Hop } from '../policy/redirect.js';
import { checkRecipient, exposesCredentials, isHome } from '../policy/security.js';
import { type Header, type HttpRequest, headerValue } from '../request.js';
import type { ClientCertificate } from '../wire/connections.js';
import { userinfoAuthorization } from './basic-authorization.js';
import { findCertificate } from './client-certificate.js';
import { findCredential } from './credentials.js';
import type { AccessTokens } from './oauth/access-tokens.js';
import type { Credential, OutgoingRequest } from './scheme.js';

/** The headers and credentials that may be sent to one hop's origin. */
export interface ForwardedAuth {
  readonly headers: readonly Header[];
  readonly credential?: Credential;
  readonly certificate?: ClientCertificate;
  /** The script's own credentials are about to cross a network unencrypted. */
  readonly exposed?: boolean;
  /** Says what was sent, in case it is refused. */
  refusalHint(): string;
}

/** Another origin gets only the type of a body, and the validators that sqlx adds for its cache. */
const VALIDATOR = /^if-(?:none-match|modified-since)$/i;

/** Decides which headers and credentials go with a hop, and refuses it if they would be at risk. */
export function forwardedAuth(hop: Hop, request: HttpRequest, call: Call, secrets: Secrets): ForwardedAuth {
  const { url, body } = hop;
  const { settings, env } = call;
  const home = call.home === url.origin ? url : new URL(call.home);
  const lostBody = request.body !== undefined && body === undefined;
  const own = request.headers.filter(([name]) => !lostBody || !/^content-/i.test(name));
  const cookies = call.cookies?.pairsFor(url, isHome(url, home)) ?? [];
  if (!isHome(url, home)) {
    if (holdsSecret(hop, secrets)) {
      throw new SqlxError('POLICY', `The body holds a secret for ${home.host}, so it is not sent on to ${url.host}`, {
        hint: 'If you trust that host, write its URL in the script.',
      });
    }
    const harmless = own.filter(([name]) => VALIDATOR.test(name) || (body && /^content-type$/i.test(name)));
    return {
      headers: withCookies(harmless, cookies),
      refusalHint: () => `Headers and credentials go only to ${home.origin}, so none were sent to ${url.origin}.`,
    };
  }

  const headers = withCookies(own, cookies);
  const userinfo = request.url.includes('@') ? userinfoAuthorization(new URL(request.url)) : undefined;
  if (userinfo && headerValue(headers, 'authorization') === undefined) headers.push(['Authorization', userinfo]);
  const credential = call.forToken ? undefined : findCredential(url, headers, settings, env, secrets);
  if (credential) checkCredential(credential, url, call);
  const certificate = url.protocol === 'https:' ? findCertificate(url, settings, env, secrets) : undefined;

  const header = headers.find(([name]) => isCredentialHeader(name))?.[0];
  const parameter = url.search === '' ? undefined : [...url.searchParams.keys()].find(isSecretName);
  const place = userinfo ? 'the URL' : header ? `the ${header} header` : parameter && `the parameter ${parameter}`;
  const refusalHint = (): string => {
    const origins = [
      call.credentialOrigin ?? (place && `${place} in the script`),
      credential?.origin,
      certificate && `the client certificate ${certificate.file}`,
    ].filter(Boolean);
    return origins.length > 0
      ? `The credential came from ${origins.join(' and ')}. Check that it is current and may read this.`
      : `No credential was sent. Add one with HEADERS, or under [endpoints."${url.host}"] in web_auth.toml.`;
  };
  const exposed = place !== undefined && !call.forToken && exposesCredentials(url, url, settings);
  return { headers, credential, certificate, exposed, refusalHint };
}

/** The request with its credential in place, and every secret in it masked. `discard` drops a refused token. */
export async function authorize(
  request: OutgoingRequest,
  credential: Credential | undefined,
  call: Call,
  { tokens, secrets }: { readonly tokens: AccessTokens; readonly secrets: Secrets },
): Promise<OutgoingRequest & { discard?(): void }> {
  secrets.addRequest({ headers: request.headers });
  if (!credential) return request;
  const authorization = await credential.authorize(request, call, tokens);
  const { url = request.url, headers = [], secrets: values, discard } = authorization;
  if (values) for (const value of values) secrets.add(value);
  else secrets.addRequest({ headers });
  const kept = request.headers.filter(([name]) => headerValue(headers, name.toLowerCase()) === undefined);
  return { ...request, url, headers: [...kept, ...headers], discard };
}

/** RFC 6265 5.4 allows one Cookie header. A cookie that the script spells out wins over the login's. */
function withCookies(headers: readonly Header[], pairs: readonly string[]): Header[] {
  if (pairs.length === 0) return [...headers];
  const nameOf = (pair: string): string => pair.replace(/=.*/, '');
  const own =
    headerValue(headers, 'cookie')
      ?.split(/\s*;\s*/)
      .filter(Boolean) ?? [];
  const added = pairs.filter((pair) => !own.map(nameOf).includes(nameOf(pair)));
  return [...headers.filter(([name]) => !/^cookie$/i.test(name)), ['Cookie', [...own, ...added].join('; ')]];
}

function checkCredential({ origin, tokenUrl }: Credential, url: URL, { settings, onOrigin }: Call): void {
  checkRecipient(url, url, origin, settings);
  if (!tokenUrl) return;
  checkRecipient(new URL(tokenUrl), url, origin, settings);
  onOrigin?.(new URL(tokenUrl).origin);
}

function holdsSecret({ body }: Hop, secrets: Secrets): boolean {
  if (!body) return false;
  const texts =
    body.kind === 'text' ? [body.text] : body.parts.flatMap((part) => (part.kind === 'field' ? part.value : []));
  return texts.some((text) => secrets.redact(text) !== text);
}
