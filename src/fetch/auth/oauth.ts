import type { EndpointAuth } from '../../config/settings.js';
import { SqlxError } from '../../core/error.js';
import type { Secrets } from '../../core/secrets.js';
import type { Call, Consume } from '../call.js';
import { unlessAborted } from '../limits/pause.js';
import type { Header, HttpReply, HttpRequest } from '../request.js';
import { basicAuthorization, type Credential, identityOf } from './credentials.js';

type OAuth = Extract<EndpointAuth, { kind: 'oauth2' }>;
type Send = <T>(request: HttpRequest, call: Call, consume: Consume<T>) => Promise<T>;

interface Token {
  readonly value: string;
  readonly renewAt: number;
}

interface Grant {
  readonly pending: Promise<Token>;
  token?: Token;
}

/** A token is renewed when this much of its life is left, or a quarter of a short life. */
const RENEWAL_MARGIN_SECONDS = 60;
const MAX_REPLY_BYTES = 1024 * 1024;

/** Access tokens from the client credentials grant (RFC 6749 4.4), kept in memory only. */
export class OAuthTokens {
  readonly #grants = new Map<string, Grant>();
  /** Token URLs that want the client's secret in the body. */
  readonly #secretInBody = new Set<string>();
  readonly #send: Send;
  readonly #secrets: Secrets;

  constructor(send: Send, secrets: Secrets) {
    this.#send = send;
    this.#secrets = secrets;
  }

  /** Requests that need a token at the same time share one request for it. */
  async get(credential: Credential, auth: OAuth, call: Call): Promise<string> {
    const identity = identityOf(credential);
    for (;;) {
      let grant = this.#grants.get(identity);
      if (!grant || (grant.token && grant.token.renewAt <= Date.now())) {
        grant = this.#start(identity, this.#request(credential, auth, call));
      }
      try {
        return (await unlessAborted(grant.pending, call.signal)).value;
      } catch (error) {
        const anotherGaveUp = error instanceof SqlxError && error.code === 'INTERRUPTED' && !call.signal.aborted;
        if (!anotherGaveUp) throw error;
      }
    }
  }

  /** Drops a token that was refused, unless another request has had it renewed already. */
  forget(credential: Credential, refused: string): void {
    const identity = identityOf(credential);
    if (this.#grants.get(identity)?.token?.value === refused) this.#grants.delete(identity);
  }

  #start(identity: string, pending: Promise<Token>): Grant {
    const grant: Grant = { pending };
    this.#grants.set(identity, grant);
    pending.then(
      (token) => Object.assign(grant, { token }),
      () => this.#grants.delete(identity),
    );
    return grant;
  }

  /** RFC 6749 2.3.1 has every server accept Basic authentication, but some take the secret only in the body. */
  async #request({ secret, origin }: Credential, auth: OAuth, served: Call): Promise<Token> {
    const { tokenUrl } = auth;
    const call = { ...served, home: tokenUrl, credentialOrigin: origin, onBytes: undefined, forToken: true };
    const ask = (inBody: boolean): Promise<Token> => {
      const asked = Date.now();
      return this.#send(tokenRequest(auth, secret, inBody), call, (reply) => this.#read(reply, asked));
    };
    const isRefusal = (error: unknown): boolean =>
      error instanceof SqlxError && [400, 401, 403].includes(error.status ?? 0);
    try {
      if (this.#secretInBody.has(tokenUrl)) return await ask(true);
      return await ask(false).catch(async (error: unknown) => {
        if (!isRefusal(error)) throw error;
        const token = await ask(true);
        this.#secretInBody.add(tokenUrl);
        return token;
      });
    } catch (error) {
      if (!(error instanceof SqlxError) || error.code === 'INTERRUPTED') throw error;
      const message = `No OAuth token could be had. ${error.message}`;
      // Any other status would be taken for the API's own.
      if (!isRefusal(error)) throw error.with({ message, status: undefined });
      const hint = `Check client_id and scope, and the secret, which came from ${origin}.`;
      throw new SqlxError('AUTH', message, { hint, status: error.status });
    }
  }

  async #read({ body, url }: HttpReply, asked: number): Promise<Token> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) break;
    }
    const {
      access_token: value,
      expires_in: life,
      error,
    } = readFields(new TextDecoder().decode(Buffer.concat(chunks)));
    if (typeof value !== 'string' || value === '') {
      const reason = typeof error === 'string' && /^[\w .-]{1,80}$/.test(error) ? `: ${error}` : '';
      throw new SqlxError('AUTH', `The reply from ${new URL(url).host} has no access_token${reason}`, {
        hint: 'Check token_url.',
      });
    }
    this.#secrets.add(value);
    const seconds = Number(life) > 0 ? Number(life) : Infinity;
    return { value, renewAt: asked + (seconds - Math.min(RENEWAL_MARGIN_SECONDS, seconds / 4)) * 1000 };
  }
}

function tokenRequest({ tokenUrl, clientId, scope }: OAuth, secret: string, inBody: boolean): HttpRequest {
  const fields = new URLSearchParams({
    grant_type: 'client_credentials',
    ...(scope && { scope }),
    ...(inBody && { client_id: clientId, client_secret: secret }),
  });
  const headers: Header[] = [['Accept', 'application/json']];
  if (!inBody)
    headers.push(['Authorization', basicAuthorization(encodeURIComponent(clientId), encodeURIComponent(secret))]);
  return { method: 'POST', url: tokenUrl, headers, body: { kind: 'text', text: fields.toString() } };
}

/** JSON, or the form encoding that older servers answer in. */
function readFields(text: string): Readonly<Record<string, unknown>> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return Object.fromEntries(new URLSearchParams(text));
  }
}
