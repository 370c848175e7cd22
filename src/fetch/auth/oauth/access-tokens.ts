import { SqlxError } from '../../../core/error.js';
import type { Call } from '../../call.js';
import { unlessAborted } from '../../limits/pause.js';
import type { AccessToken, TokenClient } from './token-client.js';

/** Asks for an access token under one of OAuth's grants. */
export type TokenGrant = (client: TokenClient, call: Call) => Promise<AccessToken>;

interface Slot {
  readonly pending: Promise<AccessToken>;
  token?: AccessToken;
}

/** Access tokens by identity, kept in memory only. */
export class AccessTokens {
  readonly #slots = new Map<string, Slot>();
  readonly #client: TokenClient;

  constructor(client: TokenClient) {
    this.#client = client;
  }

  /** Requests that need a token at the same time share one request for it. */
  async get(identity: string, grant: TokenGrant, call: Call): Promise<string> {
    for (;;) {
      let slot = this.#slots.get(identity);
      if (!slot || (slot.token && slot.token.renewAt <= Date.now())) {
        slot = this.#start(identity, grant(this.#client, call));
      }
      try {
        return (await unlessAborted(slot.pending, call.signal)).value;
      } catch (error) {
        const anotherGaveUp = error instanceof SqlxError && error.code === 'INTERRUPTED' && !call.signal.aborted;
        if (!anotherGaveUp) throw error;
      }
    }
  }

  /** Drops a token that was refused, unless another request has had it renewed already. */
  forget(identity: string, refused: string): void {
    if (this.#slots.get(identity)?.token?.value === refused) this.#slots.delete(identity);
  }

  /** Resolves when no token request is under way. One that rotates a refresh token outlasts an interrupt. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.#slots.values()].map(({ pending }) => pending));
  }

  #start(identity: string, pending: Promise<AccessToken>): Slot {
    const slot: Slot = { pending };
    this.#slots.set(identity, slot);
    pending.then(
      (token) => Object.assign(slot, { token }),
      () => this.#slots.delete(identity),
    );
    return slot;
  }
}
