import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { CLAUSE, scripted } from './support.js';

const DELETING = CLAUSE.replace(')', ", deleted = 'gone')");
const row = (id, at, v, more) => ({ id, at, v, ...more });
const VALUES = "SELECT id || ':' || v FROM t ORDER BY id, v";
const joined = (rows) => rows.join(' ');

test('an update adds, changes and removes rows, and the status line counts them', async () => {
  const first = [1, 2, 3, 4].map((id) => row(id, id, 'old'));
  const second = [
    first[3],
    row(2, 5, 'new'),
    row(5, 6, 'new'),
    row(6, 7, 'new'),
    { id: 1, gone: true },
    { id: 9, gone: true },
  ];
  const { here, server, sql, next } = await scripted([first, second, []], DELETING);
  await next();
  const expected = '2:new 3:old 4:old 5:new 6:new';
  assert.is(joined(await next(VALUES)), expected);
  assert.match(here.said, /^Cache MISS for t \[\w+\]: 5 rows in [\w.]+, 2 new, 1 changed, 1 removed, kept for 1m/);
  assert.is(joined(await here.values(sql(VALUES))), expected);
  assert.is(server.requests.length, 2);
  assert.is(joined(await next(VALUES)), expected);
  assert.match(here.said, '0 new, 0 changed, 0 removed');
  assert.is(joined(await here.values(sql(VALUES))), expected);
  assert.is(server.requests.length, 3);
});

// The replies in turn, the clauses, and the ids and values after the last.
const CASES = {
  'the newest version in a reply wins, wherever it stands': [
    [[row(1, 3, 'c'), row(1, 1, 'a'), row(2, 1, 'a'), row(2, 2, 'b')]],
    CLAUSE,
    '1:c 2:b',
  ],
  'an older version from a lagging replica loses': [[[row(1, 5, 'new')], [row(1, 4, 'old')]], CLAUSE, '1:new'],
  'a change that kept its cursor wins': [[[row(1, 5, 'a')], [row(1, 5, 'b')]], CLAUSE, '1:b'],
  'a row that was dated in the future can be corrected': [
    [[row(1, '2099-01-01', 'a')], [row(1, '2025-06-15', 'b')]],
    CLAUSE,
    '1:b',
  ],
  'a row can come back after its deletion': [
    [[row(1, 1, 'a')], [row(1, 2, 'a', { gone: 1 })], [row(1, 3, 'b')]],
    DELETING,
    '1:b',
  ],
  'only what is true or set deletes': [
    [[false, null, 0, '', 'false', true, 1, '2025-01-01', { by: 'me' }].map((gone, id) => row(id, 1, 'a', { gone }))],
    DELETING,
    '0:a 1:a 2:a 3:a 4:a',
  ],
  'the parts of a key do not run together': [
    [
      [row(1, 1, 'a', { k: ['23'] }), row(12, 1, 'a', { k: ['3'] }), row(1, 1, 'b', { k: ['2'] })],
      [row(1, 2, 'c', { k: ['2'] })],
    ],
    CLAUSE.replace("'id'", "['id', 'k[0]']"),
    '1:a 1:c 12:a',
  ],
  'keys past 2^53 stay apart': [
    ['[{"id": 9007199254740992, "at": 1, "v": "a"}]', '[{"id": 9007199254740993, "at": 2, "v": "b"}]'],
    CLAUSE,
    '9007199254740992:a 9007199254740993:b',
  ],
  'a key is the same however it is escaped, and only its own member counts': [
    ['[{"idx": 1, "x": {"id": 2}, "id": "é/", "at": 1, "v": "a"}]', '[{"\\u0069d": "\\u00e9\\/", "at": 2, "v": "b"}]'],
    CLAUSE,
    'é/:b',
  ],
  'CSV is merged by its cells, under headers that change': [
    ['v,id,at\n"a,\n""b""",1,1\nb,2,2\n', 'id,at,v,w\n"2",3,c,x\n3,4,d,y\n', 'id,at,v,w\n'],
    `FORMAT CSV ${CLAUSE}`,
    '1:a,\n"b" 2:c 3:d',
  ],
  'AUTO takes an empty update for no records': [
    [
      { data: [row(1, 1, 'a'), row(2, 2, 'b')], total: 2 },
      { data: [row(2, 3, 'c')], total: 1 },
      { data: [], total: 0 },
    ],
    `JSON_PATH AUTO PAGINATE AUTO ${CLAUSE}`,
    '1:a 2:c',
  ],
  '204 and 304 mean that nothing changed': [
    [[row(1, 1, 'a')], 204, 304],
    CLAUSE.replace("param = 'since'", "header = 'If-Modified-Since'"),
    '1:a',
  ],
  'a record larger than a block': [
    [[row(1, 1, 'a', { w: 'w'.repeat(1_500_000) }), row(2, 2, 'b')], [row(2, 3, 'c')]],
    CLAUSE,
    '1:a 2:c',
  ],
};

