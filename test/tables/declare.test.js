import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';
import { serve } from '../support/server.js';
import { SHOP, shop, shopApi } from './support.js';

const table = (name, clauses) => `CREATE WEB TABLE ${name} AS (${clauses});\n`;
const echo = () => serve(({ url, headers }) => [{ url, key: headers.authorization ?? null }]);

test('a declaration sends nothing, lasts for its engine, and can be replaced', async () => {
  const api = await echo();
  await place({}, { API: api.url }).using(async (engine) => {
    await engine.query(table('t', "URL '${API}/a'") + table('unused', "URL '${NOT_SET}/b'"));
    assert.is(api.requests.length, 0);
    assert.equal(await engine.query('SELECT url FROM t'), [{ url: '/a' }]);
    assert.equal(await engine.query("WITH t AS (SELECT 'cte' AS url) FROM t"), [{ url: 'cte' }]);
    assert.match(await engine.query(table('T', "URL '${API}/b'")).catch(String), 'T is declared already');
    await engine.query("CREATE OR REPLACE WEB TABLE t AS (URL '${API}/b'); CREATE VIEW v AS SELECT url FROM t");
    assert.equal(await engine.query('TABLE v'), [{ url: '/b' }]);
    assert.match(await engine.query("FROM query_table('v')").catch(String), 'v reads web tables');
    assert.match(await engine.query('FROM unused').catch(String), 'NOT_SET is not set');
  });
});

for (const [text, message, at] of [
  [table('t', "URL 'http://x.example/${a}' KEYS (a, b)"), 'No clause uses the key b', 'KEYS'],
  [table('t', "URL 'http://${a}.example/' KEYS (a)"), 'must stand in the path', '${a}'],
  [table('t', "URL 'http://x.example${a}' KEYS (a)"), 'must stand in the path', '${a}'],
  [table('t', "URL 'http://x.example/' FORM_FILE 'f' 'in/${a}' KEYS (a)"), 'cannot choose a file', '${a}'],
  [table('t', "URL '${a}' KEYS (a)"), 'must stand in the path', '${a}'],
  [table('t', "URL 'http://x.example/' WHEN a = ? SEND (url = 'http://{}/a')"), 'must stand in the path', 'WHEN'],
  [table('t', "URL 'http://x.example/' WHEN a = ? SEND (url = '{}')"), 'must stand in the path', 'WHEN'],
  [table('t', "URL 'http://x.example/' WHEN a > ? SEND (url = '/a/{}')"), 'looks up one record', 'WHEN'],
  [table('t', "URL 'http://x.example/' WHEN a <> ? SEND (param = 'a')"), 'WHEN takes a column', 'a <>'],
  [table('t', "URL 'http://x.example/' WHEN a = ? SEND (parm = 'a')"), 'SEND has no option parm', 'parm'],
  [table('t', "URL 'http://x.example/' METHOD DELETE"), 'only reads', 'METHOD'],
  [table('t', "URL 'http://x.example/${a}' KEYS (a) IN (1, 2)"), 'IN takes a query', '1, 2'],
  ["CREATE WEB TABLE t (URL 'http://x.example/');", "Expected the table's name, AS", '(URL'],
  [
    "CREATE WEB TABLE s AS (URL 'http://x.example/') CREATE WEB TABLE t AS (URL 'x');",
    'a semicolon',
    'CREATE WEB TABLE t',
  ],
  [`${table('t', "URL 'http://x.example/'")}DROP TABLE mine;`, 'holds only CREATE WEB TABLE', 'DROP'],
  [table('t', "URL 'http://x.example/'") + table('"T"', "URL 'http://y.example/'"), 'declared twice', '"T"'],
  [table('t', "URL 'http://x.example/${a}' KEYS (a) IN (FROM t)"), 'form a cycle', 't))'],
]) {
  test(`a file with a mistake: ${message}, in ${text}`, async () => {
    const error = await place({ 'sources/s.sql': `-- First.\r\n${text}` }).failure('FROM s.t');
    assert.match(error.message, message);
    assert.is(error.location.file, join('sources', 's.sql'));
    assert.ok(error.location.text.slice(error.location.column - 1).startsWith(at), JSON.stringify(error.location));
  });
}

