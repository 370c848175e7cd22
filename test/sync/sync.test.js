import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Database } from '../../src/duckdb/database.js';
import { gate, until } from '../server/support.js';
import { shop, TARGETS } from './support.js';

const KINDS = Object.keys(TARGETS);
const failing = (status, body) => (_, response) => Object.assign(response, { statusCode: status }).end(body);
const statuses = ({ rows }) => Object.fromEntries(Object.values(rows).map((row) => [row.table_name, row.status]));

for (const kind of KINDS) {
  test(`${kind}: a failure spares the other tables and the old rows, and each run is logged`, async () => {
    const replies = { a: [{ id: 1 }], down: [{ id: 2 }], part: [{ id: 3 }] };
    const more = (url) => `CREATE WEB TABLE down AS (URL '${url}/down?api_key=\${KEY}' CACHE '1d');`;
    const me = await shop(replies, { kind, more, env: { KEY: 'the-api-key' } });
    assert.is((await me.sync('shop')).code, 0);
    Object.assign(replies, {
      a: [{ id: 4 }],
      down: failing(503, 'the-api-key is not welcome'),
      part: { data: [{ id: 5 }, { id: 6 }], incomplete_results: true },
    });
    me.write({ 'web.toml': 'allow_partial = true\n[retry]\nmax_retries = 0' });
    const run = await me.sync('shop');
    assert.equal([run.code, statuses(run)], [3, { shop_a: 'ok', shop_part: 'failed', shop_down: 'failed' }]);
    for (const [name, id] of Object.entries({ a: 4, down: 2, part: 3 }))
      assert.equal(await me.rowsOf(`shop_${name}`), [{ id }]);
    const log = await me.rowsOf('_sqlx_runs');
    assert.is(log.length, 6);
    assert.is(Object.keys(log[0]).join(), 'table_name,started_at,seconds,status,rows,requests,changes,message');
    const { rows, requests, message } = log.findLast(({ table_name }) => table_name === 'shop_down');
    assert.equal([rows, requests, message], [null, 1, run.rows.shop_down.message]);
    assert.match(message, '503');
    assert.not.match(JSON.stringify(log) + run.stderr, 'the-api-key');
  });

  test(`${kind}: what sync did not make from that table is never overwritten`, async () => {
    const me = await shop({ a: [{ id: 1 }], b_c: [{ id: 2 }] }, { kind });
    me.write({ 'sources/shop_b.sql': `CREATE WEB TABLE c AS (URL '${me.api.url}/a')` });
    await me.sync('shop');
    for (const name of ['shop_a', '_sqlx_runs'])
      await me.run(
        kind === 'folder'
          ? `COPY (SELECT 'mine' AS x) TO ${me.from(name)}`
          : `CREATE OR REPLACE TABLE ${name} AS SELECT 'mine' AS x`,
      );
    const run = await me.sync('shop.a', 'shop_b.c', '--drift', 'accept');
    assert.equal([run.code, statuses(run)], [3, { shop_a: 'failed', shop_b_c: 'failed' }]);
    assert.match(run.stderr, '_sqlx_runs lacks rows');
    for (const name of ['shop_a', '_sqlx_runs']) assert.equal(await me.rowsOf(name), [{ x: 'mine' }]);
    assert.equal(await me.rowsOf('shop_b_c'), [{ id: 2 }]);
  });

  test(`${kind}: SIGKILL at any point of the write leaves the old rows or the new`, async () => {
    const body = (night) =>
      JSON.stringify(Array.from({ length: 60_000 }, (_, id) => ({ id, night, text: `row ${id * 7919}` })));
    const replies = { a: body(0) };
    const me = await shop(replies, { kind });
    await me.sync('shop');
    const folder = join(me.cwd, kind === 'folder' ? 'lake' : '');
    const state = () => readdirSync(folder).join();
    const nights = () => me.sql(`SELECT night::VARCHAR, count(*)::VARCHAR FROM ${me.from('shop_a')} GROUP BY ALL`);
    const ends = [];
    for (const [index, delay] of [0, 5, 20, 60].entries()) {
      replies.a = body(index + 1);
      const [before, [[last]]] = [state(), await nights()];
      const { child, done } = me.start(['sync', 'shop', ...TARGETS[kind]]);
      // The write shows as a log beside the database, or as a lock in the folder.
      while (state() === before && child.exitCode === null) await sleep(1);
      await sleep(delay);
      child.kill('SIGKILL');
      ends.push((await done).code);
      const found = await nights();
      assert.ok([`${last},60000`, `${index + 1},60000`].includes(found.join(';')), found.join(';'));
    }
    assert.ok(ends.includes('SIGKILL'));
    assert.is((await me.sync('shop')).code, 0);
    assert.equal(await nights(), [['4', '60000']]);
    if (kind === 'folder') assert.is(state(), '_sqlx_runs.parquet,shop_a.parquet');
  });
}

