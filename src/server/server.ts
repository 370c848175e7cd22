import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, SqlxError } from '../core/error.js';
import { fileFault } from '../core/files/text-file.js';
import { Reporter } from '../engine/report/reporter.js';
import { ConnectionLimit } from './connection-limit.js';
import { sendError, sendRefusal } from './http-response.js';
import { Queries, type QueriesOptions } from './queries.js';
import { route } from './routes.js';
import { ServerToken } from './token.js';

interface ServerOptions extends QueriesOptions {
  readonly host: string;
  /** 0 for any that is free. */
  readonly port: number;
}

/** For a request to arrive. Its answer may take any time. */
const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 1000 };
/** How long the rest of a refused body is read and dropped. Closing at once could cost the client the refusal. */
const LINGER_MILLISECONDS = 2000;

/** The HTTP front on `Queries`. */
export class QueryServer {
  readonly token: ServerToken;
  readonly #http: Server = createServer({ ...TIMEOUTS, keepAlive: true, keepAliveInitialDelay: 30_000 });
  readonly #queries: Queries;
  readonly #limit: ConnectionLimit;
  readonly #reporter = new Reporter();
  readonly #running = new Map<IncomingMessage, Promise<unknown>>();
  #isClosing = false;

  constructor(readonly options: ServerOptions) {
    this.token = new ServerToken(options.env);
    this.#queries = new Queries(options);
    this.#limit = new ConnectionLimit(this.#http, options.loaded.settings.cache.server.maxConnections);
    for (const secret of options.loaded.secrets) this.#reporter.secrets.add(secret);
    this.#http.on('request', this.#accept).on('checkContinue', this.#accept);
  }

  static async start(options: ServerOptions): Promise<QueryServer> {
    const server = new QueryServer(options);
    try {
      await server.#listen();
      server.token.publish(server.address.port);
      return server;
    } catch (error) {
      await server.close();
      throw error;
    }
  }

  get address(): AddressInfo {
    return this.#http.address() as AddressInfo;
  }

  /** Takes no more queries, and lets those that are running finish. False if DuckDB is stuck in one. */
  async close(): Promise<boolean> {
    this.#isClosing = true;
    this.token.withdraw();
    this.#http.close();
    while (this.#running.size > 0) await Promise.all(this.#running.values());
    this.#http.closeAllConnections();
    return this.#queries.close();
  }

  /** Cancels every query, by hanging up on its client. */
  cancel(): void {
    for (const { socket } of this.#running.keys()) if (!socket.destroyed) socket.resetAndDestroy();
  }

  async #listen(): Promise<void> {
    const { host, port, notify } = this.options;
    await once(this.#http.listen(port, host), 'listening').catch((error: unknown) => {
      throw new SqlxError('USAGE', `Cannot listen on ${host}:${port}: ${fileFault(error)}`, {
        hint: 'Choose another with --host or --port. --port 0 takes any that is free.',
      });
    });
    this.#http.on('error', (error) => notify({ level: 'warning', message: `Cannot accept: ${messageOf(error)}` }));
  }

  readonly #accept = (request: IncomingMessage, response: ServerResponse): void => {
    const { socket } = request;
    const stopper = new AbortController();
    // A request that waits behind another on its connection hears nothing from its own response.
    const ended = new Promise<void>((resolve) => {
      const end = (): void => {
        socket.off('close', end);
        if (!response.writableFinished) stopper.abort();
        if (!request.complete) setTimeout(() => request.complete || socket.destroy(), LINGER_MILLISECONDS).unref();
        resolve();
      };
      socket.on('close', end);
      response.on('finish', end);
    });
    const answered = this.#answer(request, response, stopper.signal);
    this.#running.set(
      request,
      Promise.all([answered, ended]).then(() => this.#running.delete(request)),
    );
  };

  async #answer(request: IncomingMessage, response: ServerResponse, signal: AbortSignal): Promise<void> {
    response.setHeader('Cache-Control', 'no-store');
    // Pipelined requests would run at once, and so get round the limit.
    if (this.#isClosing || !this.#limit.admits(request.socket) || !response.socket) {
      response.setHeader('Connection', 'close').setHeader('Retry-After', '1');
      const reason = this.#isClosing ? 'is stopping' : `has no room: max_connections is ${this.#limit.most}`;
      return sendRefusal(response, 'BUSY', `The server ${reason}`);
    }
    try {
      await route({ request, response, signal }, this.token, this.#queries);
    } catch (cause) {
      const error = this.#reporter.error(cause);
      if (error.code === 'INTERNAL') this.options.notify({ level: 'warning', message: error.message });
      if (!response.writableEnded) sendError(response, error);
    }
  }
}