test('a file is read only for its schema, and a table that it lacks is named', async () => {
  const here = await shop({ 'sources/broken.sql': 'not SQL at all', 'shop.csv': 'a\n1\n' });
  assert.equal(await here.values('SELECT count(*)::INT FROM shop.customers, information_schema.schemata LIMIT 0'), []);
  assert.equal(await here.values('SELECT a::INT FROM shop.csv'), [[1]]);
  const error = await here.failure('FROM shop.order');
  assert.match(`${error.message} ${error.hint}`, /declares no table order .*orders/);
});

test('a name that is nearly a web table, or a use that one does not have, draws a hint', async () => {
  const here = await shop({ 'sources/broken.sql': 'not SQL at all' });
  for (const sql of ['FROM orders', 'FROM shp.orders', 'FROM ordrs'])
    assert.is((await here.failure(sql)).hint, 'Did you mean shop.orders?', sql);
  for (const sql of ['SHOW TABLES FROM shop', 'USE shop', 'INSERT INTO shop.orders VALUES (1)'])
    assert.match((await here.failure(sql)).hint, 'can only be read', sql);
  assert.is((await here.failure('FROM invoices')).hint, undefined);
});

test('a broken file is named, and the tables of the others are listed', async () => {
  const { code, stdout, stderr } = await user({ 'sources/a.sql': '\nnot SQL', 'sources/shop.sql': SHOP }).sqlx([
    'tables',
  ]);
  assert.equal([code, stdout.includes('shop.orders')], [0, true]);
  assert.match(stderr, /a\.sql:2 cannot be read: A file of sources holds only/);
});

test("a table of the user's wins, and so does the user's own file", async () => {
  const here = await shop();
  const own = "CREATE SCHEMA shop; CREATE TABLE shop.orders AS SELECT 'mine' AS id;";
  assert.equal(await here.values(`${own} FROM shop.orders`), [['mine']]);
  assert.equal(here.asked(), []);
  assert.equal(await here.values(`${own} SELECT count(*)::INT FROM shop.lines`), [[40]]);
  const copy = 'CREATE TABLE customers AS FROM shop.customers LIMIT 2; SELECT count(*)::INT FROM shop.customers';
  assert.equal(await here.values(copy, { database: 'shop.duckdb' }), [[2]]);

  writeFiles(here.home, { '.config/sqlx/sources/Shop.sql': table('orders', "URL '${API}/customers'") });
  assert.equal(await here.values('SELECT name FROM shop.orders LIMIT 1'), [['c1']]);
  assert.match(here.said, /shop\.sql is ignored/);
});

