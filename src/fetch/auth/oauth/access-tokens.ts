import { Renewing } from '../../../core/renewing.js';
import type { AccessToken, TokenClient } from './token-client.js';

export class AccessTokens extends Renewing<AccessToken> {
  constructor(readonly client: TokenClient) {
    super(({ renewAt }) => renewAt <= Date.now());
  }
}
