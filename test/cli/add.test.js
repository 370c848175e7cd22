import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const [INTEGER, STRING] = [{ type: 'integer' }, { type: 'string' }];
const object = (properties) => ({ type: 'object', properties });
const listOf = (items) => ({ type: 'array', items });
const inQuery = (name, schema = STRING, more = {}) => ({ name, in: 'query', schema, ...more });
const get = (schema, parameters = [], more = {}) => ({
  get: { parameters, responses: { 200: { content: { 'application/json': { schema } } } }, ...more },
});
const document = (paths, more = {}) => ({
  openapi: '3.0.3',
  info: { title: 'Shop', version: '1' },
  servers: [{ url: 'https://api.shop.example/v1' }],
  paths,
  ...more,
});
const ORDER = object({ id: INTEGER, state: { ...STRING, description: "Open, or it's closed." } });
const ORDERS = Array.from({ length: 23 }, (_, index) => ({ id: index + 1, state: index % 5 ? 'closed' : 'open' }));
const SHOP = {
  '/orders': get(listOf(ORDER), [
    inQuery('state', { enum: ['open', 'closed', 'all'], default: 'open' }),
    inQuery('skip', { ...INTEGER, default: 0 }),
    inQuery('limit', { ...INTEGER, default: 3, maximum: 10 }),
  ]),
  '/orders/{id}': get(ORDER),
  '/orders/{id}/lines': get(listOf(object({ id: INTEGER }))),
};

/** A user who may contact loopback only. `add` imports a document from a file. */
function importer(files = {}) {
  const me = user({ 'web.toml': '[security]\nallowed_domains = ["127.0.0.1"]\n', ...files });
  const file = () => readFileSync(join(me.cwd, 'sources', 'shop.sql'), 'utf8');
  async function add(content, ...args) {
    me.write({ 'api.doc': typeof content === 'string' ? content : JSON.stringify(content) });
    return me.sqlx(['add', 'shop', 'api.doc', ...args]);
  }
  async function tables() {
    const { code, stdout, stderr } = await me.sqlx(['tables', '-f', 'json']);
    assert.is(code, 0, stderr);
    return Object.fromEntries(JSON.parse(stdout).map((table) => [table.name.slice('shop.'.length), table]));
  }
  const declaration = (name) => new RegExp(`CREATE WEB TABLE ${name} AS .*?^\\);`, 'ms').exec(file())[0];
  return { ...me, add, file, tables, declaration };
}

test("a server's own document gives whole tables, joined and looked up, with nothing edited", async () => {
  const server = await serve(({ path, query }) => {
    const [, id, lines] = /^\/orders\/(\d+)(\/lines)?$/.exec(path) ?? [];
    if (id) return lines ? [{ id: id * 100 }] : ORDERS[id - 1];
    if (path !== '/orders') return document(SHOP, { servers: [] });
    const [state, skip] = [query.get('state') ?? 'open', Number(query.get('skip'))];
    return ORDERS.filter((order) => [order.state, 'all'].includes(state)).slice(
      skip,
      skip + Number(query.get('limit')),
    );
  });
  const me = importer();
  assert.match((await me.sqlx(['probe', `${server.url}/spec`])).stderr, 'sqlx add');
  const added = await me.sqlx(['add', 'shop', `${server.url}/spec`]);
  assert.equal([added.code, added.stdout], [0, '']);
  const sent = () => server.requests.splice(0).map(({ url }) => url);
  sent();

  const { rows: columns } = await me.query('DESCRIBE shop.orders');
  assert.equal([columns[1].column_name, columns[1].description, sent()], ['state', "Open, or it's closed.", []]);
  assert.equal((await me.query('FROM shop.orders WHERE id = 7')).rows, [ORDERS[6]]);
  assert.equal(sent(), ['/orders/7']);
  assert.equal((await me.query('FROM shop.orders')).rows, ORDERS);
  assert.match(sent()[0], 'state=all&limit=10');
  const { rows } = await me.query('SELECT order_id, id FROM shop.order_lines ORDER BY ALL');
  assert.equal(
    rows,
    ORDERS.map(({ id }) => ({ order_id: id, id: id * 100 })),
  );
});

