import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';
import { CLAUSE, iso, ONE_TRY, OWN, shop } from './support.js';

const IDS = 'SELECT id FROM t';
const upTo = (count) => Array.from({ length: count }, (_, index) => [index + 1]);
const checkpoints = ({ cache }) =>
  readdirSync(join(cache, 'v1', 'checkpoints')).map((key) => join(cache, 'v1', 'checkpoints', key));

/** Five pages of three rows, of which the fourth has just failed. */
async function cutOff(clauses = '', options = OWN) {
  const [here, api] = [place(ONE_TRY), await shop()];
  for (const [id] of upTo(15)) api.put({ id, at: iso(here.now - 1e9 + id * 3_600_000) });
  api.onRequest = ({ query }) => (query.get('offset') === '9' ? 503 : undefined);
  const sql = api.sql(clauses, IDS);
  const error = await here.failure(sql, options);
  api.onRequest = undefined;
  api.asked();
  return { here, api, sql, error, offsets: () => api.asked('offset').map(Number).join(' ') };
}

test('the next run checks the last saved page, and goes on from it', async () => {
  const { here, sql, error, offsets } = await cutOff();
  assert.match(error.hint, '3 pages are saved, and a rerun within 1m goes on from there');
  assert.equal(await here.values(sql, OWN), upTo(15));
  assert.is(offsets(), '6 9 12');
  assert.match(here.said, 'Resumed after page 3');
  assert.equal(checkpoints(here), []);
  assert.equal(await here.values(sql, OWN), upTo(15));
  assert.not.match(here.said, 'Resumed');
});

test('a part is never served or listed, and rm --all takes it', async () => {
  const { here, sql } = await cutOff();
  assert.match((await here.failure(sql, { ...OWN, offline: true })).message, 'is not in the cache');
  assert.equal(await here.entries(), []);
  await here.using((engine) => engine.removeCache({ all: true }));
  assert.equal(checkpoints(here), []);
});

// What happens between the runs, the options of the second, and the offsets that it asks for.
const CASES = {
  'the rows have moved': [({ api }) => api.put({ id: 0, at: iso(0) }), {}, '6 0 3 6 9 12 15'],
  'the lifetime has passed': [({ here }) => here.wait(61), {}, '0 3 6 9 12'],
  '--refresh': [() => {}, { refresh: true }, '0 3 6 9 12'],
  'the file ends in half a page': [({ here }) => appendFileSync(checkpoints(here)[0], '0123'), {}, '6 9 12'],
  'the last saved page is damaged': [
    ({ here }) =>
      writeFileSync(checkpoints(here)[0], readFileSync(checkpoints(here)[0], 'utf8').replace('"id":8', '"id":0')),
    {},
    '3 6 9 12',
  ],
};

for (const [name, [meanwhile, options, expected]] of Object.entries(CASES)) {
  test(`after a failure, when ${name}: ${expected}`, async () => {
    const story = await cutOff();
    meanwhile(story);
    const rows = await story.here.values(story.sql, { ...OWN, ...options });
    assert.equal(
      rows.flat(),
      [...story.api.rows.keys()].sort((a, b) => a - b),
    );
    assert.is(story.offsets(), expected);
  });
}

// The name and value of what each next link carries, and whether the pages are saved.
const CARRIED = [
  ['access_token', () => 'the%2Fbearer%2Btoken', false],
  ['s', () => Buffer.from('the/bearer+token').toString('base64url'), false],
  ['api_key', () => 'the-key-in-the-url', true],
  ['page_token', (page) => `a-long-common-start-${page}`, true],
];

for (const [name, valueAt, isSaved] of CARRIED) {
  test(`pages whose links carry ${name} are ${isSaved ? '' : 'not '}saved`, async () => {
    const here = place(ONE_TRY);
    const server = await serve(({ query }, response) => {
      const id = Number(query.get('page') ?? 1);
      return id === 4 ? answer(response, 503) : { data: [{ id }], next: `/t?page=${id + 1}&${name}=${valueAt(id)}` };
    });
    const { hint = '' } = await here.failure(
      `WITH WEB t AS (URL '${server.url}/t?api_key=the-key-in-the-url' HEADERS (Authorization = 'Bearer the/bearer+token')
        JSON_PATH 'data' PAGINATE NEXT_URL (from = 'next')) ${IDS}`,
      OWN,
    );
    assert.is(/pages? (?:is|are) saved/.test(hint), isSaved);
    if (!isSaved) return;
    assert.match(hint, '3 pages');
    assert.not.match(readFileSync(checkpoints(here)[0], 'utf8'), /the-key|bearer/);
  });
}

