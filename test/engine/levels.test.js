import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

const C = "CACHE '1h'";
const TYPES = `1::HUGEINT << 100 AS h, INTERVAL '1 month 2 days 3 microseconds' AS i, 'b'::ENUM('b', 'a') AS e, [1, 2]::INT[2] AS a,
  union_value(n := 1) AS u, '101'::BIT AS b, TIMETZ '10:00:00+02' AS z, row(1, 'x') AS r, NULL AS nothing, -0.0::DOUBLE AS d, MAP {1: [2]} AS m`;

/** Each is run as it is, and with the cache off. The second member is what its second run must say. */
const CORPUS = [
  [`WITH c AS (SELECT k, sum(v) FROM web GROUP BY k ${C}) FROM c ORDER BY k`, 'HIT for c'],
  [`WITH c(x, y) AS (FROM local ORDER BY v DESC ${C}) FROM c`, 'HIT for c'],
  [`WITH c AS (FROM read_csv('%/local.csv') ${C}), d AS (SELECT twice(v) FROM c ${C}) FROM d`, 'HIT for d'],
  [`WITH c AS (SELECT count(*), max(v) FROM '%/parts/*.csv' ${C}) FROM c`, 'HIT for c'],
  [`WITH c AS (SELECT ${TYPES} ${C}) SELECT *, nothing = 'a', e < 'a'::ENUM('b', 'a') FROM c`, 'HIT for c'],
  [
    `WITH RECURSIVE c(n) AS (SELECT max(v) FROM web UNION ALL SELECT n + 1 FROM c WHERE n < 9 ${C}) FROM c`,
    'HIT for c',
  ],
  [`WITH c AS (FROM doubled ${C}) FROM c`, 'HIT for c'],
  [`WITH c AS (FROM above(1) ${C}) FROM c`, 'HIT for c'],
  [`FROM web WHERE v IN (SELECT v FROM local ${C}) ORDER BY ALL`, 'HIT for subquery'],
  [
    `SELECT (SELECT max(v) FROM web ${C}) + 1, EXISTS (FROM local WHERE v > 3 ${C}), (SELECT 1 ${C}) AS one`,
    'HIT for subquery',
  ],
  [`FROM (SELECT v, v, k FROM web ${C}) ORDER BY ALL`, 'HIT for subquery'],
  [`SELECT v, v, k AS "V", v + 1 FROM web ORDER BY v DESC ${C}`, 'HIT for result'],
  [`SELECT ${TYPES} ${C}`, 'HIT for result'],
  [
    `SELECT (TIMESTAMPTZ '2024-01-01 02:00:00+00')::DATE, getvariable('g'), 'b'::mood < 'a'::mood, 7 / 2 ${C}`,
    'HIT for result',
  ],
  [`SELECT k FROM web UNION ALL SELECT k FROM local ORDER BY 1 ${C}`, 'HIT for result'],
  [`SELECT range, range % 7 FROM range(300000) ORDER BY hash(range) ${C}`, 'HIT for result'],
  [`SELECT k, CACHED(twice(v), '1h'), CACHED(k.upper() || v, '1h') || '!' AS x FROM web`, 'HIT for expression'],
  [`SELECT CACHED(twice(w.v + l.v), 60) FROM web w JOIN local l USING (k) ORDER BY 1`, 'HIT for expression'],
  [`SELECT k FROM stored WHERE CACHED(twice(v), '1h') > 2`, 'HIT for expression'],
  [`SELECT CACHED(total(v), '1h'), count(*) FROM web GROUP BY ALL ORDER BY ALL`, 'HIT for expression'],
  [`SELECT CACHED((SELECT count(*) FROM local l WHERE l.v <= w.v), '1h') FROM web w ORDER BY v`, 'HIT for expression'],
  [
    `SELECT CACHED(x::TEXT || i::TEXT, '1h') FROM (VALUES (0.0::DOUBLE, INTERVAL 1 MONTH), (-0.0::DOUBLE * 1, INTERVAL 30 DAY), (NULL, NULL)) t(x, i)`,
    'HIT for expression',
  ],
  [
    `SELECT CACHED(twice(21), '1h'), CACHED(list_transform([v], lambda x: x + v), FOREVER) FROM web`,
    'HIT for expression',
  ],
  [
    `SELECT range, CACHED(twice(n), '1h') FROM (SELECT range, range % 1000 AS n FROM range(300000))`,
    'HIT for expression',
  ],
  [`SELECT CASE WHEN k = 'never' THEN CACHED(k::INT, '1h') END FROM web`, 'fails by itself'],
  [`SELECT CACHED(sum(v), '1h'), CACHED(count(*), '1h') FROM web`, 'not a function of the columns'],
  [`SELECT CACHED(row_number() OVER (), '1h') FROM web`, 'not a function of the columns'],
  [`FROM web ORDER BY CACHED(-v, '1h')`, 'only in a select list'],
  [`WITH c AS (FROM stored ${C}) FROM c`, 'reads the table stored'],
  [`SELECT nextval('counter') ${C}`, 'nextval'],
  [`SELECT count(*) > 0 FROM duckdb_tables() ${C}`, 'duckdb_tables'],
  [`WITH c AS (SELECT 'A' COLLATE nocase AS s ${C}) SELECT s = 'a' FROM c`, 'collation'],
  [`WITH c AS (SELECT [NULL] AS l ${C}) SELECT list_append(l, 'a') FROM c`, 'cannot keep the type'],
  [`WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM (FROM c ${C}) WHERE n < 3) FROM c`, 'recursive'],
  [`SELECT ARRAY(SELECT v FROM web ORDER BY v DESC ${C})`, 'ARRAY'],
];

