import { createServer, request as send } from 'node:http';
import { connect } from 'node:net';

/** A forward proxy that reaches only 127.0.0.1, whatever host it is asked for. `login` is `user:password`. */
export async function forwardProxy({ login } = {}) {
  const requests = [];
  const admits = (request) => {
    requests.push(request);
    return !login || request.headers['proxy-authorization'] === `Basic ${Buffer.from(login).toString('base64')}`;
  };
  const server = createServer((request, response) => {
    if (!admits(request)) return response.writeHead(407).end();
    const { port, pathname, search } = new URL(request.url);
    const { 'proxy-authorization': _, ...headers } = request.headers;
    const onward = send({
      host: '127.0.0.1',
      port,
      path: pathname + search,
      method: request.method,
      headers,
      agent: false,
    });
    onward.on('response', (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    onward.on('error', () => response.writeHead(502).end());
    request.pipe(onward);
  });
  server.on('connect', (request, socket) => {
    socket.on('error', () => {});
    if (!admits(request)) return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    const onward = connect(Number(request.url.split(':').at(-1)), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    onward.unref().on('error', () => socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n'));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  server.unref().on('connection', (socket) => socket.unref());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
