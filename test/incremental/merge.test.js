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

// The responses in turn, the clauses, and the ids and values after the last.
const CASES = {
  'the newest version in a response wins, wherever it stands': [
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
  'so can one from a load that left no cursor': [
    [{ data: [row(1, '2099-01-01', 'a')], next: 'x' }, { data: [row(1, '2025-06-15', 'b')] }],
    `JSON_PATH 'data' PAGINATE CURSOR (from = 'next', param = 'c', max_pages = 1) ${CLAUSE}`,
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
  'an update may leave out its empty list': [
    [{ data: [row(1, 1, 'a')] }, { kind: 'list' }, {}, { data: null }],
    `JSON_PATH 'data' ${CLAUSE}`,
    '1:a',
  ],
  'an update may be an empty object': [[{ data: [row(1, 1, 'a')] }, {}], `JSON_PATH AUTO ${CLAUSE}`, '1:a'],
  'XML is merged too': [
    [
      '<r><o id="1"><at>1</at><v>a</v></o><o id="2"><at>2</at><v>b</v></o></r>',
      '<r><o id="2"><at>3</at><v>c</v></o><o id="3"><at>4</at><v>d</v></o></r>',
      '<r><o id="3"><at>5</at><v>e</v></o></r>',
      '<r></r>',
    ],
    `FORMAT XML JSON_PATH 'r.o' ${CLAUSE}`,
    '1:a 2:c 3:e',
  ],
  '204 and 304 mean that nothing changed': [
    [[row(1, 1, 'a')], 204, 304],
    CLAUSE.replace("param = 'since'", "header = 'If-Modified-Since'"),
    '1:a',
  ],
  'a record may have no cursor yet, and is then older than one that has': [
    [
      [row(1, null, 'a'), row(2, '', 'a'), row(3, 5, 'a')],
      [row(1, 6, 'b'), row(2, undefined, 'b'), row(3, null, 'b')],
      [row(4, undefined, 'c')],
    ],
    CLAUSE,
    '1:b 2:b 3:a 4:c',
  ],
  'so may every record of a first load': [[[row(1, null, 'a')], [row(2, 1, 'b')]], CLAUSE, '1:a 2:b'],
  "a parent's field may be the key": [
    [[{ n: 7, l: [row(1, 1, 'a')] }], [{ n: 7, l: [row(2, 2, 'b')] }]],
    `JSON_PATH '[].l' (parent = 'n') ${CLAUSE.replace("key = 'id'", "key = 'parent_n'")}`,
    '2:b',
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

test('a record without its key, or with a cursor that cannot be read, is shown, and the table stays as it was', async () => {
  const replies = [[row(1, 1, 'a')], [row(2, 2, 'b'), { at: 3, v: 'c' }], [row(4, 'soon', 'e')]];
  const { here, sql, next } = await scripted(replies);
  await next();
  here.wait(61);
  for (const message of [
    'A record has no id, which is the key of INCREMENTAL: {"at":3,"v":"c"}',
    'The cursor at cannot be read as a time, date or number from soon, in {"id":4,"at":"soon","v":"e"}',
  ])
    assert.is((await here.failure(sql())).message, message);
  assert.is(joined(await here.values(sql(VALUES), { offline: true })), '1:a');
});

test('an error in the place of the list is not taken for an empty update', async () => {
  for (const reply of [{ error: 'quota' }, { message: 'Try again later' }]) {
    const { here, sql, next } = await scripted([{ data: [row(1, 1, 'a')] }, reply], `JSON_PATH 'data' ${CLAUSE}`);
    await next();
    here.wait(61);
    assert.match((await here.failure(sql())).message, Object.values(reply)[0]);
  }
});

test('an API that ignores the value is warned of, and one that only rounds it is not', async () => {
  const [old, near, last] = ['01T00', '19T00', '20T10'].map((time, id) => row(id, `2025-01-${time}:00:00Z`, 'a'));
  const { here, next } = await scripted([
    [old, near, last],
    [near, last],
    [old, near, last],
  ]);
  await next();
  await next();
  assert.not.match(here.said, 'warning');
  await next();
  assert.match(here.said, "before the value in param = 'since', so it may be ignoring it");
});

test('a large table loses a type or a column with the last row that had it, and gains one with the first', async () => {
  const rows = Array.from({ length: 5000 }, (_, id) => row(id, id, id === 3001 ? 'odd' : id));
  const replies = [
    rows,
    [row(7, 5000, 8)],
    [row(3001, 5001, 1)],
    [row(9, 5002, 1)],
    [row(1, 5003, 1.5, { w: true })],
    [row(1, 5004, 1)],
    [row(2, 5005, 0)],
  ];
  const { next } = await scripted(replies);
  const expected = ['VARCHAR', 'VARCHAR', 'BIGINT', 'BIGINT', 'DOUBLE, w BOOLEAN', 'BIGINT', 'BIGINT'];
  for (const type of expected)
    assert.equal(await next('SELECT any_value(typeof(t)), count(*), count(DISTINCT id) FROM t'), [
      [`STRUCT(id BIGINT, "at" BIGINT, v ${type})`, 5000, 5000],
    ]);
  assert.is(joined(await next(VALUES.replace('ORDER', 'WHERE id <> v ORDER'))), '2:0 7:8 9:1 3001:1');
});

test('so is one that sends back every row, though they are only hours apart', async () => {
  const { here, next } = await scripted([['08', '10'].map((hour, id) => row(id, `2025-01-20T${hour}:00:00Z`, 'a'))]);
  await next();
  await next();
  assert.match(here.said, 'so it may be ignoring it');
});

test('a cursor that no record mentions is misspelt', async () => {
  const { here, sql } = await scripted([[{ id: 1, on: 1 }]]);
  assert.match((await here.failure(sql())).message, 'No record has at, which is the cursor of INCREMENTAL');
});

// A response in which a key repeats, and the fields that the warning names, if there is one.
const REPEATS = [
  [[row(1, 1, 'a'), row(1, 1, 'b')], 'v'],
  [[row(1, 1, 'a'), row(2, 1, 'a'), row(1, 2, 'a', { shop: 'x' })], 'at, shop'],
  ['id,at,v\n1,1,a\n1,1,b\n', 'v'],
  [[row(1, 1, 'a'), row(1, 1, 'a')]],
  [[row(1, 1, 'a'), { v: 'a', at: 1, id: 1 }]],
  [[row(1, 1, 'a'), row(1, 2, 'a', { gone: true })]],
];

for (const [response, fields] of REPEATS) {
  test(`a key that repeats in ${JSON.stringify(response)} is ${fields ? '' : 'not '}warned of`, async () => {
    const { here, next } = await scripted(
      [response],
      `${typeof response === 'string' ? 'FORMAT CSV' : ''} ${DELETING}`,
    );
    await next();
    assert.is(/warning: t: 1 record had the key of another .* They differ in (.*?)\./.exec(here.said)?.[1], fields);
  });
}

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

test('a POST, a response marked no-store and a query with LIMIT all keep the whole table', async () => {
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
