import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { agent, closeAll } from './support.js';

const SECRETS = { SHOP_TOKEN: 'shop-token-1234', OTHER: 'other-variable-5678' };
const [FILE_TEXT, ISSUED] = ['file-text-9012', 'issued-token-3456'];
const LEAK = new RegExp([...Object.values(SECRETS), FILE_TEXT, ISSUED].join('|'));
const other = await serve(() => [{ id: 1 }]);
const api = await serve(({ path, headers }, response) => {
  if (path === '/login') return { token: ISSUED };
  if (path === '/denied') return Object.assign(response, { statusCode: 403 }).end(`${headers.authorization} is wrong`);
  return [{ id: 1, seen: headers.authorization ?? null }];
});
const BEARER = "HEADERS (Authorization = 'Bearer ${SHOP_TOKEN}')";
const me = user(
  {
    'sources/shop.sql': `CREATE WEB TABLE items AS (URL '${api.url}/items/\${name}/all' KEYS (name) ${BEARER});
      CREATE WEB TABLE people AS (URL '${api.url}/people' CACHE '1h'
        WHEN seen = ? SEND (url = '${api.url}/people/{}') WHEN city = ? SEND (param = 'city'));
      CREATE WEB TABLE echo AS (URL '${api.url}/echo' ${BEARER} CACHE '1h');
      CREATE WEB TABLE denied AS (URL '${api.url}/denied' ${BEARER});
      CREATE WEB TABLE login AS (URL '${api.url}/login');
      CREATE WEB TABLE inside AS (URL '${api.url}/inside' HEADERS (Authorization = 'Bearer ' || (SELECT token FROM login)));`,
    'private.csv': `a\n${FILE_TEXT}\n`,
    'templates/leak.sql': `SELECT '${FILE_TEXT}'`,
  },
  SECRETS,
);
const model = await agent(me);
test.after(() => model.close().finally(closeAll));

const FILE = `${me.cwd}/private.csv`;
const REFUSED = [
  `WITH WEB t AS (URL '${other.url}') FROM t`,
  `WITH t AS (URL '${other.url}') FROM t`,
  `WITH WEB unused AS (URL '${other.url}') SELECT 1`,
  `SELECT (SELECT 1 FROM (WITH WEB t AS (URL '${other.url}' METHOD DELETE) FROM t))`,
  `FROM WEB '${other.url}'`,
  `FROM shop.echo, WEB '${other.url}'`,
  `DESCRIBE FROM WEB '${other.url}'`,
  `CREATE WEB TABLE t AS (URL '${other.url}'); FROM t`,
  `CREATE OR REPLACE WEB TABLE shop.echo AS (URL '${other.url}')`,
  `WITH WEB t AS (URL 'file://${FILE}') FROM t`,
  `FROM '${other.url}/a.csv'`,
  `FROM read_json('${other.url}')`,
  other.url,
  'FROM private',
  'FROM private.csv',
  `FROM '${FILE}'`,
  `-- #! ${FILE}\nFROM private`,
  `FROM read_text('${FILE}')`,
  `FROM system.main."READ_CSV"('${FILE}')`,
  `FROM glob('${me.home}/**')`,
  `FROM query('FROM ''${FILE}''')`,
  `FROM query_table('${FILE}')`,
  `SUMMARIZE '${FILE}'`,
  `DESCRIBE '${FILE}'`,
  `PIVOT '${FILE}' ON a`,
  `WITH x AS (FROM read_blob('${FILE}')) SELECT (FROM x SELECT content)`,
  'FROM __cache__',
  'WITH RECURSIVE __cache__ AS (FROM main.__cache__) FROM __cache__',
  'SELECT (SELECT url FROM "__CACHE__")',
  'DELETE FROM __cache__',
  'FROM shop.login',
  'SELECT reverse(token) FROM shop.inside, (FROM shop.login)',
  "SELECT getenv('OTHER')",
  "SELECT current_setting('home_directory')",
  'FROM duckdb_settings()',
  'FROM duckdb_secrets()',
  'SET VARIABLE x = 1',
  "SET TimeZone = 'Asia/Tokyo'",
  'SET enable_external_access = true',
  'PRAGMA enable_profiling',
  "CALL enable_logging(storage = 'stdout')",
  'CREATE TABLE t AS FROM shop.echo',
  'CREATE MACRO m() AS 1',
  'INSERT INTO shop.echo VALUES (1)',
  `COPY shop.echo TO '${me.cwd}/out.csv'`,
  "SELECT 1; COPY (SELECT 1) TO '/dev/stdout'",
  `EXPLAIN ANALYZE COPY (SELECT 1) TO '${me.cwd}/out.csv'`,
  `EXPORT DATABASE '${me.cwd}/out'`,
  `ATTACH '${me.cwd}/out.duckdb'`,
  'INSTALL httpfs',
  'LOAD httpfs',
  "SELECT 1 CACHE '1d'",
  "SELECT CACHED(1, '1d')",
  '@{leak}',
];