test("a document's paging is a hint, so a table is whole where the server differs", async () => {
  const page = (start, size) => ORDERS.slice(start, start + size);
  const cases = {
    odd_size: [[inQuery('pageNo', INTEGER)], (query) => page((query.pageNo ?? 1) * 7 - 7, 7)],
    from_zero: [[inQuery('page', { ...INTEGER, minimum: 1 })], (query) => page((query.page ?? 0) * 7, 7)],
    ignored: [[inQuery('page', { ...INTEGER, default: 1 })], () => ORDERS],
    capped: [
      [inQuery('skip', INTEGER), inQuery('limit', { ...INTEGER, maximum: 100 })],
      (query) => page(Number(query.skip ?? 0), 10),
    ],
    by_key: [[inQuery('since_id', INTEGER)], (query) => page(Number(query.since_id ?? 0), 7)],
  };
  const server = await serve(({ path, query }) => cases[path.slice(1)][1](Object.fromEntries(query)));
  const me = importer();
  const paths = Object.entries(cases).map(([name, [parameters]]) => [`/${name}`, get(listOf(ORDER), parameters)]);
  await me.add(document(Object.fromEntries(paths)), '--url', server.url);
  for (const name of Object.keys(cases))
    assert.equal((await me.query(`FROM shop.${name}`, ['--strict'])).rows, ORDERS, name);
});

test('a record that has no id is not taken for an envelope, if a list is made of such records', async () => {
  const pod = { kind: 'Pod', metadata: { name: 'a' }, spec: { image: 'x' }, status: { phase: 'Running' } };
  const server = await serve(() => pod);
  const schemas = { Pod: object({ kind: STRING, metadata: object({}), spec: object({}), status: object({}) }) };
  const reference = { $ref: '#/components/schemas/Pod' };
  const paths = { '/pods': get(listOf(reference)), '/pods/{name}': get(reference), '/recent': get(reference) };
  const me = importer();
  await me.add(document(paths, { components: { schemas } }), '--url', server.url);
  const { stdout } = await me.sqlx([
    '-q',
    "SELECT status.phase, spec.image FROM shop.pods_by_name WHERE pod_name = 'a'",
  ]);
  assert.is(stdout, 'phase,image\nRunning,x\n');
  assert.not.match(me.declaration('recent'), 'JSON_PATH');
});

test('a child takes its last key from a parent that needs keys too, and names the defaults of that parent', async () => {
  const server = await serve(({ path }) => (path.endsWith('/lines') ? [{ path }] : [{ id: 1 }, { id: 2 }]));
  const paths = {
    '/shops/{shop}/orders': get(listOf(ORDER), [inQuery('state', { enum: ['open', 'closed'], default: 'open' })]),
    '/shops/{shop}/orders/{id}/lines': get(listOf(object({ path: STRING }))),
  };
  const me = importer();
  await me.add(document(paths), '--url', server.url);
  const { stdout } = await me.sqlx(['-q', "SELECT path FROM shop.order_lines WHERE shop = 'n' ORDER BY 1"]);
  assert.is(stdout, 'path\n/shops/n/orders/1/lines\n/shops/n/orders/2/lines\n');
  assert.match((await me.tables()).order_lines.description, 'may hide rows: state = open in shop_orders');
});

test('tables and keys get short names that do not clash, whatever the order of the paths', async () => {
  const named = {
    '/api/v2/repos': ['repos'],
    '/api/v2/repos/{owner}/{name}': ['repos_by_owner_name', 'repo_owner', 'repo_name'],
    '/api/v2/user/repos': ['user_repos'],
    '/api/v2/users/{id}/repos': ['user_repos_by_id', 'user_id'],
    '/api/v2/order': ['order'],
    '/api/v2/2fa-codes.json': ['t2fa_codes'],
    '/api/v2/teams/{teamId}/members/{id}/roles': ['member_roles', 'team_id', 'member_id'],
  };
  const entries = Object.keys(named).map((path) => [path, get(object({ id: INTEGER, owner: STRING }))]);
  for (const paths of [entries, entries.toReversed()]) {
    const me = importer();
    await me.add(document(Object.fromEntries(paths)));
    const found = Object.entries(await me.tables()).map(([name, { keys }]) => [name, ...keys]);
    assert.equal(found.sort(), Object.values(named).sort());
  }
});

