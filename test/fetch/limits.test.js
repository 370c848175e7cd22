import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FileLimits } from '../../src/fetch/limits/file-limits.js';
import { hostLimit } from '../../src/fetch/limits/host-limit.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { client, failure, fetchingProcess, getInProcess, homeWith, scripted } from './support.js';

/** Records when each request came, and how many were ever open at once. */
async function watched(answerAfter) {
  const seen = { times: [], open: 0, most: 0 };
  const server = await serve(async () => {
    seen.times.push(performance.now());
    seen.most = Math.max(seen.most, ++seen.open);
    await answerAfter(seen);
    seen.open--;
    return 'ok';
  });
  return Object.assign(seen, server);
}

const times = (count, start) => Promise.all(Array.from({ length: count }, start));

test('the defaults spare loopback, and values that are set do not', async () => {
  const limit = async (toml, url) => hostLimit(new URL(url), (await client(toml)).settings);
  assert.equal(await limit('', 'https://A.example./x'), {
    host: 'a.example',
    concurrency: 8,
    shared: { requestsPerMinute: 600, burstSize: 50, maxConcurrency: 8 },
  });
  assert.equal(await limit('', 'http://localhost:81'), { host: 'localhost:81', concurrency: 16, shared: undefined });
  const toml =
    '[rate_limiting]\nrequests_per_minute = 90\nmax_concurrency = 40\n[endpoints.localhost]\nrequests_per_minute = 30';
  assert.equal((await limit(toml, 'http://localhost')).shared, {
    requestsPerMinute: 30,
    burstSize: 30,
    maxConcurrency: 40,
  });
});

test('loopback gets 16 requests at a time, and no file is touched', async () => {
  const server = await watched(async (seen) => {
    while (seen.most < 16) await sleep(5);
    await sleep(10);
  });
  const { get, home, fetcher } = await client('');
  await times(60, () => get(server.url));
  assert.equal([server.most, fetcher.concurrency(server.url), existsSync(join(home, '.local'))], [16, 16, false]);
});

test('several processes together keep to one rate and one concurrency', async () => {
  const server = await watched(() => sleep(60));
  const env = { HOME: homeWith('[rate_limiting]\nrequests_per_minute = 1200\nburst_size = 4\nmax_concurrency = 2') };
  const outcomes = await times(3, () => getInProcess(Array(12).fill(server.url), env));
  assert.equal(outcomes.flat(), Array(36).fill({ text: '"ok"' }));
  assert.ok(server.most <= 2, `${server.most} were open`);
  // The burst, and the requests that were on their way, may come early.
  for (const [first, from] of server.times.entries()) {
    for (const [gap, until] of server.times.slice(first).entries()) assert.ok(gap + 1 <= 4 + 2 + (until - from) / 50);
  }
});

test('a later process finds the bucket as the last one left it', async () => {
  const server = await scripted();
  const HOME = homeWith('[rate_limiting]\nrequests_per_minute = 1\nburst_size = 2');
  await getInProcess([server.url, server.url], { HOME });
  const { get, said } = await client('', { HOME });
  const controller = new AbortController();
  const error = await failure(get(server.url, { signal: controller.signal, onWait: () => controller.abort() }));
  assert.equal([error.code, server.requests.length], ['INTERRUPTED', 2]);
  assert.match(said('note')[0], /^Waiting \w+: 127\.0\.0\.1:\d+ is limited to 1 request a minute$/);
  assert.is(await get((await scripted()).url), 'ok');
});

test('a pause that one process was asked for holds the others', async () => {
  const server = await scripted([429, { 'retry-after': '100' }]);
  const HOME = homeWith('[rate_limiting]\nmax_concurrency = 2\n[retry]\nmax_retries = 0');
  await failure((await client('', { HOME })).get(server.url));
  const { get, settings } = await client('', { HOME });
  const error = await failure(
    get(server.url, { settings: { ...settings, retry: { maxRetries: 0, maxWaitSeconds: 1 } } }),
  );
  assert.match(`${error.code} ${error.message}`, /^UNAVAILABLE .*refused an earlier request. It asks for a wait of 1m/);
  assert.is(server.requests.length, 1);
});

