import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import jsonServer from 'json-server';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/property.js';
import { serve } from '../support/server.js';
import { allPages, inBody, param, path, through } from './paging-support.js';
import { client } from './support.js';

test('json-server is read by Link, page number and offset', async () => {
  const cars = JSON.parse(readFileSync('node_modules/vega-datasets/data/cars.json', 'utf8'));
  const app = jsonServer.create();
  app.use(jsonServer.router({ cars }));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { fetcher } = await client();
  try {
    for (const [query, pagination] of [
      ['_page=1&_limit=37', { kind: 'link' }],
      ['_page=1&_limit=37', { kind: 'auto' }],
      ['_limit=37', { kind: 'page', target: param('_page') }],
      ['_limit=37', { kind: 'offset', target: param('_start') }],
    ]) {
      const url = `http://127.0.0.1:${server.address().port}/cars?${query}`;
      const { rows, notices } = await allPages({ url }, pagination, through(fetcher, url));
      assert.equal([notices, rows], ['', cars]);
    }
  } finally {
    await fetcher.close();
    server.close();
  }
});

const PAGINATORS = {
  auto: { kind: 'auto' },
  link: { kind: 'link' },
  next_url: { kind: 'next_url', from: path('to') },
  cursor: { kind: 'cursor', from: inBody('cursor'), target: param('at') },
  'cursor in a body': { kind: 'cursor', from: inBody('cursor'), target: inBody('variables.at') },
  page: { kind: 'page', target: param('at'), start: 0 },
  'page with has_more': { kind: 'page', target: param('at'), start: 0, hasMore: path('more') },
  'page with a total': { kind: 'page', target: param('at'), start: 0, totalPages: path('pages') },
  offset: { kind: 'offset', target: param('at') },
  'offset with a total': { kind: 'offset', target: param('at'), total: path('total') },
};
const FAULTS = [
  (request) => request.socket.resetAndDestroy(),
  (request, response) =>
    response.writeHead(200, { 'content-length': 99 }).write('{"data": [-1]', () => request.socket.destroy()),
  (_, response) => response.writeHead(503).end(),
  (_, response) => response.writeHead(429, { 'retry-after': '0' }).end(),
];

/** The page at `at` of an API whose pages have these sizes. For offsets, the size depends on where the page starts. */
function pageOf(name, sizes, at) {
  const sum = (list) => list.reduce((total, size) => total + size, 0);
  const total = sum(sizes);
  const [from, size] = name.startsWith('offset')
    ? [at, sizes[at % sizes.length]]
    : [sum(sizes.slice(0, at)), sizes[at] ?? 0];
  const more = at + 1 < sizes.length;
  const to = more ? `?at=${at + 1}` : null;
  const data = [...Array(total).keys()].slice(from, from + size);
  return {
    data,
    total,
    pages: sizes.length,
    more,
    to,
    cursor: more ? at + 1 : null,
    ...(name === 'auto' && { next: to }),
  };
}

for (const [name, pagination] of Object.entries(PAGINATORS)) {
  test(`${name} gets every row once and in order, through short and empty pages and passing faults`, async () => {
    // With nothing else to go by, an empty page is the end.
    const least = name === 'page' || name.startsWith('offset') ? 1 : 0;
    const size = fc.oneof(fc.constant(5), fc.integer({ min: least, max: 5 }));
    const sizes = fc.array(size, { minLength: 1, maxLength: 9, size: 'max' }).map((list) => [...list, 2]);
    const faults = fc.array(fc.array(fc.nat(FAULTS.length - 1), { maxLength: 2 }), { minLength: 1, maxLength: 5 });
    let api;
    const server = await serve((request, response) => api(request, response));
    const { fetcher } = await client();
    const property = fc.asyncProperty(
      sizes,
      faults,
      fc.integer({ min: 1, max: 8 }),
      async (sizes, faults, concurrency) => {
        const tries = new Map();
        api = (request, response) => {
          const at = Number(request.query.get('at') ?? JSON.parse(request.body || '{}').variables?.at ?? 0);
          tries.set(at, (tries.get(at) ?? 0) + 1);
          const fault = FAULTS[faults[at % faults.length][tries.get(at) - 1]];
          if (fault) return void fault(request, response);
          const page = pageOf(name, sizes, at);
          if (name === 'link' && page.to) response.setHeader('link', `<${page.to}>; rel="next"`);
          return page;
        };
        const body = name === 'cursor in a body' && { method: 'PUT', body: { kind: 'text', text: '{"query": "{}"}' } };
        const { rows, notices } = await allPages({ url: server.url, ...body }, pagination, through(fetcher), {
          records: 'data',
          concurrency,
        });
        assert.equal(rows, [...Array(pageOf(name, sizes, 0).total).keys()]);
        assert.not.match(notices, 'warning');
      },
    );
    await holds(12, property);
    await fetcher.close();
  });
}

test.run();
