// APIs in memory that page in the less usual ways. AUTO must read each whole, and so must the clause that it names.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const SIZE = 10;
/** Three records share each time, so most pages end in a tie. */
const timeOf = (n) => new Date(Date.UTC(2024, 0, 30 - Math.floor(n / 3))).toISOString();
const ROWS = Array.from({ length: 34 }, (_, n) => ({ id: `r${(n * 37) % 101}`, n, created_at: timeOf(n) }));
const from = (start) => ROWS.slice(Number(start ?? 0)).slice(0, SIZE);
const after = (start) => (Number(start ?? 0) + SIZE < ROWS.length ? Number(start ?? 0) + SIZE : undefined);
const json = (response, status, headers, body) =>
  answer(response, status, { 'content-type': 'application/json', ...headers }, JSON.stringify(body));
const GRAPHQL = 'query ($c: String) { items(after: $c) { nodes { n } } }';

/** A name, the API, the clause that AUTO finds, and the source's other clauses. */
const KINDS = [
  [
    'a cursor that equals the number of rows',
    ({ query }) => ({ data: from(query.get('after')), next_cursor: after(query.get('after'))?.toString() }),
    "CURSOR (from = 'next_cursor', param = 'after')",
  ],
  [
    'a cursor that is named after its field',
    ({ query }) => {
      const start = ROWS.findIndex(({ id }) => id === query.get('lastFileName')) + 1;
      return { Entries: from(start), LastFileName: from(start).at(-1)?.id, ShouldDisplayLoadMore: !!after(start) };
    },
    "CURSOR (from = 'LastFileName', param = 'lastFileName')",
  ],
  [
    'a scroll',
    (() => {
      let start = 0;
      return ({ query }) => {
        start = query.has('scroll_param') ? start + SIZE : 0;
        return { data: from(start), scroll_param: 'abc' };
      };
    })(),
    "CURSOR (from = 'scroll_param', param = 'scroll_param')",
  ],
  [
    "a position among the user's parameters",
    ({ query }) => from(query.get('filter[skip]')),
    "OFFSET (param = 'filter[skip]')",
    `PARAMS ("filter[limit]" = 10, "filter[skip]" = 0)`,
  ],
  [
    'a position in the JSON of a parameter',
    ({ query }) => from(JSON.parse(query.get('filter')).offset),
    "OFFSET (param = 'filter', field = 'offset')",
    `PARAMS (filter = '{"limit": 10}')`,
  ],
  [
    'a GraphQL variable in a GET',
    ({ query }) => {
      const { c } = JSON.parse(query.get('variables') ?? '{}');
      return { data: { items: { nodes: from(c), pageInfo: { hasNextPage: !!after(c), endCursor: `${after(c)}` } } } };
    },
    "CURSOR (from = 'data.items.pageInfo.endCursor', param = 'variables', field = 'c')",
    `PARAMS (query = '${GRAPHQL}')`,
  ],
  [
    'a continuation object whose keys change',
    ({ query }) => {
      const start = Number(query.get('sroffset') ?? query.get('plcontinue') ?? 0);
      const onward = { [start === 0 ? 'sroffset' : 'plcontinue']: after(start), continue: '-||' };
      return { continue: after(start) && onward, query: { search: from(start) } };
    },
    "CURSOR (from = 'continue', param = '*')",
  ],
  [
    'a continuation object that groups its members',
    ({ query }) => {
      const start = query.get('apcontinue');
      return {
        'query-continue': after(start) && { pages: { apcontinue: after(start) } },
        query: { pages: from(start) },
      };
    },
    "CURSOR (from = 'query-continue', param = '*')",
  ],
  [
    'a continuation object in the attributes of an XML element',
    ({ query }, response) => {
      const start = query.get('apcontinue');
      const onward = after(start) ? `<continue apcontinue="${after(start)}" continue="-||"/>` : '';
      const rows = from(start).map(({ id, n }) => `<p id="${id}" n="${n}"/>`);
      answer(response, 200, { 'content-type': 'text/xml' }, `<api>${onward}<pages>${rows.join('')}</pages></api>`);
    },
    "CURSOR (from = 'api.continue', param = '*')",
  ],
  [
    'a GraphQL connection that is read from its end',
    ({ query }) => {
      const { c } = JSON.parse(query.get('variables') ?? '{}');
      const pageInfo = { hasNextPage: !!c, endCursor: 'e', hasPreviousPage: !!after(c), startCursor: `${after(c)}` };
      return { data: { items: { nodes: from(c), pageInfo } } };
    },
    "CURSOR (from = 'data.items.pageInfo.startCursor', param = 'variables', field = 'c')",
    `PARAMS (query = '${GRAPHQL.replace('after', 'last: 10, before')}')`,
  ],
  [
    'a range of keys, whose total is of the whole index',
    ({ query }) => ({ total_rows: 500, offset: Number(query.get('skip')), rows: from(query.get('skip')) }),
    "OFFSET (param = 'skip')",
    `PARAMS (endkey = '"m"', limit = 10)`,
  ],
  [
    'an object that goes back in a JSON body',
    ({ body }) => {
      const start = JSON.parse(body).ExclusiveStartKey?.at.N;
      return { Items: from(start), LastEvaluatedKey: after(start) && { at: { N: after(start) } } };
    },
    "CURSOR (from = 'LastEvaluatedKey', body = 'ExclusiveStartKey')",
    `BODY '{"TableName": "t"}'`,
  ],
  [
    'Next-Range',
    ({ headers }, response) => {
      const start = /\d+/.exec(headers.range ?? '')?.[0];
      return json(
        response,
        after(start) ? 206 : 200,
        after(start) && { 'next-range': `n ${after(start)}..` },
        from(start),
      );
    },
    "CURSOR (from_header = 'next-range', header = 'Range')",
  ],
  [
    'Range and Content-Range',
    ({ headers }, response) => {
      const start = Number(/^items=(\d+)-\d+$/.exec(headers.range ?? '')?.[1] ?? 0);
      if (start >= ROWS.length) return answer(response, 416);
      return json(
        response,
        206,
        { 'content-range': `items ${start}-${start + from(start).length - 1}/*` },
        from(start),
      );
    },
    "OFFSET (header = 'Range', template = 'items={}-{+9}')",
  ],
  [
    'an offset that counts pages',
    ({ query }) => ({ total: ROWS.length, data: from(query.get('offset') * SIZE) }),
    "PAGE (param = 'offset', start = 0)",
  ],
  ...[
    ['an exclusive', (time, bound) => time < bound],
    ['an inclusive', (time, bound) => time <= bound],
  ].map(([name, passes]) => [
    `${name} time cursor, with ties`,
    ({ query }) => ROWS.filter((row) => passes(row.created_at, query.get('created_before') ?? '9')).slice(0, SIZE),
    "CURSOR (from = '[-1].created_at', param = 'created_before')",
  ]),
  [
    'a POST with its position in an object',
    ({ body }) => ({ total: ROWS.length, items: from(JSON.parse(body).paging.offset) }),
    "OFFSET (body = 'paging.offset')",
    `BODY '{"paging": {"limit": 10}}'`,
  ],
  [
    'a POST of a form',
    ({ body }) => ({ count: ROWS.length, trades: from(new URLSearchParams(body).get('ofs')) }),
    "OFFSET (body = 'ofs')",
    "BODY 'kind=all&ofs=0'",
  ],
  [
    'a POST of a multipart form',
    ({ body }) => ({ total: ROWS.length, data: from((/name="page"\s+(\d+)/.exec(body)?.[1] ?? 1) * SIZE - SIZE) }),
    "PAGE (body = 'page')",
    "FORM_FIELD kind = 'all'",
  ],
  [
    'a POST of XML',
    ({ body }) => ({ total: ROWS.length, data: from(/<Offset>(\d+)/.exec(body)[1]) }),
    "OFFSET (body = 'List.Offset')",
    "BODY '<List><Offset>0</Offset></List>'",
  ],
  [
    'a remote call',
    ({ body }) => {
      const { cursor } = JSON.parse(body).params;
      return { jsonrpc: '2.0', result: { data: from(cursor), nextCursor: after(cursor) } };
    },
    "CURSOR (from = 'result.nextCursor', body = 'params.cursor')",
    `BODY '{"method": "list", "params": {"kind": "all"}}'`,
  ],
  [
    'an offset that must be a multiple of the size',
    ({ query }, response) =>
      query.get('offset') % SIZE ? answer(response, 400) : { total: ROWS.length, data: from(query.get('offset')) },
    "OFFSET (param = 'offset')",
  ],
  [
    'a link that does not move',
    ({ query }) => ({ data: from((query.get('page') ?? 1) * SIZE - SIZE), next: '?page=2' }),
    "PAGE (param = 'page')",
  ],
  [
    'a link to the same page',
    ({ query }) => ({ total: ROWS.length, data: from((query.get('page') ?? 1) * SIZE - SIZE), next: '/' }),
    "PAGE (param = 'page')",
  ],
  [
    'an offset that is rounded down to a page',
    ({ query }) => from(Math.floor(query.get('skip') / SIZE) * SIZE),
    "OFFSET (param = 'skip')",
  ],
  [
    'an offset of the user that has no usual name',
    ({ query }) => from(query.get('firstResult')),
    "OFFSET (param = 'firstResult')",
    'PARAMS (firstResult = 0, maxResults = 10)',
  ],
  [
    'a cursor beside the records that is a tied time',
    ({ query }) => {
      const rest = ROWS.filter(({ created_at }) => created_at < (query.get('before') ?? '9'));
      return { data: rest.slice(0, SIZE), next_before: rest[SIZE] ? rest[SIZE - 1].created_at : null };
    },
    "CURSOR (from = 'next_before', param = 'before')",
  ],
  [
    'pages that overlap by two records',
    ({ query }) => from(((query.get('page') ?? 1) - 1) * (SIZE - 2)),
    "PAGE (param = 'page')",
  ],
  [
    'a page number, with a record pushed on',
    ({ query }) => from(Math.max(0, (query.get('page') ?? 1) * SIZE - SIZE - 1)),
    "PAGE (param = 'page')",
  ],
];

