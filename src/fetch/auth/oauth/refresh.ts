import type { Call } from '../../call.js';
import type { Login, SavedLogin } from './saved-login.js';
import type { AccessToken, TokenClient, TokenRequest } from './token-client.js';

/** How long an interrupt waits for a response that may hold the only live refresh token. */
const GRACE_MILLISECONDS = 5000;

/**
 * Spends the latest refresh token, and saves its successor before the access token is used. Servers revoke a login whose
 * old token is spent again (RFC 9700 4.14), so the lock is held from reading the one to saving the other.
 */
export function refresh(
  saved: SavedLogin,
  readLatest: () => Login,
  request: TokenRequest,
  client: TokenClient,
  call: Call,
): Promise<AccessToken> {
  const spend = async (save: (login: Login) => void): Promise<AccessToken> => {
    const login = readLatest();
    const fields = { ...request.fields, grant_type: 'refresh_token', refresh_token: login.refreshToken };
    const onRefreshToken = (refreshToken: string): void => {
      if (refreshToken !== login.refreshToken) save({ ...login, refreshToken });
    };
    const delayed = new AbortController();
    const abortSoon = (): void => void setTimeout(() => delayed.abort(), GRACE_MILLISECONDS).unref();
    call.signal.addEventListener('abort', abortSoon);
    try {
      return await client.request({ ...request, fields, onRefreshToken }, { ...call, signal: delayed.signal });
    } finally {
      call.signal.removeEventListener('abort', abortSoon);
    }
  };
  return saved.locked(call.signal, () => saved.withRoom(spend));
}