test('a parameter becomes a key, a fixed value, a remark or a guess, and a default is never sent', async () => {
  const row = object({ id: INTEGER, city: STRING, created_at: { ...STRING, format: 'date-time' }, limit: INTEGER });
  const cases = [
    [inQuery('q', STRING, { required: true }), /KEYS \(q VARCHAR\)\s+PARAMS \(q = '\$\{q\}'\)/],
    [inQuery('v', { enum: ['2'] }, { required: true }), /PARAMS \(v = 2\)/],
    [inQuery('state', STRING, { description: 'One of open, closed or all.' }), /PARAMS \(state = 'all'\)/],
    [inQuery('side', { enum: ['buy', 'sell', 'both'], default: 'buy' }), /PARAMS \(side = 'both'\)/],
    [inQuery('people', { enum: ['men', 'women', 'both'] }), /^(?!.*PARAMS)/s],
    [inQuery('include_archived', { type: 'boolean' }), /PARAMS \(include_archived = 'true'\)/],
    [inQuery('per_page', INTEGER, { description: 'Results per page (max 100).' }), /PARAMS \(per_page = 100\)/],
    [
      inQuery('createdAfter', { ...STRING, format: 'date' }),
      /-- WHEN created_at >= .*'createdAfter', format = '%Y-%m-%d'/,
    ],
    [inQuery('city', { ...STRING, default: 'Oslo' }), /^(?!.*PARAMS).*-- WHEN city = /s, /city = Oslo/],
    [inQuery('limit', { ...INTEGER, maximum: 900 }), /^(?!.*(?:PARAMS|WHEN))/s],
    [inQuery('api_key', { ...STRING, default: 'example-key' }, { required: true }), /^(?!.*(?:PARAMS|KEYS))/s],
  ];
  const me = importer();
  const paths = cases.map(([parameter], index) => [`/case${index}`, get(listOf(row), [parameter])]);
  const { stdout } = await me.add(document(Object.fromEntries(paths)));
  const tables = await me.tables();
  for (const [index, [, clauses, description = /^(?!.*Oslo)/]] of cases.entries()) {
    assert.match(me.declaration(`case${index}`), clauses);
    assert.match(tables[`case${index}`].description, description);
  }
  assert.match(stdout, 'auth_type = "api_key"\nparam_name = "api_key"');
  assert.not.match(me.file() + stdout, 'example-key');
});

test('Swagger 2 in YAML gives its JSON and CSV, and settings that load', async () => {
  const yaml = `\ufeffswagger: 2.0
host: api.shop.example
basePath: /v1
securityDefinitions: { key: { type: apiKey, in: header, name: X-Key } }
paths:
  /orders: { get: &get { responses: { 200: { description: Orders } } } }
  /report: { get: { <<: *get, produces: [text/csv] } }
  /logo: { get: { <<: *get, produces: [image/png] } }
  /charges: { post: *get }
`.replaceAll('\n', '\r\n');
  const me = importer();
  const { stdout } = await me.add(yaml);
  const urls = Object.values(await me.tables()).map(({ url }) => url);
  assert.equal(urls, ['https://api.shop.example/v1/orders', 'https://api.shop.example/v1/report']);
  me.write({ 'own.toml': stdout });
  assert.match((await me.sqlx(['config', '--config', 'own.toml'])).stdout, /api\.shop\.example.*X-Key/);
});

test("a document's text stays text, and a reference that leads nowhere costs only its detail", async () => {
  const text = "it's ${HOME} @{VAR:X} \x1b[31m */\r); CREATE WEB TABLE x AS (URL 'y');\n-- #! /etc/hosts";
  const server = await serve(() => [{ id: 1 }]);
  const paths = {
    "/a'b/${HOME}/@{x}": get(ORDER),
    '/odd': get(
      listOf(object({ [text]: STRING, 'a"b': { ...STRING, description: text } })),
      [inQuery(text, { enum: ['v'] }, { required: true }), inQuery('kind', { default: text })],
      { summary: text },
    ),
    '/remote': get({ $ref: `${server.url}/schema.json` }),
    '/dangling': get({ $ref: '#/nowhere' }, [{ $ref: '#/nowhere' }, null]),
    '/circular': get({ $ref: '#/components/schemas/Loop' }),
  };
  const components = {
    schemas: { Loop: { allOf: [{ $ref: '#/components/schemas/Loop' }, ORDER] } },
    securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'X-Key', description: text } },
  };
  const me = importer();
  const { stdout, stderr } = await me.add(document(paths, { info: { title: text }, components }), '--url', server.url);
  assert.not.match(stdout + stderr + me.file(), /[\x1b\r]/);
  assert.is(Object.keys(await me.tables()).length, 5);
  assert.is(server.requests.length, 0);
  assert.equal((await me.query('SELECT id FROM shop.odd')).rows, [{ id: 1 }]);
  assert.equal([...server.requests[0].query], [[text, 'v']]);
});

test('run again, it keeps edits and the base URL, adds what is new, and names what is gone', async () => {
  const me = importer();
  const first = { ...SHOP, '/refunds': get(listOf(ORDER)), '/notes': get(listOf(ORDER)) };
  await me.add(document(first), '--url', 'https://test.shop.example');
  const edited = me
    .file()
    .replace(me.declaration('notes'), '')
    .replace('TABLE orders AS (', 'TABLE sales AS ( -- Mine.')
    .replace('FROM orders', 'FROM sales');
  me.write({ 'sources/shop.sql': edited });
  await me.add(document(first));
  assert.is(me.file(), edited);

  const { stderr } = await me.add(
    document({ ...first, '/refunds': undefined, '/orders/{id}/events': get(listOf(ORDER)) }),
  );
  assert.match(stderr, /gone.*: refunds\n.*1 table.*order_events/);
  assert.equal(Object.keys(await me.tables()).sort(), [
    'order_events',
    'order_lines',
    'orders_by_id',
    'refunds',
    'sales',
  ]);
  assert.match(me.declaration('order_events'), /test\.shop\.example.*FROM sales/s);
  await me.add(document(first), '--url', 'https://live.shop.example');
  assert.not.match(me.file(), 'test.shop');
  assert.match(me.file(), '-- Mine.');
});

