import type { Call } from '../call.js';
import type { Header } from '../request.js';
import type { WireRequest } from '../wire/exchange.js';
import type { AccessTokens } from './oauth/access-tokens.js';

/** An endpoint's credentials, with their secrets looked up. Nothing is sent yet: a cache hit needs only the identity. */
export interface Credential {
  /** Where it came from, in words. */
  readonly origin: string;
  /** Differs between any two identities, and outlasts their tokens. It goes into cache keys, so it must never change. */
  readonly identity: readonly unknown[];
  /** What tells apart the people who share that identity, as they may an AWS profile. It changes at each login. */
  readonly person?: readonly string[];
  readonly tokenUrl?: string;
  /** Called for each attempt, just before it is sent. */
  authorize(request: OutgoingRequest, call: Call, tokens: AccessTokens): Authorization | Promise<Authorization>;
}

export type OutgoingRequest = Pick<WireRequest, 'method' | 'url' | 'headers' | 'payload'>;

/** What a credential changes in a request. */
interface Authorization {
  readonly url?: URL;
  /** These replace any of the same names. */
  readonly headers?: readonly Header[];
  /** The values to mask, where the headers are not secret as a whole. */
  readonly secrets?: readonly string[];
  /** Drops a token that the server refused, so that the next attempt gets another. */
  discard?(): void;
}
