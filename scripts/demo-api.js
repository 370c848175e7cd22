// The API that the examples query: public data from vega-datasets, served by json-server.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import jsonServer from 'json-server';

export const DATA = fileURLToPath(new URL('../node_modules/vega-datasets/data', import.meta.url));
const COLLECTIONS = { flights: 'flights-2k.json', cars: 'cars.json', penguins: 'penguins.json' };

export const DEMO_TOKEN = 'demo-token';
const ORDERS = 1200;
const HOUR = 3_600_000;

/** A shop's orders, behind a bearer token, in pages, with `updated_since`. POST /orders/changes moves the shop on. */
function serveOrders(app) {
  const spell = (time) => `${new Date(time).toISOString().slice(0, 19)}Z`;
  const order = (id, time) => ({
    id,
    customer: ['Ada', 'Grace', 'Linus', 'Edsger', 'Barbara', 'Donald', 'Margaret'][id % 7],
    status: id % 5 === 0 || id > ORDERS ? 'open' : 'shipped',
    total: (500 + ((id * 7919) % 20_000)) / 100,
    deleted: false,
    updated_at: spell(time),
  });
  const orders = Array.from({ length: ORDERS }, (_, index) => order(index + 1, Date.UTC(2025, 0, 1) + index * HOUR));

  app.use('/orders', (request, response, next) => {
    if (request.headers.authorization === `Bearer ${DEMO_TOKEN}`) next();
    else response.status(401).set('www-authenticate', 'Bearer').json({ error: 'Send Authorization: Bearer TOKEN' });
  });
  app.get('/orders', ({ query }, response) => {
    const since = query.updated_since === undefined ? -Infinity : Date.parse(query.updated_since);
    const [after, limit] = [Number(query.cursor ?? 0), Math.min(Number(query.limit ?? 100), 500)];
    if (Number.isNaN(since + after) || !(limit >= 1)) {
      response.status(400).json({ error: 'updated_since is an ISO 8601 time, and cursor and limit are numbers' });
      return;
    }
    // Only a client that asks for changes is told of deletions.
    const left = orders.filter(
      ({ id, deleted, updated_at }) => id > after && Date.parse(updated_at) >= since && (!deleted || since > -Infinity),
    );
    const data = left.slice(0, limit);
    response.json({ data, next_cursor: left.length > data.length ? String(data.at(-1).id) : null });
  });
  app.post('/orders/changes', (_, response) => {
    const now = Date.now();
    const [cancelled, ...shipped] = orders.filter(({ status, deleted }) => status === 'open' && !deleted).slice(0, 3);
    Object.assign(cancelled, { deleted: true, updated_at: spell(now) });
    for (const each of shipped) Object.assign(each, { status: 'shipped', updated_at: spell(now) });
    for (let count = 0; count < 3; count++) orders.push(order(orders.length + 1, now));
    response.json({ new: 3, changed: shipped.length, removed: 1 });
  });
}

/** Serves /flights, /cars and /penguins as a REST API, /orders, and every file under /data, on loopback. */
export async function startDemoApi(port = 0) {
  const numbered = (file) =>
    JSON.parse(readFileSync(join(DATA, file), 'utf8')).map((row, index) => ({ id: index + 1, ...row }));
  const collections = Object.fromEntries(Object.entries(COLLECTIONS).map(([name, file]) => [name, numbered(file)]));
  const app = jsonServer.create();
  app.use('/data', jsonServer.defaults({ static: DATA, logger: false, readOnly: true }));
  serveOrders(app);
  app.use(jsonServer.router(collections));
  const server = await new Promise((resolve, reject) => {
    const listening = app.listen(port, '127.0.0.1', () => resolve(listening)).on('error', reject);
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
