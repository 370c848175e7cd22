// The API that the examples query: public data from vega-datasets, served by json-server.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { load } from 'js-yaml';
import jsonServer from 'json-server';

export const DATA = fileURLToPath(new URL('../node_modules/vega-datasets/data', import.meta.url));
const COLLECTIONS = { flights: 'flights-2k.json', cars: 'cars.json', penguins: 'penguins.json' };

export const DEMO_TOKEN = 'demo-token';
const ORDERS = 1200;
const HOUR = 3_600_000;
const SKUS = ['mug', 'pen', 'tea'];
const DOCUMENT = readFileSync(new URL('demo-openapi.yaml', import.meta.url), 'utf8');

/** The shop that demo-openapi.yaml describes. POST /orders/changes moves it on. */
function serveOrders(app) {
  const spell = (time) => `${new Date(time).toISOString().slice(0, 19)}Z`;
  const order = (id, time) => ({
    id,
    customer: ['Ada', 'Grace', 'Linus', 'Edsger', 'Barbara', 'Donald', 'Margaret'][id % 7],
    status: id % 5 === 0 || id > ORDERS ? 'open' : 'shipped',
    total: (500 + ((id * 7919) % 20_000)) / 100,
    deleted: false,
    created_at: spell(time),
    updated_at: spell(time),
  });
  const orders = Array.from({ length: ORDERS }, (_, index) => order(index + 1, Date.UTC(2025, 0, 1) + index * HOUR));

  app.use('/orders', (request, response, next) => {
    if (request.headers.authorization === `Bearer ${DEMO_TOKEN}`) next();
    else response.status(401).set('www-authenticate', 'Bearer').json({ error: 'Send Authorization: Bearer TOKEN' });
  });
  app.get('/orders', ({ query }, response) => {
    const since = query.updated_since === undefined ? -Infinity : Date.parse(query.updated_since);
    const createdAfter = query.created_after === undefined ? -Infinity : Date.parse(query.created_after);
    const [after, limit] = [Number(query.cursor ?? 0), Math.min(Number(query.limit ?? 100), 500)];
    if (Number.isNaN(since + createdAfter + after) || !(limit >= 1)) {
      response.status(400).json({ error: 'Times are in ISO 8601, and cursor and limit are numbers' });
      return;
    }
    const left = orders
      .filter(({ id, updated_at }) => id > after && Date.parse(updated_at) >= since)
      .filter(({ created_at }) => Date.parse(created_at) > createdAfter)
      .filter(({ status }) => status === (query.status ?? status))
      // This parameter is named like a column, and takes other values. It shows what `sqlx check` is for.
      .filter(({ customer }) => query.customer === undefined || query.customer === customer.toLowerCase())
      // Only a client that asks for changes is told of deletions.
      .filter(({ deleted }) => !deleted || since > -Infinity);
    const data = left.slice(0, limit);
    response.json({ data, next_cursor: left.length > data.length ? String(data.at(-1).id) : null });
  });
  const ofOrder = (answer) => (request, response) => {
    const found = orders.find(({ id, deleted }) => String(id) === request.params.id && !deleted);
    if (found) response.json(answer(found));
    else response.status(404).json({ error: 'There is no such order' });
  };
  const lines = ({ id }) =>
    SKUS.slice(0, 1 + (id % 3)).map((sku, index) => ({ line: index + 1, sku, quantity: 1 + ((id + index) % 4) }));
  app.get(
    '/orders/:id',
    ofOrder((found) => found),
  );
  app.get('/orders/:id/lines', ofOrder(lines));
  app.get('/openapi.json', (_, response) => response.json(load(DOCUMENT)));
  app.post('/orders/changes', (_, response) => {
    const now = Date.now();
    const [cancelled, ...shipped] = orders.filter(({ status, deleted }) => status === 'open' && !deleted).slice(0, 3);
    Object.assign(cancelled, { deleted: true, updated_at: spell(now) });
    for (const each of shipped) Object.assign(each, { status: 'shipped', updated_at: spell(now) });
    for (let count = 0; count < 3; count++) orders.push(order(orders.length + 1, now));
    response.json({ new: 3, changed: shipped.length, removed: 1 });
  });
}

/** Serves /flights, /cars and /penguins as a REST API, the shop, and every file under /data, on loopback. */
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
