import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { portOf } from '../../../config/host-pattern.js';
import { messageOf, SqlxError, systemCode } from '../../../core/error.js';
import { unlessAborted } from '../../limits/pause.js';

const PATIENCE_MINUTES = 10;

/**
 * Runs the loopback server to which the browser brings the authorization server's answer (RFC 8252 7.3), at
 * `redirectUri` or else on a free port. It gives the parameters of the first request that has the right `state`.
 */
export async function awaitRedirect(
  { state, redirectUri, signal }: { state: string; redirectUri?: string; signal: AbortSignal },
  onListening: (uri: string) => void,
): Promise<URLSearchParams> {
  const url = new URL(redirectUri ?? 'http://127.0.0.1:0/callback');
  const server = createServer();
  const answered = new Promise<URLSearchParams>((resolve) => {
    server.on('request', (request, response) => {
      const parameters = new URLSearchParams(request.url?.replace(/^[^?]*/, ''));
      response.setHeader('content-type', 'text/plain; charset=utf-8').setHeader('connection', 'close');
      // Any page that the browser has open can send a request here.
      if (parameters.get('state') !== state) response.writeHead(400).end('This is not the login that sqlx awaits.\n');
      else response.end('sqlx has the answer. You can close this page.\n').on('close', () => resolve(parameters));
    });
  });
  const address = url.hostname === 'localhost' ? '127.0.0.1' : url.hostname.replace(/[[\]]/g, '');
  await once(server.listen(Number(portOf(url)), address), 'listening').catch((error: unknown) => {
    const reason = systemCode(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new SqlxError('CONFIG', `Cannot listen at ${url.host}: ${reason}`, { hint: 'Check redirect_uri.' });
  });
  const chosen = Object.assign(new URL(url), { port: (server.address() as AddressInfo).port });
  // Servers compare it letter by letter with the one that was registered.
  onListening(redirectUri && url.port !== '0' ? redirectUri : chosen.href);
  const waited = Promise.race([answered, setTimeout(PATIENCE_MINUTES * 60_000, undefined, { ref: false })]);
  const answer = await unlessAborted(waited, signal).finally(() => server.close().closeAllConnections());
  if (answer) return answer;
  throw new SqlxError('AUTH', `No answer came from the browser in ${PATIENCE_MINUTES} minutes`);
}
