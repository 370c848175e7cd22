import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheIn } from '../cache/support.js';
import { startServer } from '../server/support.js';
import { filesUnder, user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { folder, writeFiles } from '../support/folder.js';
import { startRedis } from '../support/redis.js';
import { serve } from '../support/server.js';
import { CLAUSE, historyOf, OWN, scripted } from './support.js';

const rows = (...ids) => ids.map((id) => ({ id, at: id }));
const IDS = 'SELECT id FROM t ORDER BY id';
const names = async (here) => (await here.entries()).map(({ name }) => name).sort();

test('a table lives under XDG_DATA_HOME, and outlasts the cache', async () => {
  const XDG_DATA_HOME = folder();
  const { here, next } = await scripted([rows(1), rows(2)], CLAUSE, place({}, { XDG_DATA_HOME }));
  await next();
  rmSync(join(here.home, '.cache'), { recursive: true });
  assert.is(String(await next(IDS)), '1,2');
  assert.is(Object.keys(filesUnder(join(XDG_DATA_HOME, 'sqlx'))).filter((path) => path.endsWith('.parquet')).length, 1);
});

// Each way to remove, and what it leaves of the table t and the entry u.
const REMOVALS = [
  [{ all: true }, ['t']],
  [{ url: '*' }, ['t']],
  [{ level: 'CTE' }, ['t']],
  ['DELETE FROM __cache__', ['t']],
  ['TRUNCATE __cache__', ['t']],
  ["DELETE FROM __cache__ WHERE key = 'KEY'", ['u']],
  [{ keys: ['KEY'] }, ['u']],
  [{ incremental: true }, ['u']],
  [{ incremental: true, url: '*/u' }, ['t'], 'quiet'],
  [{ incremental: true, all: true }, []],
];

for (const [removal, left, isQuiet] of REMOVALS) {
  test(`${JSON.stringify(removal)} leaves [${left}]`, async () => {
    const { here, server, next } = await scripted([rows(1)]);
    await next();
    const [{ key }] = await here.entries();
    await here.query(`WITH WEB u AS (URL '${server.url}/u') FROM u`);
    const asked = JSON.parse(JSON.stringify(removal).replace('KEY', key));
    await here.using((engine) => (typeof asked === 'string' ? engine.query(asked) : engine.removeCache(asked)));
    assert.is(here.said.includes('Kept 1 incremental table'), left[0] === 't' && !isQuiet);
    assert.equal(await names(here), left);
  });
}

test("the server's /cache/clear spares it and says so", async () => {
  const [{ query, send }, { sql, server }] = [await startServer(), await scripted([rows(1)])];
  await query(sql());
  const { removed, kept } = await (await send('/cache/clear', { method: 'POST' })).json();
  await query(sql());
  assert.equal([removed, kept, server.requests.length], [0, 1, 1]);
});

test('data whose record is missing is an error, and stays until its key removes it', async () => {
  const { here, sql, next } = await scripted(
    [{ data: rows(1) }, { data: rows(2), has_more: true }],
    `JSON_PATH 'data' ${CLAUSE}`,
  );
  await next();
  const files = () => Object.keys(filesUnder(historyOf(here)));
  rmSync(files().find((path) => path.endsWith('.json')));
  assert.match((await here.failure(sql())).message, 'its metadata is missing');
  assert.match((await here.failure(sql(), { refresh: true })).message, 'It stays');
  assert.is((await user().sqlx(['cache', 'verify'], { env: { HOME: here.home } })).code, 3);
  await here.using((engine) => engine.removeCache({ all: true }));
  assert.ok(files().some((path) => path.endsWith('.parquet')));
  const [{ key }] = await here.entries();
  await here.using((engine) => engine.removeCache({ keys: [key] }));
  assert.equal(files(), []);
});

test('a kill at any step of a first load or an update leaves the old table or the new one', async () => {
  const NODE_OPTIONS = `--require ${JSON.stringify(fileURLToPath(new URL('kill-at-step.cjs', import.meta.url)))}`;
  const here = place();
  const server = await serve(() => rows(server.requests.length));
  const sql = `WITH WEB t AS (URL '${server.url}' ${CLAUSE} CACHE '1ms') ${IDS}`;
  let known = [];
  for (const _ of ['first load', 'update']) {
    for (let step = 0, code; code !== 0; step++) {
      const env = { HOME: here.home, NODE_OPTIONS, KILL_AT_STEP: String(step) };
      ({ code } = await user().sqlx(['-q', sql], { env }));
      assert.ok(code === 0 || code === 'SIGKILL');
      if ((await here.entries()).length === 0 && known.length === 0) continue;
      const found = (await here.values(sql, { offline: true })).flat();
      assert.ok([String(known), String([...known, server.requests.length])].includes(String(found)), `step ${step}`);
      if (known.length === 0) code = 0;
      known = found;
    }
  }
});

// A --refresh of rows 1 to 3 that gets this response, with these clauses. It fails, or else gives these rows.
const REFRESHES = {
  'a response marked incomplete': [{ data: rows(4), incomplete_results: true }, ''],
  'a first page': [{ data: rows(4), has_more: true }, ''],
  'an error': [403, ''],
  'an empty body': ['', '', '1,2,3'],
  'a skipped request': [409, 'ON STATUS 409 SKIP', '1,2,3'],
  'a page at max_pages': [
    { data: rows(4), next: 'x' },
    "PAGINATE CURSOR (from = 'next', param = 'c', max_pages = 1)",
    '1,2,3,4',
  ],
  'a 404 under FOR EACH': [404, 'FOR EACH r IN (SELECT 1)', '1,2,3'],
};

for (const [name, [response, clauses, expected]] of Object.entries(REFRESHES)) {
  test(`${name} does not replace a table`, async () => {
    const { here, sql, next } = await scripted(
      [{ data: rows(1, 2, 3) }, response],
      `JSON_PATH 'data' ${clauses} ${CLAUSE}`,
    );
    await next();
    if (expected) assert.is(String(await here.values(sql(IDS), { refresh: true })), expected);
    else assert.is((await here.failure(sql(IDS), { refresh: true })).exitCode, 3);
    assert.is(String(await here.values(sql(IDS), { offline: true })), expected ?? '1,2,3');
  });
}

test('after an update that broke, --allow-partial sends nothing, and a plain rerun asks for the same changes', async () => {
  const responses = [{ data: rows(5) }, { data: rows(7), has_more: true }, { data: rows(6, 7) }];
  const { here, server, sql, next } = await scripted(responses, `JSON_PATH 'data' ${CLAUSE}`);
  await next();
  here.wait(61);
  assert.not.match((await here.failure(sql())).hint, '--refresh');
  assert.is(String(await here.values(sql(IDS), { allowPartial: true })), '5,7');
  assert.is(String(await here.values(sql(IDS))), '5,6,7');
  assert.is(String(server.requests.map(({ query }) => query.get('since'))), ',4,4');
});

async function twoMachines(responses, clauses = CLAUSE) {
  const redis = await startRedis();
  const machines = [0, 1].map(() => place({ 'own.toml': `[cache.redis]\nurl = "${redis.url}"\n` }));
  const { sql } = await scripted(responses, clauses);
  const run = async (index, options) => {
    for (const machine of machines) machine.wait(61);
    return String(await machines[index].values(sql(IDS), { ...OWN, ...options }));
  };
  return { redis, machines, run };
}

for (const clauses of [CLAUSE, `FOR EACH r IN (SELECT 1) ${CLAUSE}`]) {
  test(`a shared copy that does not descend from the local one is merged by key: ${clauses}`, async () => {
    const { redis, machines, run } = await twoMachines([rows(1, 2, 3), rows(3, 4), []], clauses);
    await run(0);
    await redis.send('FLUSHALL');
    assert.is(await run(1), '3,4');
    assert.is(await run(0), '1,2,3,4');
    assert.match(machines[0].said, 'Merged another copy of this table, which had 2 rows');
    assert.is(await run(1), '1,2,3,4');
    assert.not.match(machines[1].said, 'Merged');
  });
}

test('a shared copy that descends from the local one takes its place, with its deletions', async () => {
  const deleting = CLAUSE.replace(')', ", deleted = 'gone')");
  const { run } = await twoMachines([rows(1, 2, 3), [{ id: 1, gone: true }], [], rows(3), []], deleting);
  assert.equal([await run(0), await run(1), await run(0)], ['1,2,3', '2,3', '2,3']);
  assert.equal([await run(0, { refresh: true }), await run(1)], ['3', '3']);
});

// Responses whose records AUTO finds, and then a quiet update with other records beside the empty list.
const QUIET = {
  JSON: ['JSON_PATH AUTO', { tickets: rows(1, 2) }, { tickets: [], users: rows(2, 8, 9) }],
  'a path with a quote': ['JSON_PATH AUTO', { "it's": rows(1, 2) }, { "it's": [], users: rows(2, 8, 9) }],
  'rows as arrays': [
    'JSON_PATH AUTO',
    { columns: ['id', 'at'], rows: [1, 2].map((id) => [id, id]) },
    { columns: ['id', 'at'], rows: [], users: rows(8, 9) },
  ],
  XML: [
    'FORMAT XML',
    '<r><ts><t><id>1</id><at>1</at></t><t><id>2</id><at>2</at></t></ts></r>',
    '<r><ts/><us><u><id>8</id><at>8</at></u><u><id>9</id><at>9</at></u></us></r>',
  ],
};

for (const [name, [clause, ...responses]] of Object.entries(QUIET)) {
  test(`the path of the records is kept with the table: ${name}`, async () => {
    const { next } = await scripted(responses, `${clause} ${CLAUSE}`);
    for (const _ of [1, 2, 3]) assert.is(String(await next(IDS)), '1,2');
  });
}

test('a range of past days does not make a table fresh for ever', async () => {
  const [here, server] = [place(), await serve(() => rows(server.requests.length))];
  const sql = `WITH WEB t AS (URL '${server.url}?from=2024-01-01&to=2024-01-31' ${CLAUSE}) ${IDS}`;
  await here.query(sql);
  here.wait(301);
  assert.is(String(await here.values(sql)), '1,2');
});

test('an unpaged response that looks full does not move the cursor, unless a longer one has been seen', async () => {
  const page = (from, length) => rows(...Array.from({ length }, (_, index) => from + index));
  const { here, server, next } = await scripted([page(1, 100), page(1, 101), page(102, 100), []]);
  await next();
  assert.match(here.said, 'warning: t: The response has exactly 100 records');
  for (const _ of [1, 2, 3]) {
    await next();
    assert.not.match(here.said, 'warning');
  }
  assert.is(String(server.requests.map(({ query }) => query.get('since'))), ',,100,200');
});

test('a load that $top has cut does not move the cursor', async () => {
  const { server, next } = await scripted(
    [{ value: rows(5, 6) }],
    `PARAMS ("$top" = 2) JSON_PATH 'value' PAGINATE AUTO ${CLAUSE}`,
  );
  for (const _ of [1, 2]) await next();
  assert.not(server.requests.some(({ query }) => query.has('since')));
});

/** An API whose every response is one new row, and queries of it with a credential in one place or another. */
async function accounts(spell = (token) => `HEADERS (Authorization = 'Bearer ${token}')`, here = place()) {
  const server = await serve((_, response) => answer(response, 200, {}, JSON.stringify(rows(server.requests.length))));
  const sql = (token, name, path = 't') =>
    `WITH WEB t AS (URL '${server.url}/${path}' ${spell(token, here)} ${name ? CLAUSE.replace(')', `, name = '${name}')`) : CLAUSE} CACHE '1m') ${IDS}`;
  const run = async (...args) => {
    here.wait(61);
    return String(await here.values(sql(...args)));
  };
  return { here, server, sql, run };
}