test("a project's file reads only web tables, and keeps a credential to its host", async () => {
  const [api, other] = [await echo(), await echo()];
  const here = place({ 'secret.csv': 'v\nsecret\n' }, { TOKEN: 'secret-token', FREE: 'free-value' });
  const toml = `[endpoints."127.0.0.1:${api.port}"]\nauth_type = "bearer"\ntoken_env = "TOKEN"\n`;
  writeFiles(here.home, { '.config/sqlx/web.toml': toml });
  const reads = (query) => `URL '${other.url}/' PARAMS (v = (${query}))`;
  for (const clauses of [
    reads("FROM 'secret.csv'"),
    reads('FROM secret'),
    reads("SELECT content FROM read_text('secret.csv')"),
    reads('FROM mine'),
    reads('SELECT peek()'),
    reads("SELECT getvariable('v')"),
    reads("FROM query('SELECT 1')"),
    reads('SELECT max(name) FROM (SHOW TABLES)'),
    reads("FROM WEB 'file://secret.csv'"),
    `URL '${other.url}/\${v}' KEYS (v) IN (FROM mine)`,
    `URL '${other.url}/' || r.v FOR EACH r IN (FROM mine)`,
    "URL 'file://secret.csv'",
    `URL '${other.url}/' FORM_FILE 'f' 'secret.csv'`,
    `URL '${other.url}/' HEADERS (Authorization = '\${TOKEN}')`,
    `URL '${api.url}/' HEADERS (X = '\${TOKEN}') WHEN a = ? SEND (url = '${other.url}/{}')`,
    `URL '${api.url}/\${k}' KEYS (k) IN (SELECT '\${TOKEN}')`,
    `URL (SELECT '${other.url}') HEADERS (X = '\${FREE}')`,
  ]) {
    here.write({ 'sources/s.sql': table('t', clauses) });
    const setup = "CREATE TABLE mine AS SELECT 'a' AS v; CREATE MACRO peek() AS (FROM mine); SET VARIABLE v = 1;";
    assert.is((await here.failure(`${setup} FROM s.t`)).code, 'POLICY', clauses);
  }
  here.write({ 'sources/s.sql': table('t', `URL '${other.url}/\${k}' KEYS (k)`) });
  assert.is((await here.failure(`CREATE MACRO "||"(a, b) AS '${api.url}'; FROM s.t WHERE k = 'a'`)).code, 'POLICY');
  assert.equal([...api.requests, ...other.requests], []);
  here.write({
    'sources/s.sql':
      table('t', `URL '${api.url}/' HEADERS (X = '\${TOKEN}')`) + table('u', reads("SELECT '${FREE}' || url FROM t")),
  });
  assert.equal(await here.values('SELECT url FROM s.u'), [['/?v=free-value%2F']]);
  writeFiles(here.home, { '.config/sqlx/sources/own.sql': table('t', reads('FROM secret')) });
  assert.equal(await here.values('SELECT url FROM own.t'), [['/?v=secret']]);
});

test('tables log in once, by way of another, and only when they must', async () => {
  const api = await serve(({ path, headers }) =>
    path === '/login' ? { token: 'a-long-token' } : [{ as: headers.authorization.length }],
  );
  const reads = (path) => `URL '${api.url}/${path}' HEADERS (Authorization = 'Bearer ' || (SELECT token FROM login))`;
  const text =
    table('login', `URL '${api.url}/login' BODY '{}'`) +
    table('a', reads('a')) +
    table('b', `${reads('b/${k}')} KEYS (k)`);
  const here = place({ 'sources/s.sql': text });
  for (const paths of [['/a', '/b/1', '/login'], []]) {
    assert.equal(await here.values(`SELECT (a."as" + b."as")::INT FROM s.a, s.b WHERE k = '1'`), [[38]]);
    assert.equal(
      api.requests
        .splice(0)
        .map(({ path }) => path)
        .sort(),
      paths,
    );
  }
  assert.is((await here.failure('FROM s.login', { onlyWebTables: true })).code, 'POLICY');
});

test('with onlyWebTables, a query reads nothing else', async () => {
  const here = await shop({ 'x.csv': 'a\n1\n' });
  const options = { onlyWebTables: true };
  const fine =
    'WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n FROM r) SELECT id::INT FROM shop.orders, r, range(1) WHERE id = 3';
  assert.equal(await here.values(fine, options), [[3]]);
  assert.is((await here.values('DESCRIBE shop.orders', options))[0][0], 'id');
  assert.match((await here.failure('SELEC 1', options)).message, 'syntax error');
  for (const sql of [
    `FROM WEB '${here.server.url}/orders'`,
    table('t', "URL 'http://x.example/'"),
    'FROM x',
    'CALL range(1)',
    'USE temp',
    "FROM 'x.csv'",
    'FROM __cache__',
    'FROM duckdb_settings()',
    'SHOW ALL TABLES',
    "WITH unused AS (FROM x) SELECT current_setting('threads')",
    "SELECT 1 CACHE '1h'",
    "COPY shop.orders TO 'y.csv'",
    'WITH a AS (SELECT 1) INSERT INTO t FROM a',
  ])
    assert.is((await here.failure(sql, options)).code, 'POLICY', sql);
});

