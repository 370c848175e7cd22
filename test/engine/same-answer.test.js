import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { place } from '../support/engine.js';
import { holds } from '../support/property.js';

const C = "CACHE '1h'";

/** The names, types and rows of each result, or the error. */
function output(here, sql, options) {
  return here.using(async (engine) => {
    const results = [];
    try {
      for await (const { columns, bytes } of engine.run(sql.replaceAll('%/', `${here.cwd}/`))) {
        const pieces = [];
        for await (const piece of bytes('csv')) pieces.push(piece);
        results.push([columns, Buffer.concat(pieces).toString()]);
      }
    } catch (error) {
      results.push(error.message);
    }
    return JSON.stringify(results);
  }, options);
}

const attached = (name) => `ATTACH ':memory:' AS ${name};`;

/** A script with a hole, two fillings that change its answer, and what a rerun says. */
const EDITS = [
  [`CREATE MACRO tax(x, rate := @) AS x * rate; SELECT tax(5) ${C}`, '10', '20', 'HIT'],
  [`CREATE MACRO tax(x, rate := @) AS x * rate; SELECT CACHED(tax(range), '1h') FROM range(3)`, '10', '20', 'HIT'],
  [`CREATE MACRO up(n := @) AS TABLE FROM range(n); WITH c AS (FROM up() ${C}) FROM c`, '1', '2', 'HIT'],
  [`CREATE MACRO f(a) AS a, (a, b, c := @) AS c; SELECT f(1, 2) ${C}`, "'x'", "'y'", 'HIT'],
  [`CREATE MACRO one() AS @; CREATE MACRO f(a := one()) AS a; SELECT f() ${C}`, '1', '2', 'HIT'],
  [`CREATE MACRO list_aggr(a, b) AS @; SELECT list_sum([1, 2]) ${C}`, '1', '2', 'HIT'],
  [`CREATE MACRO "user"() AS @; SELECT user ${C}`, '1', '2', 'HIT'],
  [`PIVOT (SELECT @ AS n) ON n ${C}`, '1', '2', 'a PIVOT without IN'],
  [`CREATE VIEW v AS SELECT @ * 3 AS n; FROM v ${C}`, '0.1', '1e-1', 'HIT'],
  [
    `CREATE MACRO m() AS (SELECT max(n) FROM local); WITH local AS (SELECT @ AS n) FROM (SELECT m() ${C})`,
    '5',
    '6',
    'may read the CTE local',
  ],
  [
    `${attached('a')} ${attached('b')} CREATE VIEW a.v AS SELECT @; CREATE VIEW b.v AS SELECT 3 - @; FROM a.v ${C}`,
    '1',
    '2',
    'defined more than once',
  ],
  [
    `CREATE TABLE t (s TEXT @); INSERT INTO t VALUES ('A'); SELECT CACHED(s = 'a', '1h') FROM t`,
    '',
    'COLLATE nocase',
    'collation',
  ],
  [
    `SET VARIABLE u = union_value(@ := 1)::UNION(a INT, b INT); SELECT union_tag(getvariable('u')) ${C}`,
    'a',
    'b',
    'variable u',
  ],
  [
    `WITH c AS (SELECT 'POINT (1 2)'::GEOMETRY@ AS g ${C}) SELECT typeof(g) FROM c`,
    '',
    "('OGC:CRS84')",
    'cannot keep the type',
  ],
  [
    `SELECT max(n) FROM read_csv('%/bad.csv', columns = {n: '@'}, header = true, store_rejects = true) ${C}; SELECT count(*) FROM reject_errors`,
    'TEXT',
    'INT',
    'store_rejects',
  ],
  [
    `CREATE MACRO f(a := @) AS a; BEGIN; CREATE OR REPLACE MACRO f(a := 9) AS a; ROLLBACK; SELECT f() ${C}`,
    '1',
    '2',
    'not known',
  ],
  [`CREATE MACRO f(a := @) AS a; CREATE MACRO IF NOT EXISTS f(a := 9) AS a; SELECT f() ${C}`, '1', '2', 'not known'],
  [`SELECT (CASE WHEN range = @ THEN -1 ELSE 1 END) * 0.0::DOUBLE FROM range(5000) ${C}`, '1', '2', 'HIT'],
];

for (const [script, before, after, said] of EDITS) {
  test(`an edit changes the answer: ${script}`, async () => {
    const here = place({ 'local.csv': 'n\n1\n', 'bad.csv': 'n\n1\nx\n' });
    const [first, second] = [before, after].map((filling) => script.replaceAll('@', filling));
    const expected = await output(here, second, { noCache: true });
    assert.not.equal(await output(here, first), expected);
    for (const _ of ['cold', 'warm']) assert.equal(await output(here, second), expected);
    assert.match(here.said, said);
  });
}

