import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { portOf } from '../../../config/host-pattern.js';
import { messageOf, SqlxError, systemCode } from '../../../core/error.js';

/** The loopback server to which the browser brings the authorization server's answer (RFC 8252 7.3). */
interface RedirectListener {
  readonly uri: string;
  /** The parameters of the first request that has the right `state`. */
  readonly answer: Promise<URLSearchParams>;
  close(): void;
}

/** Listens at `redirectUri`, or else on a free port. */
export async function listenForRedirect(state: string, redirectUri?: string): Promise<RedirectListener> {
  const url = new URL(redirectUri ?? 'http://127.0.0.1:0/callback');
  const server = createServer();
  const answer = new Promise<URLSearchParams>((resolve) => {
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
  return {
    // Servers compare it letter by letter with the one that was registered.
    uri: redirectUri && url.port !== '0' ? redirectUri : chosen.href,
    answer,
    close: () => server.close().closeAllConnections(),
  };
}