const CREDENTIALS = {
  'a header': undefined,
  'a header of any name': (token) => `HEADERS (X-Who = '${token}')`,
  'a parameter': (token) => `PARAMS (api_key = '${token}')`,
  'a body': (token) => `BODY '{"token": "${token}", "q": 1}'`,
  'a variable': (token, here) => Object.assign(here.env, { SHOP_TOKEN: token }) && "PARAMS (k = '${SHOP_TOKEN}')",
  'FOR EACH': (token) => `PARAMS (api_key = '${token}', n = r.n) FOR EACH r IN (SELECT 1 AS n)`,
  'web.toml': (token, here) => {
    here.env.KEY = token;
    return '';
  },
};

for (const [name, spell] of Object.entries(CREDENTIALS)) {
  test(`a name keeps the table when the credential changes in ${name}`, async () => {
    const { here, server, run } = await accounts(spell);
    if (name === 'web.toml') {
      here.env.XDG_CONFIG_HOME = folder({
        'sqlx/web.toml': `[endpoints."${new URL(server.url).host}"]\nauth_type = "bearer"\ntoken_env = "KEY"\n`,
      });
    }
    await run('first-secret', 'orders');
    assert.is(await run('second-secret', 'orders'), '1,2');
    assert.not.match(here.said, 'warning');
    assert.is((await here.entries()).length, 1);
  });
}