const CHANGES = {
  nothing() {},
  files: ({ here }) => here.write({ 'local.csv': 'k,v\na,2\nb,4\n', 'parts/2.csv': 'v\n9\n' }),
  reply: (world) => {
    world.reply = [
      { k: 'a', v: 4 },
      { k: 'c', v: 1 },
      { k: 'c', v: 2 },
    ];
    world.here.wait(61);
  },
  definitions: (world) => Object.assign(world, { factor: 3, labels: "'b', 'a'" }),
  settings: (world) =>
    Object.assign(world, {
      settings: "SET TimeZone = 'America/New_York'; SET VARIABLE g = 5; SET integer_division = true;",
    }),
};

async function newWorld(toml = '') {
  const world = {
    here: place({ 'local.csv': 'k,v\na,1\nb,3\n', 'parts/1.csv': 'v\n5\n', 'web.toml': toml }),
    reply: [
      { k: 'a', v: 3 },
      { k: 'b', v: 1 },
      { k: 'a', v: 2 },
    ],
    factor: 2,
    labels: "'a', 'b'",
    settings: "SET TimeZone = 'UTC';",
  };
  const server = await serve(() => world.reply);
  world.run = (queries, options) =>
    world.here.using(async (engine) => {
      await engine.query(`${world.settings} CREATE MACRO times(x) AS x * ${world.factor}; CREATE MACRO twice(x) AS times(x);
        CREATE MACRO total(x) AS (SELECT sum(times(range)) FROM range(9) WHERE range < x); CREATE MACRO above(x) AS TABLE FROM range(5) WHERE times(range) > 2 * x;
        CREATE TYPE mood AS ENUM (${world.labels}); CREATE SEQUENCE counter; CREATE TABLE stored AS SELECT k, twice(v) AS v FROM local;
        CREATE VIEW doubled AS SELECT twice(v) FROM read_csv('${world.here.cwd}/local.csv')`);
      const results = [];
      for (const query of queries) {
        const web = `web AS (URL '${server.url}' CACHE 60)`;
        const sql = /^WITH/.test(query) ? query.replace(/^WITH (RECURSIVE )?/, `$&${web}, `) : `WITH ${web} ${query}`;
        world.here.said = '';
        for await (const result of engine.run(sql.replaceAll('%/', `${world.here.cwd}/`))) {
          const pieces = [];
          for await (const piece of result.bytes('csv')) pieces.push(piece);
          results.push({ columns: result.columns, text: Buffer.concat(pieces).toString(), said: world.here.said });
        }
      }
      return results;
    }, options);
  return world;
}