test('the database is free while the API answers, and sync waits for whoever has it then', async () => {
  const { open, opened } = gate();
  const me = await shop({ fast: [{ id: 1 }], slow: () => opened });
  const { child, done } = me.start(['sync', 'shop', ...TARGETS.database]);
  let said = '';
  child.stderr.on('data', (chunk) => (said += chunk));
  await until(() => me.api.requests.length === 2 && readdirSync(me.cwd).includes('w.duckdb'), 'one has landed');
  await until(() => me.rowsOf('shop_fast').catch(() => false), 'the lock is free');
  const holder = await Database.open({ path: join(me.cwd, 'w.duckdb'), settings: { access_mode: 'read_only' } });
  open([{ id: 2 }]);
  await until(() => said.includes('Waiting for'), 'it waits');
  await holder.close();
  assert.is((await done).code, 0, said);
  assert.equal(await me.rowsOf('shop_slow'), [{ id: 2 }]);
});

test('a lock that is never given up fails the tables, and names its holder', async () => {
  const me = await shop({ a: [{ id: 1 }], b: [{ id: 2 }] });
  const holder = await Database.open({ path: join(me.cwd, 'w.duckdb') });
  const run = await me.sync('shop').finally(() => holder.close());
  assert.equal([run.code, statuses(run)], [3, { shop_a: 'failed', shop_b: 'failed' }]);
  assert.match(run.rows.shop_b.message, `PID ${process.pid}`);
});

test('a parent is read once, an incremental table asks for changes, and keyed tables and logins are left out', async () => {
  const replies = {
    orders: [{ id: 1 }, { id: 2 }],
    lines: () => [{ sku: 'x' }],
    notes: () => [{ text: 'y' }],
    events: ({ query }) => (query.has('since') ? [{ id: 2, at: 20 }] : [{ id: 1, at: 10 }]),
    login: { token: 'issued-token' },
  };
  const more = (
    url,
  ) => `CREATE WEB TABLE lines AS (URL '${url}/lines/\${order_id}' KEYS (order_id BIGINT) IN (SELECT id FROM orders));
    CREATE WEB TABLE notes AS (URL '${url}/notes/\${order_id}' KEYS (order_id BIGINT) IN (SELECT id FROM orders));
    CREATE WEB TABLE orders AS (URL '${url}/orders' CACHE OFF);
    CREATE WEB TABLE person AS (URL '${url}/person/\${name}' KEYS (name));
    CREATE WEB TABLE login AS (URL '${url}/login');
    CREATE WEB TABLE events AS (URL '${url}/events' HEADERS (Authorization = 'Bearer ' || (SELECT token FROM login))
      INCREMENTAL (key = 'id', cursor = 'at', param = 'since') CACHE '1d');`;
  const me = await shop(replies, { more });
  await me.sync('shop');
  me.api.requests.length = 0;
  const { rows, stderr } = await me.sync('shop', 'shop.lines');
  const counts = Object.values(rows).map((row) => `${row.table_name} ${row.rows} ${row.requests}`);
  assert.equal(counts, ['shop_lines 2 2', 'shop_notes 2 2', 'shop_orders 2 1', 'shop_events 2 2'], stderr);
  assert.is(me.api.requests.length, 7);
  assert.equal(await me.rowsOf('shop_lines'), [
    { order_id: 1, sku: 'x' },
    { order_id: 2, sku: 'x' },
  ]);
  const keyed = await me.sync('shop.person');
  assert.is(keyed.rows.shop_person.status, 'failed');
  assert.match(keyed.stderr, 'KEYS (…) IN (query)');
  assert.is((await me.sync('shop.login')).code, 2);
});

