import type { Server } from 'node:http';
import type { Socket } from 'node:net';

/** How long a connection over the limit has to send its request, and so to be told why. */
const GRACE_MILLISECONDS = 500;
/** Past this many of those, a connection is simply closed. */
const MOST_EXCESS = 256;

/** Tells the connections that there is room for from those that there is not. */
export class ConnectionLimit {
  readonly #admitted = new Set<Socket>();

  constructor(
    server: Server,
    readonly most: number,
  ) {
    server.maxConnections = most + MOST_EXCESS;
    server.on('connection', (socket: Socket) => {
      socket.on('close', () => this.#admitted.delete(socket));
      if (!this.admits(socket))
        setTimeout(() => this.#admitted.has(socket) || socket.destroy(), GRACE_MILLISECONDS).unref();
    });
  }

  /** Room may have come since it connected. */
  admits(socket: Socket): boolean {
    if (this.#admitted.size < this.most && !socket.destroyed) this.#admitted.add(socket);
    return this.#admitted.has(socket);
  }
}
