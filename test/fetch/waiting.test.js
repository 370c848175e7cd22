import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SqlxError } from '../../src/core/error.js';
import { judgeStatus, planRetry } from '../../src/fetch/policy/retry.js';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { client, scripted } from './support.js';

test('where Retry-After and the reset disagree, the shorter wait is tried first', () => {
  const waits = (told, reset) => {
    const headers = { 'retry-after': told, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset };
    const failure = { error: new SqlxError('UNAVAILABLE', 'wait'), ...judgeStatus({ status: 429, headers }, 0) };
    return [0, 1].map((retries) => planRetry(failure, true, retries, { maxRetries: 3, maxWaitSeconds: 120 }));
  };
  assert.equal(
    [waits('2000', '2'), waits('60', '2'), waits('1', '30'), waits('1', '3600')],
    [
      [2, 2],
      [2, 60],
      [1, 30],
      [1, 1],
    ],
  );
});

for (const [body, isPause] of [
  ['{"__type":"ThrottlingException","message":"Rate exceeded"}', true],
  ['<Error><Code>Throttling</Code></Error>', true],
  ['{"error":"Request was throttled."}', true],
  ['{"error":{"message":"(#17) User request limit reached"}}', true],
  ['You have exceeded the API rate limit', true],
  ['{"error":"unknown parameter rate_limit"}', false],
  ['{"error":"throttle must be a number"}', false],
  ['{"error":"page limit exceeded"}', false],
]) {
  test(`a 400 that says ${body} is ${isPause ? 'a' : 'no'} pause`, async () => {
    const server = await scripted([400, {}, body]);
    assert.is(await (await client()).get(server.url).catch(() => 'failed'), isPause ? 'ok' : 'failed');
  });
}

test('a stated quota is never overdrawn, however many requests are ready', async () => {
  const [QUOTA, WINDOW] = [4, 400];
  let [end, used, refused] = [0, 0, 0];
  const server = await serve((_, response) => {
    if (performance.now() >= end) [end, used] = [performance.now() + WINDOW, 0];
    const seconds = (Math.ceil(end - performance.now()) + 5) / 1000;
    if (++used > QUOTA) refused++;
    response
      .writeHead(used > QUOTA ? 429 : 200, { ratelimit: `"api";r=${Math.max(0, QUOTA - used)};t=${seconds}` })
      .end('ok');
  });
  const { get } = await client('');
  await get(server.url);
  await Promise.all(Array.from({ length: 11 }, () => get(server.url)));
  assert.equal([refused, server.requests.length], [0, 12]);
});

test('headers of a limit that is turned off, or whose reset is far away, hold nothing back', async () => {
  for (const [limit, reset] of [
    ['0', '100'],
    ['60', '3600'],
  ]) {
    const headers = { 'x-ratelimit-limit': limit, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset };
    const server = await scripted([200, headers]);
    const { get } = await client('');
    await get(server.url);
    assert.is(await get(server.url, { onWait: () => assert.unreachable('It waited') }), 'ok');
  }
});

test('--max-requests stops a run with exit code 4, and a hit needs none', async () => {
  const server = await serve(({ path }) => [{ path }]);
  const { sqlx } = user();
  const sql = `WITH WEB t AS (URL '${server.url}/' || r.n FOR EACH r IN (FROM range(5) s(n))) SELECT count(*) AS n FROM t`;
  const stopped = await sqlx(['-q', sql, '--max-requests', '3']);
  assert.equal([stopped.code, stopped.stdout, server.requests.length], [4, '', 3]);
  assert.match(stopped.stderr, 'more than the 3 requests');
  for (const most of ['2', '0']) assert.is((await sqlx(['-q', sql, '--max-requests', most])).stdout, 'n\n5\n');
});

test.run();