test('caching changes no row, order, name or type, whatever changes between runs', async () => {
  const world = await newWorld();
  const queries = CORPUS.map(([query]) => query);
  for (const [change, apply] of Object.entries(CHANGES)) {
    apply(world);
    const plain = await world.run(queries, { noCache: true });
    for (const round of ['cold', 'warm']) {
      for (const [index, { columns, text, said }] of (await world.run(queries)).entries()) {
        const label = `${round}, after a change of ${change}: ${queries[index]}\n${said}`;
        assert.equal(columns, plain[index].columns, label);
        assert.ok(text === plain[index].text, `${label}${text.slice(0, 300)}\n${plain[index].text.slice(0, 300)}`);
        if (round === 'warm') assert.ok(said.includes(CORPUS[index][1]), label);
      }
    }
  }
});

test('each level can be turned off by itself', async () => {
  const queries = [
    `WITH c AS (SELECT 1 ${C}) FROM c`,
    `FROM (SELECT 2 ${C})`,
    "SELECT CACHED(3, '1h')",
    `SELECT 4 ${C}`,
  ];
  const levels = { cte: 'CTE', subquery: 'SUBQ', expression: 'EXPR', result: 'RESULT' };
  for (const [setting, level] of Object.entries(levels)) {
    const world = await newWorld(`[cache.levels]\n${setting} = false\n`);
    assert.equal(
      (await world.run(queries)).map(({ text }) => text.at(-2)),
      ['1', '2', '3', '4'],
    );
    const stored = (await world.here.entries()).map((entry) => entry.level);
    assert.equal(
      stored.sort(),
      Object.values(levels)
        .filter((other) => other !== level)
        .sort(),
    );
  }
});

test('an explicit CACHE freezes random() and the clock for its lifetime', async () => {
  const here = place();
  const sql =
    "WITH c AS (SELECT random() AS a, now() AS b CACHE '1m') SELECT a, b, CACHED(random() + n, '1m') FROM c, range(2) t(n)";
  const first = await here.values(sql);
  assert.equal(await here.values(sql), first);
  here.wait(60);
  const later = await here.values(sql);
  assert.ok(later[0][0] !== first[0][0] && later[0][2] !== first[0][2]);
});

test('CACHED() computes only new arguments, and they expire with the old', async () => {
  const here = place();
  const sql = (count) => `SELECT CACHED(n + random(), '1m') FROM range(${count}) t(n)`;
  const first = await here.values(sql(3));
  here.wait(40);
  const more = await here.values(sql(5));
  assert.equal(more.slice(0, 3), first);
  assert.match(here.said, /5 values, 2 of them new/);
  here.wait(20);
  assert.not.equal((await here.values(sql(5)))[0], more[0]);
});

test('a correlated subquery is an error, and other errors keep their place', async () => {
  const here = place();
  const error = await here.failure(`SELECT (SELECT a.range + 1 ${C}) FROM range(3) a`);
  assert.match(error.message, 'correlated');
  const wrong = await here.failure(`WITH c AS (SELECT nope ${C}) FROM c`);
  assert.equal([wrong.location.column, here.said], [19, '']);
});

test('CACHE works at the end of CREATE TABLE AS, INSERT and the query of COPY and FOR EACH, and an unread CTE is not computed', async () => {
  const here = place({ 'a.csv': 'n\n5\n' });
  const sql = `CREATE TABLE x AS SELECT 1 AS n ${C}; INSERT INTO x SELECT 2 ${C}; COPY (SELECT 3 ${C}) TO '${join(here.cwd, 'o.csv')}';
    WITH t AS (URL 'file://' || r.f FOR EACH r IN (SELECT 'a.csv' AS f ${C})), unread AS (SELECT 4 ${C})
    SELECT sum(n)::INT FROM (FROM x UNION ALL SELECT n FROM t)`;
  assert.equal(await here.values(sql), [[8]]);
  assert.equal(await here.values(sql), [[8]]);
  assert.is(here.said.match(/Cache HIT/g).length, 4);
  assert.is((await here.entries()).length, 4);
});

test.run();