test('a name does not join other requests, nor the rows of a FOR EACH that look like secrets', async () => {
  const { run } = await accounts();
  assert.equal([await run('token', 'x'), await run('token', 'x', 'other'), await run('token', 'y')], ['1', '2', '3']);
  const each = await accounts(
    () => "PARAMS (project_key = r.k) FOR EACH r IN (SELECT unnest(['alpha', 'omega']) AS k)",
  );
  assert.is(await each.run('', 'x'), '1,2');
});

test('a new row of a FOR EACH is not taken for a change of credential', async () => {
  const { here, run } = await accounts((k) => `PARAMS (project_key = r.k) FOR EACH r IN (SELECT '${k}' AS k)`);
  await run('alpha');
  assert.is(await run('omega'), '2');
  assert.not.match(here.said, 'new table');
});

test('a name adopts the table that is there, and asks only for its changes', async () => {
  const { server, run } = await accounts();
  await run('first-secret');
  assert.equal([await run('first-secret', 'orders'), await run('second-secret', 'orders')], ['1,2', '1,2,3']);
  assert.is(String(server.requests.map(({ query }) => query.get('since'))), ',0,1');
});

test('the warning of a new credential offers a name, which then has the rows of both tables', async () => {
  const { here, run } = await accounts();
  await run('first-secret');
  assert.is(await run('second-secret'), '2');
  assert.match(here.said, "add name = 't' to INCREMENTAL");
  assert.is(await run('second-secret'), '2,3');
  assert.is(await run('second-secret', 'orders'), '1,2,3,4');
  assert.is(await run('third-secret', 'other'), '5');
});

