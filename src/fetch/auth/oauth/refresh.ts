import type { Login, SavedLogin } from './saved-login.js';
import type { TokenGrant } from './token-client.js';

/** How long an interrupt waits for a response that may hold the only live refresh token. */
const GRACE_MILLISECONDS = 5000;

/**
 * Spends the latest refresh token, and saves its successor before the access token is used. Servers revoke a login whose
 * old token is spent again (RFC 9700 4.14), so the lock is held from reading the one to saving the other.
 */
export function refreshGrant(saved: SavedLogin, readLatest: () => Login): TokenGrant {
  return (client, request, call) =>
    saved.update(call.signal, (save) => {
      const login = readLatest();
      const fields = { ...request.fields, grant_type: 'refresh_token', refresh_token: login.refreshToken };
      const onRefreshToken = (refreshToken: string): void => {
        if (refreshToken !== login.refreshToken) save({ ...login, refreshToken });
      };
      const delayed = new AbortController();
      const abortSoon = (): void => void setTimeout(() => delayed.abort(), GRACE_MILLISECONDS).unref();
      call.signal.addEventListener('abort', abortSoon);
      const asking = client.request({ ...request, fields, onRefreshToken }, { ...call, signal: delayed.signal });
      return asking.finally(() => call.signal.removeEventListener('abort', abortSoon));
    });
}