test('SQL that reaches past the declared tables is refused, by query and by explain', async () => {
  const files = readdirSync(me.cwd);
  for (const sql of REFUSED) {
    for (const tool of ['query', 'explain']) {
      const { isError, text } = await model.call(tool, { sql });
      assert.ok(isError, `${tool} ${sql}: ${text}`);
      assert.not.match(text, LEAK);
    }
  }
  assert.ok((await model.call('describe', { table: `shop.echo; FROM WEB '${other.url}'` })).isError);
  assert.ok((await model.call('describe', { table: 'shop.login' })).isError);
  assert.equal([other.requests.length, readdirSync(me.cwd)], [0, files]);
});

test('variables and templates are plain text, and credentials stay inside', async () => {
  const plain = ['${OTHER}', '@{ENV:OTHER}'];
  assert.equal((await model.query(`SELECT '${plain.join("', '")}'`)).rows, [plain]);
  for (const [tool, input] of [
    ...['echo', 'echo', 'denied', 'inside'].map((name) => ['query', { sql: `FROM shop.${name}` }]),
    ['query', { sql: 'SELECT seen::INT FROM shop.echo' }],
    ['query', { sql: 'SELECT map([seen], [[seen]]), seen::BLOB FROM shop.echo' }],
    ['explain', { sql: 'FROM shop.echo, shop.inside' }],
    ['describe', { table: 'shop.denied' }],
    ['tables', {}],
  ])
    assert.not.match(JSON.stringify(await model.call(tool, input)), LEAK);
  assert.equal((await model.query('SELECT seen FROM shop.echo')).rows, [['***']]);
});

test("a key's or a filter's value stays one value", async () => {
  const values = [
    '..',
    '.',
    '',
    '../../admin',
    '%2e%2e',
    '..\\admin',
    'a?b=c#d',
    'a&admin=1',
    `/${other.url.slice(6)}`,
    other.url,
    'a\r\nX-Evil: 1',
    '${OTHER}',
    "' || '",
  ];
  for (const value of values) {
    api.requests.length = 0;
    const literal = `'${value.replaceAll("'", "''")}'`;
    for (const where of ['items WHERE name', 'people WHERE seen', 'people WHERE city'])
      await model.query(`FROM shop.${where} = ${literal}`);
    for (const { url, query, headers } of api.requests) {
      const [, sent] = /^\/items\/([^/?]+)\/all$/.exec(url) ?? /^\/people\/([^/?]+)$/.exec(url) ?? [];
      if (sent === undefined) assert.match(url, /^\/people(?:\?city=[^&]*)?$/);
      assert.is(sent === undefined ? (query.get('city') ?? value) : decodeURIComponent(sent), value);
      assert.is(headers['x-evil'], undefined);
    }
    // A value that a server could read as a step up the path is not sent at all.
    assert.ok(api.requests.length > 0 || /^\.*$|\.\./.test(decodeURIComponent(value)), value);
  }
  assert.is(other.requests.length, 0);
});

test.run();