const here = place({ 'web.toml': '[rate_limiting]\nburst_size = 1000' });
for (const [name, api, clause, others = ''] of KINDS) {
  test(`${name} is read whole by AUTO, and by the clause that it names`, async () => {
    const server = await serve(api);
    for (const paging of ['AUTO', clause]) {
      const sql = `WITH WEB t AS (URL '${server.url}' ${others} JSON_PATH AUTO PAGINATE ${paging}) SELECT n::INT FROM t`;
      assert.is((await here.values(sql, { strict: true })).join(), ROWS.map(({ n }) => n).join(), paging);
      if (paging === 'AUTO') assert.is(/how the API pages: PAGINATE (.*)/.exec(here.said)?.[1], clause);
    }
    await server.close();
  });
}

test('a way that was remembered does not pass over a page where the count begins at 0', async () => {
  for (const total of [undefined, ROWS.length]) {
    let first = 1;
    const server = await serve(({ query }) => ({ total, data: from(((query.get('page') ?? first) - first) * SIZE) }));
    const count = () => here.values(`SELECT count(*)::INT FROM WEB '${server.url}'`, { strict: true, refresh: true });
    assert.equal(await count(), [[34]]);
    first = 0;
    assert.equal(await count(), [[34]]);
  }
});

test('a repeated row of a CSV with ids is kept once, though it has a line break', async () => {
  const pages = { 1: '1,a\n2,"b\nb"\n', 2: '2,"b\nb"\n3,c\n' };
  const server = await serve(({ query }, response) =>
    answer(response, 200, { 'content-type': 'text/csv' }, `id,text\n${pages[query.get('page')] ?? ''}`),
  );
  const sql = `WITH WEB t AS (URL '${server.url}' PAGINATE PAGE (param = 'page')) SELECT text FROM t`;
  assert.equal(await here.values(sql, { strict: true }), [['a'], ['b\nb'], ['c']]);
});

test.run();