test('a second --refresh goes on from the first', async () => {
  const { here, sql, offsets } = await cutOff('', { ...OWN, refresh: true });
  assert.equal(await here.values(sql, { ...OWN, refresh: true }), upTo(15));
  assert.is(offsets(), '6 9 12');
});

test('the saved pages outlast runs that get nothing, and grow with those that get further', async () => {
  const { here, api, sql, offsets } = await cutOff();
  for (const onRequest of [() => 503, () => 403, ({ query }) => (query.get('offset') === '12' ? 503 : undefined)]) {
    api.onRequest = onRequest;
    await here.failure(sql, OWN);
  }
  api.onRequest = undefined;
  offsets();
  assert.equal(await here.values(sql, OWN), upTo(15));
  assert.is(offsets(), '9 12');
});

test('a resumed INCREMENTAL load counts from its first start, so a saved row that changed is asked for again', async () => {
  const { here, api, sql } = await cutOff(CLAUSE.replace(')', ', lookback = 1)'));
  for (const id of [1, 15]) {
    here.wait(20);
    api.put({ id, at: iso(here.now), isNew: true });
  }
  await here.query(sql, OWN);
  assert.match(here.said, 'Resumed');
  here.wait(61);
  assert.equal(await here.values(`${sql} WHERE isNew ORDER BY id`, OWN), [[1], [15]]);
});

test('an expired cursor starts it over, and AUTO resumes with what it had found', async () => {
  for (const [epoch, expected] of [
    ['a', 'a2 a3 a4'],
    ['b', 'a2 - b1 b2 b3 b4'],
  ]) {
    const state = { epoch: 'a', failsAt: 'a3' };
    const server = await serve(({ query }, response) => {
      const cursor = query.get('cursor') ?? `${state.epoch}0`;
      const page = Number(cursor[1]);
      if (cursor === state.failsAt || cursor[0] !== state.epoch) return answer(response, state.failsAt ? 503 : 400);
      return {
        data: [{ id: 2 * page + 1 }, { id: 2 * page + 2 }],
        next_cursor: page < 4 ? `${state.epoch}${page + 1}` : null,
      };
    });
    const [here, sql] = [place(ONE_TRY), `FROM WEB '${server.url}/t'`];
    await here.failure(sql, OWN);
    Object.assign(state, { epoch, failsAt: undefined });
    server.requests.length = 0;
    assert.equal(await here.values(sql, OWN), upTo(10));
    assert.is(server.requests.map(({ query }) => query.get('cursor') ?? '-').join(' '), expected);
  }
});

test('a source that is not cached saves nothing', async () => {
  const { api } = await cutOff();
  const here = place(ONE_TRY);
  api.onRequest = ({ query }) => (query.get('offset') === '9' ? 503 : undefined);
  await here.failure(api.sql('', IDS).replace("'1m'", 'OFF'), OWN);
  assert.throws(() => checkpoints(here), /ENOENT/);
});

for (const signal of ['SIGINT', 'SIGKILL']) {
  test(`it resumes after ${signal}`, async () => {
    const [me, api] = [user(ONE_TRY), await shop()];
    for (const [id] of upTo(15)) api.put({ id, at: iso(0) });
    const { child, done } = me.start(['run', '-q', api.sql('', IDS), '--config', 'own.toml']);
    api.onRequest = async ({ query }) => void (query.get('offset') === '12' && child.kill(signal) && (await done));
    assert.is((await done).stdout, '');
    api.onRequest = undefined;
    api.asked();
    assert.equal((await me.query(api.sql('', IDS), ['--config', 'own.toml'])).rows.map(Object.values), upTo(15));
    assert.equal(api.asked('offset'), ['9', '12']);
  });
}

test.run();
