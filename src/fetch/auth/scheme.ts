import type { Environment } from '../../core/environment.js';
import type { Secrets } from '../../core/secrets.js';
import type { Call } from '../call.js';
import type { Header, Method } from '../request.js';
import type { Payload } from '../wire/payload.js';
import type { AccessTokens } from './oauth/access-tokens.js';

/** One way to authenticate. It looks up the secrets, and sends nothing: a cache hit needs only the identity. */
export type AuthScheme<Auth> = (auth: Auth, lookup: SecretLookup) => Credential;

export interface SecretLookup {
  readonly env: Environment;
  readonly secrets: Secrets;
  /** The endpoint's host pattern. */
  readonly pattern: string;
  /** The endpoint and its file, in words. */
  readonly endpoint: string;
}

/** An endpoint's credentials, with their secrets looked up. */
export interface Credential {
  /** Where it came from, in words. */
  readonly origin: string;
  /** Differs between any two identities, and outlasts their tokens. It goes into cache keys, so it must never change. */
  readonly identity: readonly unknown[];
  readonly tokenUrl?: string;
  /** Called for each attempt, just before it is sent. */
  authorize(request: OutgoingRequest, call: Call, tokens: AccessTokens): Authorization | Promise<Authorization>;
}

export interface OutgoingRequest {
  readonly method: Method;
  readonly url: URL;
  readonly headers: readonly Header[];
  readonly payload?: Payload;
}

/** What a credential changes in a request. */
export interface Authorization {
  readonly url?: URL;
  /** These replace any of the same names. */
  readonly headers?: readonly Header[];
  /** The values to mask, where the headers are not secret as a whole. */
  readonly secrets?: readonly string[];
  /** Drops a token that the server refused, so that the next attempt gets another. */
  discard?(): void;
}