test('a document with no host lists its tables, and asks for --url', async () => {
  const me = importer();
  assert.match((await me.add(document(SHOP, { servers: [{ url: '/v1' }] }))).stderr, /names no host.*--url/);
  assert.is((await me.tables()).orders.url, '${SHOP_URL}/orders');
  await me.add(document(SHOP, { servers: [{ url: '/v1' }] }), '--url', 'https://shop.example/v1/');
  assert.is((await me.tables()).orders.url, 'https://shop.example/v1/orders');
});

test('what is not a usable document is refused, and nothing is written', async () => {
  const levels = Array.from({ length: 12 }, (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level},`.repeat(9)}]`);
  const me = importer();
  for (const [content, args, message] of [
    [`openapi: 3.0.0\npaths: {}\na0: &a0 text\n${levels.join('\n')}`, [], /expand it past 64/],
    ['{"openapi": "3.0.0", "paths": {', [], /cannot be read as JSON or YAML/],
    [{ swaggerVersion: '1.2', apis: [] }, [], /neither Swagger 2 nor OpenAPI 3/],
    [{ orders: [] }, [], /not an OpenAPI document/],
    [document(SHOP), ['--url', 'https://ann:secret@shop.example'], /no user, password/],
  ]) {
    const { code, stderr } = await me.add(content, ...args);
    assert.is(code, 2);
    assert.match(stderr, message);
  }
  assert.is((await me.sqlx(['add', '../shop', 'api.doc'])).code, 2);
  assert.not.ok(existsSync(join(me.cwd, 'sources')));
});

test('a URL or a curl command adds one table, without its secret', async () => {
  const server = await serve(({ query }) => {
    const start = (Number(query.get('page') ?? 1) - 1) * 10;
    return { total: 23, orders: ORDERS.slice(start, start + 10) };
  });
  const me = importer();
  const add = (...args) => me.sqlx(['add', ...args]);
  await add('shop', 'curl', '-H', 'Authorization: Bearer hunter2-0123456789', `${server.url}/orders`);
  assert.not.match(me.file(), 'hunter2');
  assert.equal((await me.query('FROM shop.orders', [], { env: { API_TOKEN: 'another-token' } })).rows, ORDERS);
  assert.is(server.requests.at(-1).headers.authorization, 'Bearer another-token');

  me.write({ 'sources/shop.sql': me.file().replace(');', ') -- No semicolon; a comment') });
  assert.match((await add('shop', `${server.url}/orders`)).stderr, 'already has shop.orders');
  assert.match((await add('shop', `${server.url}/v2/orders`)).stderr, 'sqlx add shop.TABLE');
  await add('shop.newer', `${server.url}/v2/orders`, '-H', 'X-Region: north');
  assert.equal(Object.keys(await me.tables()).sort(), ['newer', 'orders']);
  assert.match(me.declaration('newer'), "X-Region = 'north'");
  assert.is((await add('shop', 'curl', '-XDELETE', `${server.url}/all`)).code, 2);
  assert.ok(server.requests.every(({ method }) => method === 'GET'));
});

test('sqlx URL takes headers, and a query that names its table', async () => {
  const server = await serve(({ headers }, response) =>
    headers['x-key'] === "it's: 0123456789" ? { data: ORDERS } : response.writeHead(401).end(`Not ${headers['x-key']}`),
  );
  const me = user({ 'orders.csv': 'state\nlocal\n' });
  const ask = (...args) => me.sqlx([`${server.url}/v1/orders`, ...args]);
  const query = "WITH o AS (FROM orders WHERE state = 'open') SELECT count(*) AS n FROM o";
  assert.is((await ask('-H', "X-Key: it's: 0123456789", '-H', 'Accept: */*', '-q', query)).stdout, 'n\n5\n');
  assert.is((await ask('-H', "X-Key: it's: 0123456789")).stdout.split('\n').length, 25);
  for (const [args, code, message] of [
    [['-H', 'X-Key: wrong-0123456789'], 3, /401/],
    [['-H', 'wrong-0123456789'], 2, /a name, a colon and a value/],
    [['-q', 'FROM t'], 2, /table is named orders/],
  ]) {
    const failed = await ask(...args);
    assert.is(failed.code, code);
    assert.match(failed.stderr, message);
    assert.not.match(failed.stderr, 'wrong-0123456789');
  }
});

test.run();
