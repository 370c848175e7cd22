import { createServer } from 'node:http';

/** A server on the port of a closed one would be answered from that one's cache entries. */
const usedPorts = new Set();

/**
 * A loopback server on a free port that records its requests. `handle(request, response)` sees `request.body` as text,
 * `request.path` and `request.query`; it either ends the response itself, or returns a value to be sent as JSON.
 */
export async function serve(handle, { host = '127.0.0.1', create = createServer, scheme = 'http' } = {}) {
  const requests = [];
  const server = create(async (request, response) => {
    const chunks = [];
    for await (const chunk of request) chunks.push(chunk);
    const url = new URL(request.url, 'http://localhost');
    Object.assign(request, { body: Buffer.concat(chunks).toString(), path: url.pathname, query: url.searchParams });
    requests.push(request);
    const value = await handle(request, response);
    if (value === undefined || value === response) return;
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify(value));
  });
  do {
    if (server.listening) await new Promise((resolve) => server.close(resolve));
    await new Promise((resolve) => server.listen(0, host, resolve));
  } while (usedPorts.has(server.address().port));
  server.unref();
  server.on('connection', (socket) => socket.unref());
  const { port } = server.address();
  usedPorts.add(port);
  return {
    url: `${scheme}://${host}:${port}`,
    port,
    requests,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
