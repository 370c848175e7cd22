import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { workbook, zip } from '../support/archives.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const IDS = [1, 2, 3, 4, 5];
const source = (server, clauses, query = 'SELECT id FROM t') =>
  `WITH WEB t AS (URL '${server.url}/list' ${clauses}) ${query}`;

/** Five entries, two to a page, so that the last page has just one. `about` writes what is beside them. */
function listing(about, startOf = (query) => Number(query.get('at') ?? 0)) {
  return serve(({ query }, response) => {
    const at = startOf(query);
    const entries = IDS.slice(at, at + 2).map((id) => `<entry><id>${id}</id></entry>`);
    const body = `<list>${about(at + 2 < IDS.length ? at + 2 : undefined)}${entries.join('')}</list>`;
    answer(response, 200, { 'content-type': 'application/xml' }, body);
  });
}

const PAGED = {
  'a cursor': [(next) => `<token>${next ?? ''}</token>`, "CURSOR (from = 'list.token', param = 'at')"],
  'a cursor with attributes': [
    (next) => `<token size="5">${next ?? ''}</token>`,
    "CURSOR (from = 'list.token', param = 'at')",
  ],
  'a flag': [
    (next) => `<more>${next !== undefined}</more><token>${next ?? 9}</token>`,
    "CURSOR (from = 'list.token', param = 'at', has_more = 'list.more')",
  ],
  "the last record's id": [() => '', "CURSOR (from = 'list.entry[-1].id', param = 'at')"],
  'a link among others': [
    (next) => `${next ? `<link rel="next" href="?at=${next}&amp;v=1"/>` : ''}<link rel="self" href="?at=0"/>`,
    `NEXT_URL (from = 'list.link[?(@.rel == "next")].href')`,
  ],
  'an offset': [() => '', "OFFSET (param = 'at')"],
  'an offset and a total': [() => '<total>5</total>', "OFFSET (param = 'at', total = 'list.total')"],
  'a next URL that AUTO finds': [(next) => (next ? `<next>/list?at=${next}</next>` : ''), 'AUTO'],
  "a feed's link that AUTO finds": [(next) => (next ? `<link rel="next" href="/list?at=${next}"/>` : ''), 'AUTO'],
  'a token with attributes that AUTO finds': [
    (next) => `<resumptionToken size="5">${next ? `t${next}` : ''}</resumptionToken>`,
    'AUTO',
    (query) => Number(query.get('resumptionToken')?.slice(1) ?? 0),
  ],
  'a token that AUTO finds': [
    (next) => `<IsTruncated>${next !== undefined}</IsTruncated>${next ? `<NextMarker>${next}</NextMarker>` : ''}`,
    'AUTO',
    (query) => Number(query.get('marker') ?? query.get('Marker') ?? 0),
  ],
};

for (const [name, [about, clause, startOf]] of Object.entries(PAGED)) {
  test(`XML is paged by ${name}`, async () => {
    const server = await listing(about, startOf);
    for (const path of ['', "JSON_PATH 'list.entry'"]) {
      const here = place();
      assert.equal((await here.values(source(server, `${path} PAGINATE ${clause}`))).flat(), IDS, here.said);
      assert.not.match(here.said, /^warning/m);
    }
    await server.close();
  });
}

test('an XML listing that stops early fails, and so does an error on a later page', async () => {
  const here = place();
  const server = await listing(() => '<IsTruncated>true</IsTruncated>');
  assert.match((await here.failure(source(server, ''))).message, /only the first page.*IsTruncated/);
  const failing = await serve(({ query }, response) => {
    const first = '<list><token>b</token><entry id="1"/><entry id="2"/></list>';
    answer(response, 200, {}, query.size ? '<list><error>Token expired</error></list>' : first);
  });
  const { message } = await here.failure(source(failing, "PAGINATE CURSOR (from = 'list.token', param = 'at')"));
  assert.match(message, 'Token expired');
});

