import { join } from 'node:path';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const HOUR = 3_600_000;

const orders = range(40).map((id) => ({
  id,
  status: id % 10 === 0 ? 'open' : id % 3 === 0 ? 'sent' : 'paid',
  total: (id * 7) % 11,
  customer_id: id % 8 === 0 ? null : (id % 5) + 1,
  parent_id: id > 5 ? id - 5 : null,
  created_at: new Date(Date.parse('2024-03-01T01:00:00Z') + id * 23 * HOUR).toISOString(),
  ship: { country: id % 4 === 0 ? 'NO' : 'SE' },
}));
const lines = orders.flatMap(({ id }) =>
  range(id % 3).map((n) => ({ order_id: id, n, sku: `s${(id + n) % 4}`, status: n === 1 ? 'open' : 'held' })),
);
const notes = lines.map(({ order_id, n }) => ({ order_id, n, text: `${order_id}.${n}` }));
const customers = range(25).map((id) => ({ id, vip: id % 2 === 0, name: `c${id}` }));

export const DATA = { orders, lines, notes, customers };

export const SHOP = `
-- Every order, open or not.
CREATE WEB TABLE orders AS (
  URL '\${API}/orders'
  WHEN id = ? SEND (url = '\${API}/orders/{}')
  WHEN id >= ? SEND (param = 'after_id')
  WHEN status = ? SEND (param = 'status')
  WHEN ship.country = ? SEND (header = 'X-Country')
  WHEN created_at >= ? SEND (param = 'after', format = '%Y-%m-%d')
  WHEN created_at < ? SEND (param = 'before', format = '%Y-%m')
);

CREATE WEB TABLE lines AS (
  URL '\${API}/orders/\${order_id}/lines'
  KEYS (order_id BIGINT) IN (SELECT id FROM orders)
  PAGINATE OFF
  WHEN sku = ? SEND (param = 'sku')
);

CREATE WEB TABLE notes AS (
  URL '\${API}/orders/\${order_id}/lines/\${n}/notes'
  KEYS (order_id BIGINT, n BIGINT) IN (SELECT order_id, n FROM lines)
  PAGINATE OFF
);

-- The API ignores the filter on name.
CREATE WEB TABLE customers AS (
  URL '\${API}/customers'
  WHEN id = ? SEND (url = '/customers/{}')
  WHEN vip = ? SEND (param = 'vip')
  WHEN name = ? SEND (param = 'name')
);
`;

/** Ten records to a page. Its bounds are exclusive, and its days are those of a zone ten hours behind UTC. */
export function shopApi(data = DATA) {
  return serve(({ path, query, headers }, response) => {
    const [, table, id, child, n, grandchild] = path.split('/');
    const passes = (name, test) => !query.has(name) || test(query.get(name));
    const day = (order) => new Date(Date.parse(order.created_at) - 10 * HOUR).toISOString();
    const record = data[table]?.find((each) => String(each.id) === id);
    if (!data[table] || (id !== undefined && !record)) return answer(response, 404);
    if (grandchild)
      return data.notes
        .filter((note) => note.order_id === record.id && `${note.n}` === n)
        .map(({ text }) => ({ text }));
    if (child)
      return data.lines
        .filter((line) => line.order_id === record.id && passes('sku', (sku) => line.sku === sku))
        .map(({ order_id, ...line }) => line);
    if (record) return record;
    if (!passes('status', (status) => /^(?:open|sent|paid|none)$/.test(status))) return answer(response, 400);
    const found = data[table].filter(
      (each) =>
        passes('status', (status) => each.status === status) &&
        passes('vip', (vip) => String(each.vip) === vip) &&
        passes('after_id', (after) => each.id > Number(after)) &&
        passes('after', (after) => day(each).slice(0, 10) > after) &&
        passes('before', (before) => day(each).slice(0, 7) < before) &&
        (!headers['x-country'] || each.ship.country === headers['x-country']),
    );
    const at = Number(query.get('cursor')?.slice(1) ?? 0);
    const next = new URLSearchParams(query);
    next.set('cursor', `c${at + 10}`);
    return { data: found.slice(at, at + 10), next: at + 10 < found.length ? `${path}?${next}` : null };
  });
}

/** A project with the shop's file of sources. `asked` gives the requests since it was last called. */
export async function shop(files = {}, data = DATA) {
  const server = await shopApi(data);
  const here = place({ 'sources/shop.sql': SHOP, ...files }, { API: server.url });
  return Object.assign(here, { server, asked: () => server.requests.splice(0).map(({ url }) => url) });
}

const stored = new Map();

/** Gives `work` an engine whose shop is plain tables that hold all the rows. */
export async function withPlainTables(data, work, files = {}) {
  if (!stored.has(data)) stored.set(data, await storeAll(data));
  return place(files).using(async (engine) => {
    await engine.query(`ATTACH '${stored.get(data)}' AS shop (READ_ONLY)`);
    return work(engine);
  });
}

async function storeAll(data) {
  const names = Object.keys(data);
  const here = place(Object.fromEntries(names.map((name) => [`${name}.json`, JSON.stringify(data[name])])));
  const tables = names.map((name) => `CREATE TABLE ${name} AS FROM WEB 'file://${name}.json';`);
  await here.query(tables.join(''), { database: 'shop.duckdb' });
  return join(here.cwd, 'shop.duckdb');
}

/** Rows in an order of their own, for comparing. */
export function sorted(rows) {
  return rows
    .map((row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? Number(value) : value)))
    .sort();
}