test('the tables of two accounts that are both in use are not joined by a name', async () => {
  const { here, run } = await accounts();
  for (const token of ['first-secret', 'second-secret', 'first-secret']) await run(token);
  assert.is(await run('second-secret', 'b'), '2,4');
  assert.is(await run('third-secret', /name = '(\w+)'/.exec(here.said)[1]), '1,3,5');
});

// What the API has for a second credential whose first run has this name, and whether it goes on from rows 2 and 4 of the first.
const FIRST_RUNS = {
  'the same records': [rows(4, 5), 'mine', '2,4,5'],
  'older records': [rows(1), 'mine', '1'],
  'other records of the same time': [rows(3, 5), 't', '3,5'],
  'the same keys with other content': [[{ id: 4, at: 4, who: 'b' }], 't', '4'],
  'only newer records': [rows(7), 'mine', '7'],
  "only newer records, and the table's own name": [rows(7), 't', '2,4,7'],
};

for (const [title, [second, name, expected]] of Object.entries(FIRST_RUNS)) {
  test(`a named table of a new credential that has ${title}`, async () => {
    const server = await serve(({ headers, query }) =>
      (headers['x-who'] === 'one' ? rows(2, 4) : second).filter(({ at }) => at > Number(query.get('since'))),
    );
    const here = place();
    const run = async (who, clause) =>
      String(await here.values(`WITH WEB t AS (URL '${server.url}' HEADERS (X-Who = '${who}') ${clause}) ${IDS}`));
    await run('one', CLAUSE);
    assert.is(await run('two', CLAUSE.replace(')', `, name = '${name}')`)), expected);
    assert.is(here.said.includes('does not take in'), !expected.startsWith('2'));
    assert.is(await run('one', CLAUSE), '2,4');
  });
}

test("a row that was deleted before a new credential's first load leaves the table that it goes on from", async () => {
  let records = rows(1, 2);
  // A whole load leaves deletions out.
  const server = await serve(({ query }) =>
    records.filter(({ at, gone }) => (query.has('since') ? at > Number(query.get('since')) : !gone)),
  );
  const here = place();
  const run = async (who, options) =>
    String(
      await here.values(`WITH WEB t AS (URL '${server.url}' HEADERS (X-Who = '${who}')
        INCREMENTAL (key = 'id', cursor = 'at', param = 'since', deleted = 'gone' ${options})) ${IDS}`),
    );
  await run('one', '');
  records = [...rows(2), { id: 1, at: 3, gone: true }, ...rows(9)];
  assert.is(await run('two', ", name = 'mine'"), '2,9');
  assert.match(here.said, '1 new, 0 changed, 1 removed');
  assert.match(here.said, 'goes on from');
});

