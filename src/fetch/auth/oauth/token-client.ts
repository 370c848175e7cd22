import { SqlxError } from '../../../core/error.js';
import { ifPossible } from '../../../core/files/private-files.js';
import type { Secrets } from '../../../core/secrets.js';
import type { Call, Consume } from '../../call.js';
import type { Header, HttpRequest, HttpResponse } from '../../request.js';
import { basicAuthorization } from '../basic-authorization.js';

type SendRequest = <T>(request: HttpRequest, call: Call, consume: Consume<T>) => Promise<T>;

export interface OAuthClient {
  readonly tokenUrl: string;
  readonly clientId?: string;
  readonly secret?: string;
}

export interface TokenRequest extends OAuthClient {
  /** Those without a value are left out. */
  readonly fields: Readonly<Record<string, string | undefined>>;
  /** Where the credential came from, in words. */
  readonly origin: string;
  /** What to try if the server refuses. */
  readonly hint: string;
  /** Called with a refresh token as soon as a response has one. */
  onRefreshToken?(token: string): void;
}

export interface AccessToken {
  readonly value: string;
  readonly renewAt: number;
  readonly refreshToken?: string;
}

export type TokenGrant = (client: TokenClient, request: TokenRequest, call: Call) => Promise<AccessToken>;

/** A token is renewed when this much of its life is left, or a quarter of a short life. */
const RENEWAL_MARGIN_SECONDS = 60;
const MAX_RESPONSE_BYTES = 1024 * 1024;
/** RFC 6749 5.2's `invalid_grant`, and its other spellings, such as `bad_refresh_token`. */
const SPENT_GRANT = /(?:invalid|bad)_(?:grant|refresh_token|(?:verification_)?code)/;

/** A token URL has given no token of any kind under a status of success. */
class ClientRefused extends SqlxError {}

/** Sends requests to token URLs (RFC 6749 3.2), for every grant. */
export class TokenClient {
  /** Token URLs that want the client's secret in the body. */
  readonly #secretInBody = new Set<string>();

  constructor(
    private readonly send: SendRequest,
    private readonly secrets: Secrets,
  ) {}

  async request(request: TokenRequest, served: Call): Promise<AccessToken> {
    const { tokenUrl: home, origin: credentialOrigin, hint } = request;
    const call = { ...served, home, credentialOrigin, onBytes: undefined, cookies: undefined, forToken: true };
    try {
      return await this.#negotiate(request, call);
    } catch (error) {
      if (!(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
      const message = `No OAuth token could be had. ${error.message}`;
      // Any other status would be taken for the API's own.
      if (!isRefusal(error)) throw error.with({ message, status: undefined });
      throw new SqlxError('AUTH', message, { hint, status: error.status });
    }
  }

  /** RFC 6749 2.3.1 has every server accept Basic authentication, but some take the secret only in the body. */
  async #negotiate(request: TokenRequest, call: Call): Promise<AccessToken> {
    const ask = (inBody: boolean): Promise<AccessToken> => {
      const asked = Date.now();
      return this.send(httpRequest(request, inBody), call, (response) => this.#read(response, asked, request));
    };
    if (!request.secret || this.#secretInBody.has(request.tokenUrl)) return ask(true);
    try {
      return await ask(false);
    } catch (error) {
      // A server may take a second use of a refused code or refresh token for theft.
      const isSpent =
        (request.fields.code || request.fields.refresh_token) &&
        error instanceof Error &&
        SPENT_GRANT.test(error.message);
      if (!(isRefusal(error) || error instanceof ClientRefused) || isSpent) throw error;
      const token = await ask(true);
      this.#secretInBody.add(request.tokenUrl);
      return token;
    }
  }

  async #read({ body, url }: HttpResponse, asked: number, request: TokenRequest): Promise<AccessToken> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_RESPONSE_BYTES) break;
    }
    const fields = readFields(new TextDecoder().decode(Buffer.concat(chunks)));
    const [value, refreshToken, error] = ['access_token', 'refresh_token', 'error'].map((name) =>
      typeof fields[name] === 'string' ? fields[name] : '',
    );
    if (refreshToken) {
      this.secrets.add(refreshToken);
      request.onRefreshToken?.(refreshToken);
    }
    if (!value) {
      const reason = error && /^[\w .-]{1,80}$/.test(error) ? `: ${error}` : '';
      const Fault = refreshToken ? SqlxError : ClientRefused;
      throw new Fault('AUTH', `The response from ${new URL(url).host} has no access_token${reason}`, {
        hint: reason ? request.hint : 'Check token_url.',
      });
    }
    this.secrets.add(value);
    const seconds = Number(fields.expires_in) > 0 ? Number(fields.expires_in) : Infinity;
    return { value, refreshToken, renewAt: asked + (seconds - Math.min(RENEWAL_MARGIN_SECONDS, seconds / 4)) * 1000 };
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof SqlxError && [400, 401, 403].includes(error.status ?? 0);
}

function httpRequest({ tokenUrl, clientId = '', secret, fields }: TokenRequest, inBody: boolean): HttpRequest {
  const all = { ...fields, ...(inBody && { client_id: clientId, client_secret: secret }) };
  const form = new URLSearchParams(Object.entries(all).filter((field): field is [string, string] => Boolean(field[1])));
  const headers: Header[] = [['Accept', 'application/json']];
  if (secret && !inBody)
    headers.push(['Authorization', basicAuthorization(encodeURIComponent(clientId), encodeURIComponent(secret))]);
  return { method: 'POST', url: tokenUrl, headers, body: { kind: 'text', text: form.toString() } };
}

/** JSON, or the form encoding that older servers answer in. */
function readFields(text: string): Readonly<Record<string, unknown>> {
  return ifPossible(() => JSON.parse(text)) ?? Object.fromEntries(new URLSearchParams(text));
}
