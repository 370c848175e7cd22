// How many requests AUTO spends on APIs that behave as some real servers do.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const rows = (count, start, size) =>
  Array.from({ length: count }, (_, id) => ({ id }))
    .slice(Number(start ?? 0))
    .slice(0, Number(size));
const onward = (count, start, size) =>
  Number(start) + Number(size) < count ? Number(start) + Number(size) : undefined;

/** A name, the query string, the API, its rows, and the most requests that they may take. */
const APIS = [
  [
    'a size that is named as a member of the continuation object is',
    '',
    (query) => {
      const [start, size] = [query.get('sroffset'), query.get('srlimit') ?? 10];
      const sroffset = onward(1234, start, size);
      return { continue: sroffset && { sroffset, continue: '-||' }, total: 1234, search: rows(1234, start, size) };
    },
    1234,
    6,
  ],
  [
    'a cursor that is spelt as the other parameters are',
    '?list-type=2',
    (query) => {
      const start = query.get('continuation-token')?.slice(1) ?? 0;
      const next = onward(34, start, 10);
      return { Contents: rows(34, start, 10), NextContinuationToken: next && `c${next}` };
    },
    34,
    4,
  ],
  [
    'an offset that is stated under one name and taken under another',
    '?limit=10',
    (query) => ({ total: 34, offset: Number(query.get('skip')), rows: rows(34, query.get('skip'), 10) }),
    34,
    5,
  ],
  [
    'a later page, whose number would mean another at a larger size',
    '?page=3',
    (query) => {
      const page = Number(query.get('page'));
      return { count: 120, next: page < 12 ? `?page=${page + 1}` : null, results: rows(120, page * 10 - 10, 10) };
    },
    100,
    10,
  ],
  [
    'a whole list that a page number would wrap in an envelope, at a server that chokes on brackets',
    '',
    (query, response) => {
      if ([...query.keys()].some((name) => name.includes('['))) return answer(response, 500, {}, '');
      return query.has('_page') ? { items: 100, data: rows(100, query.get('_page') * 10 - 10, 10) } : rows(100, 0, 100);
    },
    100,
    17,
  ],
];

const here = place({ 'web.toml': '[rate_limiting]\nburst_size = 1000' });
for (const [name, search, api, count, most] of APIS) {
  test(`${name} takes at most ${most} requests`, async () => {
    const server = await serve(({ query }, response) => api(query, response));
    const sql = `SELECT count(*)::INT, count(DISTINCT id)::INT FROM WEB '${server.url}${search}'`;
    assert.equal(await here.values(sql, { strict: true }), [[count, count]]);
    assert.ok(server.requests.length <= most, `${server.requests.length} requests`);
    await server.close();
  });
}

test.run();
