import type { Socket } from 'node:net';
import type { buildConnector, Dispatcher } from 'undici';
import build from 'undici/lib/core/connect.js';
import Client from 'undici/lib/dispatcher/client.js';
import { portOf } from '../../config/host-pattern.js';
import { systemCode } from '../../core/error.js';
import { remembered } from '../../core/remembered.js';
import { withPatientCompiler } from './parser-budget.js';
import type { ForwardProxy } from './proxy.js';

/** A signed URL in a Location, or a site's cookies, can pass Node's 16 KB. */
const MAX_HEADER_BYTES = 256 * 1024;

/** A proxy's own answer, such as that to a CONNECT, when it is not success. */
export class ProxyRefusal extends Error {
  constructor(
    readonly status: number,
    readonly challenges?: string,
  ) {
    super(`it answered ${status}`);
  }
}

export interface ClientCertificate {
  /** Differs for any two. */
  readonly id: string;
  readonly file: string;
  /** Fails with the reason if the certificate cannot be used. */
  load(): { cert: string; key: string; passphrase?: string };
}

type Connector = ReturnType<typeof build>;

/** A proxy has a connector of its own, so that it is never shown the origin's client certificate. */
interface Tunnel {
  readonly proxy: ForwardProxy;
  readonly connector: Connector;
}

/** One socket, for one request at a time. Unlike a member of undici's pool, it can be ended while it still connects. */
export class Connection {
  /** A TLS alert that came after the handshake, as TLS 1.3 refuses a client. undici reports only the close after it. */
  alert?: Error;
  readonly #client: Client;
  #socket?: Socket;
  /** The connection to a proxy, until it has become a tunnel. */
  #opening?: Connection;

  constructor(origin: string, connector: Connector, tunnel?: Tunnel, onClosed?: () => void) {
    const direct: buildConnector.connector = (options, callback) => {
      this.#socket = connector(options, (...outcome) =>
        outcome[0] ? callback(...outcome) : withPatientCompiler(() => callback(...outcome)),
      );
      this.#socket.on('error', (error) => {
        if (systemCode(error)?.includes('_ALERT_')) this.alert = error;
      });
    };
    const tunnelled: buildConnector.connector | undefined =
      tunnel &&
      ((options, callback) => {
        this.#opening = new Connection(tunnel.proxy.url.origin, tunnel.connector);
        this.#opening.#tunnelTo(new URL(origin), tunnel.proxy).then(
          (httpSocket) => direct({ ...options, httpSocket }, callback),
          // undici would connect again without end after an error with its code for a closed socket.
          (cause) => callback(new Error('The tunnel failed', { cause }), null),
        );
      });
    const connect = tunnelled ?? direct;
    this.#client = new Client(origin, { connect, headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: MAX_HEADER_BYTES });
    if (onClosed) this.#client.on('disconnect', onClosed);
  }

  /** The socket's own error, such as a reset. */
  get fault(): Error | undefined {
    return this.#socket?.errored ?? undefined;
  }

  dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    this.#client.dispatch(options, handler);
  }

  destroy(): void {
    this.#client.destroy(null, () => {});
    this.#opening?.destroy();
    this.#socket?.destroy();
  }

  #tunnelTo(target: URL, proxy: ForwardProxy): Promise<Socket> {
    const path = `${target.hostname}:${portOf(target)}`;
    const servername = /^[\d.]+$|^\[/.test(proxy.url.hostname) ? undefined : proxy.url.hostname;
    const options = { method: 'CONNECT', path, headers: ['host', path, ...proxy.headers], servername };
    return new Promise((resolve, reject) => {
      this.dispatch(options, {
        onRequestStart: () => {},
        onRequestUpgrade: (_controller, status, headers, socket) => {
          socket.on('error', () => {});
          if (status >= 200 && status < 300) resolve(socket as Socket);
          else reject(new ProxyRefusal(status, headers['proxy-authenticate']?.toString()));
        },
        onResponseError: (_controller, error) => reject(error),
      });
    });
  }
}

export interface Lease {
  readonly connection: Connection;
  /** Only a connection whose response ended is `reusable`. */
  release(reusable: boolean): void;
}

/** Keeps connections open between requests. An idle one does not keep the process alive. */
export class Connections {
  /** By certificate, since a connector resumes its TLS sessions. */
  readonly #connectors = new Map<string | undefined, Connector>();
  readonly #idle = new Map<string, Connection[]>();
  readonly #busy = new Set<Connection>();

  /** Plain HTTP is handed to a proxy as it is; HTTPS goes through a tunnel. */
  lease(url: URL, proxy?: ForwardProxy, certificate?: ClientCertificate): Lease {
    const tunnel = proxy && url.protocol === 'https:' ? { proxy, connector: this.#connector() } : undefined;
    const { origin } = proxy && !tunnel ? proxy.url : url;
    const key = `${origin} ${tunnel?.proxy.url.href} ${certificate?.id}`;
    const connection: Connection =
      this.#idle.get(key)?.pop() ??
      new Connection(origin, this.#connector(certificate), tunnel, () => this.#drop(key, connection));
    this.#busy.add(connection);
    const release = (reusable: boolean): void => {
      if (!this.#busy.delete(connection) || !reusable) connection.destroy();
      else remembered(this.#idle, key, () => []).push(connection);
    };
    return { connection, release };
  }

  close(): void {
    for (const connection of [...this.#busy, ...[...this.#idle.values()].flat()]) connection.destroy();
    this.#busy.clear();
    this.#idle.clear();
  }

  #connector(certificate?: ClientCertificate): Connector {
    return remembered(this.#connectors, certificate?.id, () =>
      build({
        timeout: 0,
        // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
        rejectUnauthorized: true,
        // Node gives up on each of a host's addresses after 250 ms, which a distant host cannot meet.
        autoSelectFamilyAttemptTimeout: 1000,
        ...certificate?.load(),
      }),
    );
  }

  #drop(key: string, closed: Connection): void {
    const open = this.#idle.get(key)?.filter((connection) => connection !== closed) ?? [];
    if (open.length > 0) this.#idle.set(key, open);
    else this.#idle.delete(key);
  }
}
