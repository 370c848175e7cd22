import { SqlxError } from '../../core/error.js';
import { isCredentialHeader, isSecretName, type Secrets } from '../../core/secrets.js';
import type { Call } from '../call.js';
import type { Hop } from '../policy/redirect.js';
import { checkUrl, exposesCredentials, isHome } from '../policy/security.js';
import { withParameter } from '../query.js';
import { type Header, type HttpRequest, headerValue } from '../request.js';
import { basicAuthorization, type Credential, findCredential, userinfoAuthorization } from './credentials.js';

/** What of the user's may go with one hop. */
export interface Belongings {
  readonly headers: readonly Header[];
  readonly credential?: Credential;
  /** The script's own credentials are about to cross a network unencrypted. */
  readonly exposed?: boolean;
  /** A sentence on the credentials, for when they are refused. */
  readonly account: string;
}

/** Away from home, only the type of a body goes, and the validators that sqlx adds for its cache. */
const IMPERSONAL = /^if-(?:none-match|modified-since)$/i;

/** Decides which headers and credentials go with a hop, and refuses it if they would be at risk. */
export function belongingsFor(hop: Hop, request: HttpRequest, call: Call, secrets: Secrets): Belongings {
  const { url, body } = hop;
  const home = new URL(call.home);
  const lostBody = request.body !== undefined && body === undefined;
  const headers = request.headers.filter(([name]) => !lostBody || !/^content-/i.test(name));
  if (!isHome(url, home)) {
    if (holdsSecret(hop, secrets)) {
      throw new SqlxError('POLICY', `The body holds a secret for ${home.host}, so it is not sent on to ${url.host}`, {
        hint: 'If you trust that host, write its URL in the script.',
      });
    }
    return {
      headers: headers.filter(([name]) => IMPERSONAL.test(name) || (body && /^content-type$/i.test(name))),
      account: `Headers and credentials go only to ${home.origin}, so none were sent to ${url.origin}.`,
    };
  }

  const userinfo = userinfoAuthorization(new URL(request.url));
  if (userinfo && headerValue(headers, 'authorization') === undefined) headers.push(['Authorization', userinfo]);
  const credential = call.forToken ? undefined : findCredential(url, headers, call.settings, call.env, secrets);
  if (credential) checkCredential(credential, url, call);
  const header = headers.find(([name]) => isCredentialHeader(name))?.[0];
  const parameter = [...url.searchParams.keys()].find(isSecretName);
  const place = userinfo ? 'the URL' : header ? `the ${header} header` : parameter && `the parameter ${parameter}`;
  const origins = [call.credentialOrigin ?? (place && `${place} in the script`), credential?.origin].filter(Boolean);
  return {
    headers,
    credential,
    exposed: place !== undefined && !call.forToken && exposesCredentials(url, url, call.settings),
    account:
      origins.length > 0
        ? `The credential came from ${origins.join(' and ')}. Check that it is current and may read this.`
        : `No credential was sent. Add one with HEADERS, or under [endpoints."${url.host}"] in web_auth.toml.`,
  };
}

/** The URL and headers with an endpoint's credential in its place. For OAuth, `secret` is the access token. */
export function attach({ auth }: Credential, secret: string, url: URL, headers: readonly Header[]): [URL, Header[]] {
  switch (auth.kind) {
    case 'bearer':
    case 'oauth2':
      return [url, [...headers, ['Authorization', `Bearer ${secret}`]]];
    case 'basic':
      return [url, [...headers, ['Authorization', basicAuthorization(auth.username, secret)]]];
    case 'api_key':
      if (auth.place === 'param') return [withParameter(url, auth.name, secret), [...headers]];
      return [url, [...headers, [auth.name, secret]]];
  }
}

function checkCredential({ auth, origin }: Credential, url: URL, { settings, onOrigin }: Call): void {
  const tokenUrl = auth.kind === 'oauth2' ? new URL(auth.tokenUrl) : undefined;
  if (tokenUrl) checkUrl(tokenUrl, settings.security);
  const exposed = [url, tokenUrl].find((recipient) => recipient && exposesCredentials(recipient, url, settings));
  if (exposed) {
    throw new SqlxError('POLICY', `Plain HTTP to ${exposed.host} is refused for the credential from ${origin}`, {
      hint: 'Use an https URL, or set allow_http = true for that endpoint.',
    });
  }
  if (tokenUrl) onOrigin?.(tokenUrl.origin);
}

function holdsSecret({ body }: Hop, secrets: Secrets): boolean {
  if (!body) return false;
  const texts =
    body.kind === 'text' ? [body.text] : body.parts.flatMap((part) => (part.kind === 'field' ? part.value : []));
  return texts.some((text) => secrets.redact(text) !== text);
}