test('a definition that an earlier process left in a database file is run as written', async () => {
  const here = place();
  for (const rate of [10, 20]) {
    await here.query(`CREATE OR REPLACE MACRO tax(x, rate := ${rate}) AS x * rate`, { database: 'a.duckdb' });
    assert.equal(await here.values(`SELECT tax(5) ${C}`, { database: 'a.duckdb' }), [[5 * rate]]);
    assert.match(here.said, 'the text that defined tax is not known');
  }
});

test('CACHED() over many values that are quick to compute says that it does not pay', async () => {
  const here = place();
  const sql = "SELECT sum(n)::INT FROM (SELECT CACHED(range % 2, '1h') AS n FROM range(50000))";
  assert.equal(await here.values(sql), [[25000]]);
  assert.match(here.said, 'does not pay');
});

test("a user's own __cache__ is not hidden, and a key's prefix that removes nothing is explained", async () => {
  const here = place();
  assert.equal(await here.values('CREATE TABLE __cache__ AS SELECT 7; FROM __cache__'), [[7]]);
  await here.query(`SELECT 1 ${C}`);
  const [[key]] = await here.values('SELECT key FROM __cache__');
  await here.query(`DELETE FROM __cache__ WHERE key = '${key.slice(0, 8)}'`);
  assert.match(here.said, /warning.*key has 12 characters/);
  await here.query(`DELETE FROM __cache__ WHERE key = '${key}'`);
  assert.equal(await here.entries(), []);
});

test('brackets past the stated depth are refused', async () => {
  const nested = (depth) => `SELECT ${'('.repeat(depth)}1${')'.repeat(depth)} ${C}`;
  assert.equal(await place().values(nested(9000)), [[1]]);
  assert.match((await place().failure(nested(100_000))).message, 'at most 10,000 deep');
});

/** Each part of a generated script, and the ways in which it may be written. */
const PARTS = {
  setting: ['', 'SET integer_division = true;', "SET default_collation = 'nocase';", "SET default_order = 'desc';"],
  variable: ['1', '1.0', "'1'", 'union_value(a := 1)::UNION(a INT, b INT)', 'union_value(b := 1)::UNION(a INT, b INT)'],
  rate: ['2', '3', '0.1', '1e-1', 'base()'],
  base: ['1', '1.5', '15e-1', '(SELECT max(n) FROM local)'],
  view: ['n / 2', 'n * 0.1', 'n * 1e-1', 'scale(n)'],
  labels: ["'a', 'B'", "'B', 'a'"],
  collation: ['', 'COLLATE nocase'],
  shadow: ['unread', 'local'],
  file: ['n,s\n1,a\n2,B\n', 'n,s\n1,a\n3,B\n', 'n,s\n2.5,B\n'],
};
const VALUES = ['scale(n)', 'base()', "getvariable('g')::TEXT", "s = 'b'", "s::label < 'B'::label", 'n / 2', 'w'];
const QUERIES = [
  (value, from) => `SELECT ${value} FROM ${from} ORDER BY n ${C}`,
  (value, from) => `FROM (SELECT ${value} AS x, s FROM ${from} ${C}) ORDER BY s`,
  (value, from) => `, c AS (SELECT ${value} AS x, s FROM ${from} ${C}) SELECT x, s = 'b' FROM c ORDER BY s`,
  (value, from) => `SELECT CACHED(${value}, '1h') FROM ${from} ORDER BY n`,
];

test('a generated script, edited between runs, gives the same output with and without the cache', async () => {
  const pick = (list) => fc.constantFrom(...list);
  const query = fc.tuple(pick(QUERIES), pick(VALUES), pick(['v', 'v', 'stored']));
  const edit = pick(Object.entries(PARTS).flatMap(([part, ways]) => ways.slice(1).map((way) => ({ [part]: way }))));
  const several = (arbitrary, count) => fc.array(arbitrary, { minLength: count, maxLength: count });
  let hits = 0;
  await holds(
    3,
    fc.asyncProperty(several(query, 4), several(edit, 5), async (queries, edits) => {
      const parts = Object.fromEntries(Object.entries(PARTS).map(([part, [way]]) => [part, way]));
      const here = place({ 'local.csv': parts.file });
      for (const change of [{}, ...edits]) {
        Object.assign(parts, change);
        if (change.file) here.write({ 'local.csv': parts.file });
        const script = `${parts.setting} SET VARIABLE g = ${parts.variable}; CREATE TYPE label AS ENUM (${parts.labels});
          CREATE MACRO base() AS ${parts.base}; CREATE MACRO scale(x, rate := ${parts.rate}) AS x * rate;
          CREATE VIEW v AS SELECT n, s ${parts.collation} AS s, ${parts.view} AS w FROM '%/local.csv'; CREATE TABLE stored AS FROM v;
          ${queries.map(([write, ...holes]) => `WITH ${parts.shadow} AS (SELECT 9 AS n) ${write(...holes)}`).join(';\n')}`;
        const expected = await output(here, script, { noCache: true });
        assert.not.match(expected, 'Error', script);
        assert.equal(await output(here, script), expected, script);
        hits += here.said.split('Cache HIT').length - 1;
      }
    }),
  );
  assert.ok(hits > 0);
});

test.run();
