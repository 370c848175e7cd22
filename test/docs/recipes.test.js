import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { blocks, onServer, PAGES } from './support.js';

const ENV = {
  GITHUB_TOKEN: 'github-token',
  STRIPE_KEY: 'stripe-key',
  SLACK_TOKEN: 'slack-token',
  GRAPH_SECRET: 'graph-secret',
  ELASTIC_KEY: 'elastic-key',
  SHOP_TOKEN: 'shop-token',
};
const NUMBERS = Array.from({ length: 2345 }, (_, index) => index);
const opaque = (offset) => Buffer.from(`offset?>:${offset}`).toString('base64');
const offsetOf = (cursor) => (cursor ? Number(Buffer.from(cursor, 'base64').toString().split(':')[1]) : 0);
const page = (offset, size) => NUMBERS.slice(offset, offset + Number(size));
/** Past 2^53, and in pairs that tie on their time. */
const eventId = (number) => 9007199254740993n + BigInt(number);

/** Each API: the credential that it wants, how it pages, and the first column that its recipe should give. */
const MODELS = {
  GitHub: {
    authorization: 'Bearer github-token',
    expected: NUMBERS.filter((n) => n % 4 > 0),
    reply({ query, headers }, response, count) {
      if (count === 3) {
        const reset = Math.floor(Date.now() / 1000);
        return answer(response, 403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset }, '{}');
      }
      const [number, size] = [Number(query.get('page') ?? 1), query.get('per_page') ?? 30];
      const last = Math.ceil(NUMBERS.length / size);
      const links = { prev: number - 1, next: number + 1, last, first: 1 };
      const link = Object.entries(links)
        .filter(([, to]) => to >= 1 && to <= last && to !== number)
        .map(([rel, to]) => `<http://${headers.host}/repositories/1/issues?per_page=${size}&page=${to}>; rel="${rel}"`);
      response.setHeader('link', link.join(', '));
      return page((number - 1) * size, size).map((n) => ({
        number: n,
        title: `t${n}`,
        user: { login: 'u' },
        pull_request: n % 4 > 0 ? undefined : { url: 'u' },
      }));
    },
  },
  Stripe: {
    authorization: 'Bearer stripe-key',
    expected: NUMBERS.map((n) => `ch_${n}`),
    reply({ query }) {
      const numbers = page(Number(query.get('starting_after')?.slice(3) ?? -1) + 1, query.get('limit') ?? 10);
      const data = numbers.map((n) => ({ id: `ch_${n}`, amount: n, currency: 'eur', created: 1700000000 - n }));
      return { object: 'list', data, has_more: numbers.at(-1) < NUMBERS.at(-1), url: '/v1/charges' };
    },
  },
  Slack: {
    authorization: 'Bearer slack-token',
    expected: NUMBERS.filter((n) => n < 150 || n >= 450).map((n) => `C${n}`),
    reply({ query }, response, count) {
      if (count === 2) return answer(response, 429, { 'retry-after': '0' }, '{"ok": false, "error": "ratelimited"}');
      const offset = offsetOf(query.get('cursor'));
      const next = offset + Number(query.get('limit'));
      const open = page(offset, query.get('limit')).filter((n) => n < 150 || n >= 450);
      return {
        ok: true,
        channels: open.map((n) => ({ id: `C${n}`, name: `c${n}`, num_members: n })),
        response_metadata: { next_cursor: next < NUMBERS.length ? opaque(next) : '' },
      };
    },
  },
  'Microsoft Graph': {
    authorization: 'Bearer graph-token',
    expected: NUMBERS.map((n) => `u${n}`),
    reply({ query, headers, path }) {
      const offset = offsetOf(query.get('$skiptoken'));
      const next = offset + Number(query.get('$top'));
      const link = `http://${headers.host}${path}?$top=${query.get('$top')}&$skiptoken=${encodeURIComponent(opaque(next))}`;
      return {
        '@odata.context': 'https://graph.microsoft.com/v1.0/$metadata#users',
        '@odata.nextLink': next < NUMBERS.length ? link : undefined,
        value: page(offset, query.get('$top')).map((n) => ({ id: `u${n}`, displayName: `User ${n}`, mail: null })),
      };
    },
  },
  'A GraphQL connection': {
    authorization: 'Bearer github-token',
    expected: NUMBERS.map((n) => `r${n}`),
    reply({ body }) {
      const { query, variables } = JSON.parse(body);
      const numbers = page(offsetOf(variables?.after), /first: (\d+), after: \$after/.exec(query)[1]);
      const pageInfo = { hasNextPage: numbers.at(-1) < NUMBERS.at(-1), endCursor: opaque(numbers.at(-1) + 1) };
      const nodes = numbers.map((n) => ({ name: `r${n}`, stargazerCount: n }));
      return { data: { viewer: { repositories: { nodes, pageInfo } } } };
    },
  },
  Elasticsearch: {
    authorization: 'ApiKey elastic-key',
    expected: NUMBERS.map(eventId),
    reply({ body }, response) {
      const after = /"search_after":\s*\[\d+,\s*(\d+)\]/.exec(body)?.[1];
      const hits = page(after ? Number(BigInt(after) - eventId(0)) + 1 : 0, JSON.parse(body).size).map((n) => {
        const source = `{"event_id":${eventId(n)},"@timestamp":"${new Date(n >> 1).toISOString()}","message":"m"}`;
        return `{"_id":"${n}","_score":null,"_source":${source},"sort":[${n >> 1},${eventId(n)}]}`;
      });
      const reply = `{"took":1,"timed_out":false,"hits":{"total":{"value":2345,"relation":"eq"},"hits":[${hits}]}}`;
      return answer(response, 200, { 'content-type': 'application/json' }, reply);
    },
  },
  'Only what changed': {
    authorization: 'Bearer github-token',
    expected: [1, 2],
    reply({ query }) {
      const issue = (number, state, day) => ({ number, title: 't', state, updated_at: `2025-06-${day}T10:00:00Z` });
      if (query.get('since') === '2025-06-11T09:55:00Z') return [issue(1, 'closed', 15), issue(3, 'open', 15)];
      return [issue(1, 'open', 10), issue(2, 'open', 11)];
    },
  },
  'Time windows': {
    authorization: 'Bearer shop-token',
    expected: ['01-31', '02-28', '03-31', '04-30', '05-31', '06-30'].map((end) => `${end.slice(0, 2)}-01 to ${end}`),
    reply: ({ query }) => ({
      data: [{ id: `${query.get('start_date').slice(5)} to ${query.get('end_date').slice(5)}`, amount: 1 }],
    }),
  },
  'An export job': {
    authorization: 'Bearer shop-token',
    expected: NUMBERS,
    reply({ method, path, headers }, response, count) {
      if (method === 'POST') return { id: 'e1', state: 'queued' };
      if (path === '/e1.csv')
        return answer(response, 200, {}, `id,total\n${NUMBERS.map((n) => `${n},1.5\n`).join('')}`);
      return count < 3 ? { state: 'running' } : { state: 'done', download_url: `http://${headers.host}/e1.csv` };
    },
  },
};