test('a schema leaves out actions, and tables that only repeat a list, unless they are named', async () => {
  const answer = ({ path }) => (/\d$/.test(path) ? { id: 1, note: 'x' } : [{ id: 1 }]);
  const pair = (url, name, columns) => `CREATE WEB TABLE ${name} AS (URL '${url}/${name}' DOCUMENTED (id BIGINT));
    CREATE WEB TABLE ${name}_by_id AS (URL '${url}/${name}/\${key}' KEYS (key BIGINT) IN (SELECT id FROM ${name})
      DOCUMENTED (${columns}));`;
  const more = (url) => pair(url, 'orders', 'id BIGINT') + pair(url, 'users', 'id BIGINT, note VARCHAR');
  const me = await shop({ orders: answer, users: answer, logout: { ok: true } }, { more });
  const { rows, stderr } = await me.sync('shop');
  assert.equal(Object.keys(rows), ['shop_orders', 'shop_users', 'shop_users_by_id']);
  assert.equal(me.api.requests.map(({ path }) => path).sort(), ['/orders', '/users', '/users/1']);
  assert.match(stderr, /Leaving out 1 table .*: orders_by_id/);
  assert.is((await me.sync('shop.orders_by_id')).rows.shop_orders_by_id.rows, 1);
});

test('a list that has always been empty lands with its documented columns, which the data then replaces', async () => {
  const replies = { orders: [] };
  const me = await shop(replies, { clauses: 'DOCUMENTED (id BIGINT, state VARCHAR)' });
  await me.sync('shop');
  assert.is(await me.typesOf('shop_orders'), 'id BIGINT, state VARCHAR');
  replies.orders = [{ id: 'a' }];
  await me.sync('shop');
  assert.equal(await me.rowsOf('shop_orders'), [{ id: 'a' }]);
});

test('a load that drew a doubt may add rows, but not take any away', async () => {
  const doubtful = (count) =>
    Array.from({ length: count }, (_, id) => ({ id, lines: { data: [{ n: 1 }], has_more: true } }));
  const replies = { a: doubtful(3) };
  const more = (url) => `CREATE WEB TABLE child AS (URL '${url}/child/\${a_id}' KEYS (a_id) IN (SELECT id FROM a));`;
  replies.child = [{ n: 1 }];
  const me = await shop(replies, { more });
  const first = await me.sync('shop');
  assert.equal([first.code, typeof first.rows.shop_a.message], [0, 'string']);
  assert.is((await me.sync('shop', '--strict')).code, 3);
  replies.a = doubtful(2);
  const { rows } = await me.sync('shop');
  for (const { message } of [rows.shop_a, rows.shop_child]) assert.match(message, '2 rows would replace 3 rows');
});

test('a slip in the command is found before any request', async () => {
  const me = await shop({ orders: [{ id: 1 }] });
  me.write({ 'file.txt': 'mine' });
  mkdirSync(join(me.cwd, 'taken'));
  const cases = [
    ['shop', /either a database/],
    ['shop --db a.duckdb --to lake', /either a database/],
    ['shop --to s3://bucket', /local folder/],
    ['--to lake', /Name the schemas/],
    ['shp --to lake', /Did you mean shop\?/],
    ['shop.order --to lake', /Did you mean shop\.orders\?/],
    ['shop --to lake --drift maybe', /accept or fail/],
    ['shop --to file.txt', /Cannot write to/],
    ['shop --db no/a.duckdb', /Cannot write to/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await me.sqlx(['sync', ...args.split(' ')]);
    assert.is(code, 2, args);
    assert.match(stderr, message);
  }
  assert.is(me.api.requests.length, 0);
  assert.is((await me.sqlx(['sync', 'shop', '--db', 'file.txt'])).code, 3);
  assert.is(readFileSync(join(me.cwd, 'file.txt'), 'utf8'), 'mine');
});

test.run();