for (const [name, [replies, clauses, expected]] of Object.entries(CASES)) {
  test(name, async () => {
    const { here, sql, next } = await scripted(replies, clauses);
    for (const _ of replies.slice(1)) await next();
    assert.is(joined(await next(VALUES)), expected);
    assert.is(joined(await here.values(sql(VALUES), { offline: true })), expected);
  });
}

test('a record without its key or cursor is shown, and the table stays as it was', async () => {
  const replies = [[row(1, 1, 'a')], [row(2, 2, 'b'), { at: 3, v: 'c' }], [row(3, null, 'd')], [row(4, 'soon', 'e')]];
  const { here, sql, next } = await scripted(replies);
  await next();
  here.wait(61);
  for (const message of [
    'A record has no id, which is the key of INCREMENTAL: {"at":3,"v":"c"}',
    'A record has no at, which is the cursor of INCREMENTAL: {"id":3,"at":null,"v":"d"}',
    'The cursor at cannot be read as a time, date or number from soon, in {"id":4,"at":"soon","v":"e"}',
  ])
    assert.is((await here.failure(sql())).message, message);
  assert.is(joined(await here.values(sql(VALUES), { offline: true })), '1:a');
});

test('a key that does not tell records apart is warned of', async () => {
  const { here, next } = await scripted([[row(1, 1, 'a'), row(1, 1, 'b')]]);
  await next();
  assert.match(here.said, 'warning: t: 1 record had the key and cursor of another');
});

for (const [options, message] of [
  ["cursor = 'at', param = 's'", "INCREMENTAL needs key = 'path'"],
  ["key = 'id', param = 's'", "INCREMENTAL needs cursor = 'path'"],
  ["key = 'id', cursor = 'at'", "INCREMENTAL needs param = 'name', body = 'path' or header = 'name'"],
  ["key = 'id', cursor = 'at', body = 's'", 'INCREMENTAL writes into the body, but this source has no BODY'],
  ["key = [], cursor = 'at', param = 's'", "INCREMENTAL needs key = 'path'"],
  ["key = 'a[].id', cursor = 'at', param = 's'", "The path 'a[].id' must lead to one field of a record"],
  ["key = 'id', cursor = 'at', param = 's', lookback = 'a bit'", 'The option lookback must be a duration'],
  ["key = 'id', cursor = 'at', param = 's', format = 'iso'", "The option format must be 'epoch'"],
  ["key = 'id', cursor = 'at', param = 's', format = '%Q'", 'The format of INCREMENTAL is not valid'],
]) {
  test(`${options} is refused before any request`, async () => {
    const { here, server, sql } = await scripted([[]], `INCREMENTAL (${options})`);
    assert.match((await here.failure(sql())).message, message);
    assert.is(server.requests.length, 0);
  });
}

test('a POST, a reply marked no-store and a query with LIMIT all keep the whole table', async () => {
  const here = place();
  const server = await serve(({ query }, response) => {
    const rows = query.has('since') || query.get('page') > 3 ? [] : [row(Number(query.get('page')), 1, 'a')];
    return answer(response, 200, { 'cache-control': 'no-store' }, JSON.stringify(rows));
  });
  const sql = `WITH WEB t AS (URL '${server.url}' BODY '{}' PAGINATE PAGE (param = 'page') ${CLAUSE}) FROM t`;
  await here.query(`${sql} LIMIT 1`);
  here.wait(86_400);
  assert.is((await here.query(sql)).length, 3);
  assert.is(server.requests.at(-1).query.get('since'), '0');
});

test('under FOR EACH, each request has a cursor of its own, and a 404 takes no rows away', async () => {
  const here = place();
  const shops = { a: [row(1, 10, 1)], b: [row(1, 20, 2)], c: [] };
  const server = await serve(
    ({ path, query }, response) =>
      shops[path.slice(1)]?.filter(({ at }) => at > Number(query.get('since'))) ?? answer(response, 404),
  );
  const sql = `WITH WEB t AS (URL '${server.url}/' || s.name FOR EACH s IN (SELECT unnest(['a', 'b', 'c', 'd']) AS name)
    ${CLAUSE} CACHE '1m') SELECT s.name, id, v FROM t ORDER BY ALL`;
  assert.equal(await here.values(sql), [
    ['a', 1, 1],
    ['b', 1, 2],
  ]);
  server.requests.length = 0;
  Object.assign(shops, { a: undefined, b: [row(1, 21, 'two'), row(2, 22, 'three')] });
  here.wait(61);
  const expected = [
    ['a', 1, '1'],
    ['b', 1, 'two'],
    ['b', 2, 'three'],
  ];
  assert.equal(await here.values(sql), expected);
  assert.match(here.said, '1 new, 1 changed, 0 removed');
  assert.match(here.said, 'so its rows are as they were');
  assert.equal(await here.values(sql), expected);
  assert.equal(server.requests.map(({ url }) => url).sort(), ['/a?since=9', '/b?since=19', '/c', '/d']);
  assert.match(await here.explain(sql), '4 of 4 requests cached');
});

test.run();