const RECIPES = Object.fromEntries(
  PAGES['docs/recipes.md']
    .split('\n## ')
    .slice(1)
    .map((section) => [section.split('\n')[0], section]),
);

async function follow(name, reply) {
  const server = await serve((request, response) => {
    if (request.path.endsWith('/token')) return { token_type: 'Bearer', expires_in: 3599, access_token: 'graph-token' };
    const wanted = request.path.endsWith('.csv') ? undefined : MODELS[name].authorization;
    if (request.headers.authorization !== wanted) return answer(response, 401);
    return reply(request, response, server.requests.length);
  });
  const [toml = ''] = blocks(RECIPES[name], 'toml');
  const here = place({ 'own.toml': onServer(toml, server).replace(/(?<=endpoints\.)"[^"]+"/, '"127.0.0.1"') }, ENV);
  return { here, server, sql: onServer(blocks(RECIPES[name], 'sql')[0], server), options: { configFile: 'own.toml' } };
}

// The ways to log in have tests of their own, in test/auth.
for (const name of Object.keys(RECIPES).filter((title) => title !== 'Logging in')) {
  test(`the recipe for ${name} gets every row once, in order`, async () => {
    const { here, sql, options } = await follow(name, MODELS[name].reply);
    const firsts = (await here.values(sql, options)).map(([first]) => first);
    assert.equal(firsts, MODELS[name].expected);
  });
}

test('after their lifetimes, the recipes ask only for what changed and for the current month', async () => {
  for (const [name, expected] of [
    ['Only what changed', [2, 3]],
    ['Time windows', MODELS['Time windows'].expected],
  ]) {
    const { here, server, sql, options } = await follow(name, MODELS[name].reply);
    await here.query(sql, options);
    const sent = server.requests.length;
    here.wait(7200);
    assert.equal(
      (await here.values(sql, options)).map(([first]) => first),
      expected,
    );
    assert.is(server.requests.length, sent + 1);
  }
});

test("a failure that Slack reports with status 200 on a later page is not taken for the list's end", async () => {
  const { here, sql, options } = await follow('Slack', (request, response, count) =>
    count === 1 ? MODELS.Slack.reply(request, response, count) : { ok: false, error: 'invalid_cursor' },
  );
  assert.is((await here.failure(sql, options)).exitCode, 3);
  assert.equal(await here.entries(), []);
});

test.run();