/** A user whose AWS profile gives the key that `run` names, and an API that has the records that it gives. */
async function behindProfile() {
  let records;
  const [server, aws] = [await serve(() => records), folder()];
  const endpoint = `[endpoints."${new URL(server.url).host}"]\nauth_type = "aws_sigv4"\nservice = "x"\nregion = "r"\n`;
  const XDG_CONFIG_HOME = folder({ 'sqlx/web.toml': endpoint });
  const me = user({}, { AWS_CONFIG_FILE: join(aws, 'config'), XDG_CONFIG_HOME });
  const run = async (AccessKeyId, given, clause = CLAUSE) => {
    records = given;
    const keys = JSON.stringify({ Version: 1, AccessKeyId, SecretAccessKey: 'secret' });
    writeFiles(aws, { keys, config: `[default]\ncredential_process = cat ${join(aws, 'keys')}\n` });
    const { stdout } = await me.sqlx(['-q', `WITH WEB t AS (URL '${server.url}' ${clause}) ${IDS}`]);
    return stdout.trim().split('\n').slice(1).join();
  };
  return { me, run };
}

test('behind an AWS profile, an unnamed table leaves a named one alone', async () => {
  const { run } = await behindProfile();
  const named = CLAUSE.replace(')', ", name = 'mine')");
  await run('A1', rows(1, 2), named);
  assert.equal([await run('A1', rows(2, 3)), await run('A2', [], named)], ['2,3', '1,2']);
});

test('a table under the key of a whole AWS profile is found though only Redis has it', async () => {
  const [redis, { me, run }] = [await startRedis(), await behindProfile()];
  await run('A1', rows(1, 2));
  const own = cacheIn(folder(), { historyDirectory: historyOf(me) }).cache.history;
  const { metadata, path } = own.peek((await own.list())[0].metadata.key);
  const released = cacheIn(folder(), { redisUrl: redis.url }).cache;
  await released.history.put({ ...metadata, key: metadata.details.profileKey }, path, []);
  await released.close();
  rmSync(historyOf(me), { recursive: true });
  me.env.SQLX_REDIS_URL = redis.url;
  assert.is(await run('A2', rows(2, 3)), '1,2,3');
});

test('behind an AWS profile, a table outlasts its login, and another person has their own', async () => {
  const { me, run } = await behindProfile();
  assert.equal([await run('A1', rows(1, 2)), await run('A2', rows(2, 3))], ['1,2', '1,2,3']);
  assert.equal([await run('B1', rows(8)), await run('A3', rows(3, 4))], ['8', '1,2,3,4']);
  assert.is((await me.sqlx(['cache', 'ls', '-f', 'ndjson'])).stdout.trim().split('\n').length, 2);
});

for (const [title, second, expected] of [
  [
    'two accounts that each ran once',
    [
      { id: 1, v: 1, who: 'b' },
      { id: 7, v: 2, who: 'b' },
    ],
    '1b,7b',
  ],
  [
    'a rotated key',
    [
      { id: 2, v: 2, who: 'a' },
      { id: 7, v: 3, who: 'a' },
    ],
    '1a,2a,7a',
  ],
]) {
  test(`a name tells by the records whether there were ${title}`, async () => {
    const first = [
      { id: 1, v: 1, who: 'a' },
      { id: 2, v: 2, who: 'a' },
    ];
    const [here, server] = [place(), await serve(({ headers }) => (headers['x-who'] === 'one' ? first : second))];
    const run = (who, name = '') =>
      here.values(`WITH WEB t AS (URL '${server.url}/t' HEADERS (X-Who = '${who}')
        INCREMENTAL (key = 'id', cursor = 'v', param = 'since' ${name})) SELECT id || who FROM t ORDER BY id`);
    await run('one');
    await run('two');
    assert.is(String(await run('two', ", name = 'mine'")), expected);
  });
}

test("on a server, a name does not adopt another credential's table", async () => {
  const [{ query }, { sql }] = [await startServer(), await accounts()];
  await query(sql('first-secret'));
  assert.equal((await query(sql('a-guess', 'mine'))).rows, [{ id: 2 }]);
});

test.run();