test('the slot of a killed process is free again', async () => {
  const HOME = homeWith('[rate_limiting]\nmax_concurrency = 1');
  const server = await scripted(() => child.kill('SIGKILL'));
  const child = spawn(process.execPath, [await fetchingProcess(), server.url], { env: { HOME } });
  await once(child, 'exit');
  assert.is(await (await client('', { HOME })).get(server.url), 'ok');
});

test('a process that waits for a slot gets the next one', async () => {
  const directory = folder();
  const [busy, waiting] = [new FileLimits(directory), new FileLimits(directory)];
  const limit = { requestsPerMinute: Infinity, burstSize: 1, maxConcurrency: 1 };
  const { now } = Date;
  const frozen = now();
  Date.now = () => frozen;
  try {
    const first = await busy.admit('h', limit);
    assert.is((await waiting.admit('h', limit)).reason, 'concurrency');
    await first.release();
    assert.equal([(await busy.admit('h', limit)).kind, (await waiting.admit('h', limit)).kind], ['wait', 'admitted']);
  } finally {
    Date.now = now;
  }
});

test('a damaged state file starts afresh', async () => {
  const directory = folder();
  const limits = new FileLimits(directory);
  const limit = { requestsPerMinute: 1, burstSize: 1, maxConcurrency: Infinity };
  await limits.admit('h', limit);
  for (const text of ['', 'null', '{"bucket": {"tokens": "x"}, "held": 3}', 'x'.repeat(999)]) {
    writeFileSync(join(directory, readdirSync(directory)[0], 'state'), text);
    assert.equal(
      [(await limits.admit('h', limit)).kind, (await limits.admit('h', limit)).reason],
      ['admitted', 'rate'],
    );
  }
});

test('a state folder that cannot be written costs one warning, and the limit holds within the process', async () => {
  const server = await watched(() => {});
  const XDG_STATE_HOME = join(folder({ file: '' }), 'file');
  const { get, said } = await client('[rate_limiting]\nrequests_per_minute = 1200\nburst_size = 1', { XDG_STATE_HOME });
  const started = performance.now();
  await times(5, () => get(server.url));
  assert.ok(server.times[4] - started >= 199);
  assert.equal(
    said('warning').map((message) => /within this process only/.test(message)),
    [true],
  );
});

test('a shared store is asked first, and files stand in when it has no answer', async () => {
  const events = [];
  const answers = [
    { kind: 'wait', reason: 'rate', milliseconds: 1 },
    { kind: 'admitted', release: async () => events.push('release') },
  ];
  const store = { admit: async () => answers.shift(), hold: async () => {} };
  const [server, { get, home }] = [await scripted(), await client('[rate_limiting]\nmax_concurrency = 1', {}, store)];
  await get(server.url);
  assert.equal([events, existsSync(join(home, '.local'))], [['release'], false]);
  await get(server.url);
  assert.ok(existsSync(join(home, '.local/state/sqlx/limits')));
});

test('a request that is aborted in the queue leaves it in order', async () => {
  const server = await watched(() => sleep(5));
  const { get } = await client('[rate_limiting]\nmax_concurrency = 1');
  const controller = new AbortController();
  const all = [1, 2, 3].map((n) =>
    get(`${server.url}/${n}`, n === 2 ? { signal: controller.signal } : {}).catch(({ code }) => code),
  );
  controller.abort();
  assert.equal(await Promise.all(all), ['"ok"', 'INTERRUPTED', '"ok"']);
  assert.equal(
    server.requests.map(({ url }) => url),
    ['/1', '/3'],
  );
});

test.run();