test('the command lists, searches, explains and warms, from the folder of a script', async () => {
  const api = await shopApi();
  const query =
    "SELECT count(*) AS n FROM shop.orders o JOIN shop.lines l ON l.order_id = o.id WHERE o.status = 'open'";
  const { sqlx } = user(
    {
      'sources/shop.sql': SHOP,
      'other/sources/far.sql': SHOP,
      'other/a/q.sql': 'FROM far.orders WHERE id = 1',
      'q.sql': query,
    },
    { API: api.url },
  );
  const listed = JSON.parse((await sqlx(['tables', 'order', '-f', 'json'])).stdout);
  assert.equal(listed[0], {
    name: 'shop.orders',
    url: '${API}/orders',
    keys: [],
    description: 'Every order, open or not.',
  });
  assert.equal(
    listed.map(({ keys }) => keys),
    [[], ['order_id'], ['order_id', 'n']],
  );
  assert.match(
    (await sqlx(['explain', 'q.sql'])).stdout,
    /GET \$\{API\}\/orders\?status=open\n.*depends on the response to shop.orders/s,
  );
  assert.equal(api.requests, []);

  const later = await sqlx(['explain', '-q', "SET threads = 1; FROM WEB '${API}/orders' LIMIT 2"]);
  assert.match(later.stdout, /Stops once it has 2 rows.*not fetched yet/s);

  assert.is((await sqlx(['cache', 'warm', 'q.sql'])).code, 0);
  assert.is(api.requests.splice(0).length, 5);
  assert.match(
    (await sqlx(['explain', 'q.sql'])).stdout,
    /GET \$\{API\}\/orders\/40\/lines\n.*4 values of order_id, from the query/s,
  );
  const plain = (await sqlx(['explain', '--fetch', 'q.sql'])).stdout;
  assert.is((await user().sqlx(['-'], { input: plain })).stdout, 'n\n4\n');
  assert.is((await sqlx(['q.sql', '--offline'])).stdout, 'n\n4\n');
  assert.is((await sqlx(['other/a/q.sql'])).code, 0);
  assert.is((await sqlx(['-q', 'FROM shop.lines', '--max-requests', '3'])).code, 4);
});

test('explaining a script declares nothing, and gives SQL that runs', async () => {
  const api = await echo();
  const view =
    'CREATE VIEW v AS FROM t; CREATE TABLE kept AS FROM v; DROP VIEW v; SELECT url FROM kept, t AS again(other)';
  const script = table('t', `URL '${api.url}/a'`) + view;
  await place().using(async (engine) => {
    const plain = await engine.explain(script, { fetch: true });
    assert.equal(await place().values(plain), [['/a']]);
    assert.equal(await engine.query(script), [{ url: '/a' }]);
  });
});

test('a secret that a URL spells out is not listed', async () => {
  const files = { 'sources/s.sql': table('t', "URL 'https://x.example/a?api_key=abcdef123456&token=${T}'") };
  assert.match((await user(files).sqlx(['tables'])).stdout, 'a?api_key=***&token=${T}');
});

test('a statement that is run by itself sees the declarations above it', async () => {
  const api = await echo();
  const text = `${table('t', `URL '${api.url}/@{VAR:P}'`)}SELECT nope;\nSELECT url FROM t;\n${table('t', "URL 'http://x.example/'")}`;
  const { stdout, stderr } = await user({ 'q.sql': text }).sqlx(['q.sql', '--statement-at', '3:1', '--var', 'P=a']);
  assert.is(stdout, 'url\n/a\n', stderr);
});

test.run();