test('FOR EACH types XML, archives and sheets together, fresh or cached', async () => {
  const table = (id) => [
    ['id', 'n'],
    [id, id === 2 ? 1.5 : 1],
  ];
  const csv = (id) => table(id).join('\n');
  for (const [clauses, bodyOf, count] of [
    ['', (id) => `<items><item id="${id}" n="${table(id)[1][1]}"/></items>`, 1],
    ['', (id) => workbook({ S: table(id) }), 1],
    ["FORMAT AUTO (file = '*.csv')", (id) => zip({ 'a.csv': csv(id), 'b.csv': csv(id) }), 2],
  ]) {
    const server = await serve(({ path }, response) => answer(response, 200, {}, bodyOf(Number(path.slice(1)))));
    const here = place();
    const sql = (last) => `WITH WEB t AS (URL '${server.url}/' || r.k
      FOR EACH r IN (SELECT range AS k FROM range(1, ${last + 1})) ${clauses} CACHE '1h') SELECT r.k, id, n, count(*) FROM t GROUP BY ALL ORDER BY ALL`;
    assert.equal(await here.values(sql(1)), [[1, 1, 1, count]]);
    assert.equal(await here.values(sql(2)), [
      [1, 1, 1, count],
      [2, 2, 1.5, count],
    ]);
    assert.is(server.requests.length, 2);
    await server.close();
  }
});

test('INCREMENTAL merges XML, and the files of an archive', async () => {
  const asXml = (rows) => `<items>${rows.map(([id, v]) => `<item id="${id}" v="${v}"/>`).join('')}</items>`;
  const asFiles = (rows) => zip(Object.fromEntries(rows.map((row) => [`${row[0]}.csv`, `id,v\n${row}\n`])));
  for (const [bodyOf, format] of [
    [asXml, ''],
    [asFiles, "FORMAT AUTO (file = '*')"],
  ]) {
    const server = await serve(({ query }, response) =>
      answer(
        response,
        200,
        {},
        bodyOf(
          query.size
            ? [
                [2, 3],
                [3, 4],
              ]
            : [
                [1, 1],
                [2, 2],
              ],
        ),
      ),
    );
    const here = place();
    const sql = source(
      server,
      `${format} INCREMENTAL (key = 'id', cursor = 'v', param = 'since') CACHE '1m'`,
      'FROM t ORDER BY id',
    );
    await here.values(sql);
    here.wait(120);
    assert.equal(await here.values(sql), [
      [1, 1],
      [2, 3],
      [3, 4],
    ]);
    await server.close();
  }
});

test('each sheet and each file has a cache entry of its own', async () => {
  const [book, archive] = [workbook({ A: [['id'], [1]], B: [['id'], [2]] }), zip({ A: 'id\n1\n', B: 'id\n2\n' })];
  for (const [option, body] of [
    ['sheet', book],
    ['file', archive],
  ]) {
    const server = await serve((_, response) => answer(response, 200, {}, body));
    const here = place();
    const read = (name) => here.values(source(server, `FORMAT AUTO (${option} = '${name}') CACHE '1h'`));
    assert.equal([await read('A'), await read('B'), await read('A'), server.requests.length], [[[1]], [[2]], [[1]], 2]);
    await server.close();
  }
});

test('local files are found by name', async () => {
  const here = place({ 'book.xlsx': workbook({ S: [['a'], [1]] }), 'feed.xml': '<r><i b="2"/><i b="3"/></r>' });
  assert.equal(await here.values('SELECT sum(a + b) FROM book, feed'), [[7]]);
});

test('the size limit counts what all files unpack to', async () => {
  const part = `id\n${'1\n'.repeat(300_000)}`;
  const far = Array.from({ length: 200 }, () => [1, ...Array(9000).fill(null), 2]);
  for (const [body, clauses] of [
    [zip({ a: part, b: part }), "FORMAT AUTO (file = '*')"],
    [zip({ a: gzipSync(part), b: gzipSync(part) }), "FORMAT AUTO (file = '*')"],
    [workbook({ S: [['x'.repeat(2 ** 21)]] }), ''],
    [workbook({ S: far }), ''],
    [workbook({ S: Array(100).fill(['x'.repeat(30_000)]) }), ''],
    [`${'<n>x'.repeat(50)}${'x'.repeat(100_000)}${'</n>'.repeat(50)}`, ''],
  ]) {
    const server = await serve((_, response) => answer(response, 200, {}, body));
    const { message, hint } = await place({ 'own.toml': 'security.max_response_size_mb = 1' }).failure(
      source(server, clauses),
      { configFile: 'own.toml' },
    );
    assert.match(`${message} ${hint}`, 'max_response_size_mb');
    await server.close();
  }
});

test('nothing that a DTD names is fetched', async () => {
  const server = await serve((_, response) => {
    const dtd = `<!DOCTYPE r SYSTEM "${server.url}/dtd" [<!ENTITY % p SYSTEM "${server.url}/entity"> %p;]>`;
    answer(response, 200, {}, `${dtd}<r><i id="1"/><i id="2"/></r>`);
  });
  assert.equal([await place().values(source(server, '')), server.requests.length], [[[1], [2]], 1]);
  await server.close();
});

test.run();
