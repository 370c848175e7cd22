import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SqlxError } from '../../src/core/error.js';
import { judgeStatus, planRetry } from '../../src/fetch/policy/retry.js';
import { serve } from '../support/server.js';
import { client, closedPort, failure, readText, scripted, seeded } from './support.js';

const reset = (request) => request.socket.resetAndDestroy();
const hangUp = (request) => request.socket.destroy();
const raw = (text) => (request) => request.socket.end(text);
const CUTS = {
  'a reset': reset,
  'a closed connection': hangUp,
  'a body short of its length': raw('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'),
  'a body short of its length on a closing connection': raw(
    'HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 9\r\n\r\nhalf',
  ),
  'chunks without their end': raw('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n'),
  'chunks without their end on a closing connection': raw(
    'HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n',
  ),
};

for (const [name, step] of [
  ...Object.entries(CUTS),
  ...[408, 429, 500, 502, 503, 504].map((status) => [status, status]),
]) {
  test(`a GET or PUT is retried three times after ${name}`, async () => {
    const { get, said } = await client();
    assert.is(await get((await scripted(step, step, step)).url, { method: 'PUT' }), 'ok');
    assert.match(said('note')[2], /to retry \(3 of 3\)/);
    const server = await scripted(step, step, step, step);
    const error = await failure(get(`${server.url}/private?q=hush`));
    assert.equal([error.code, error.status, server.requests.length], ['UNAVAILABLE', Number(name) || undefined, 4]);
    assert.match(error.message, /tried 4 times/);
    assert.not.match(error.message + said('note'), /private|hush/);
  });
  test(`a POST or PATCH after ${name}`, async () => {
    for (const method of ['POST', 'PATCH']) {
      const server = await scripted(step);
      const outcome = await (await client()).get(server.url, { method, body: '{}' }).catch((error) => error.hint);
      const repeats = step === 429;
      assert.match(outcome, repeats ? /^ok$/ : /is not sent twice/);
      assert.is(server.requests.length, repeats ? 2 : 1);
    }
  });
}

for (const [body, status, headers, requests] of [
  ['{"query": "query Q($a: Int) { mutation }"}', 502, {}, 2],
  ['{"query": "# mutation\\n{ n }"}', 503, {}, 2],
  ['{"query": "mutation { pay }"}', 502, {}, 1],
  ['{"query": "query A { n } mutation B { pay }", "operationName": "B"}', 502, {}, 1],
  ['{"query": "DELETE FROM t"}', 502, {}, 1],
  ['{"query": "{\\"a\\": 1}"}', 502, {}, 1],
  ['{}', 503, { 'retry-after': '0' }, 1],
]) {
  test(`a POST of ${body} is sent ${requests} times after ${status}`, async () => {
    const server = await scripted([status, headers]);
    await (await client()).get(server.url, { method: 'POST', body }).catch(() => {});
    assert.is(server.requests.length, requests);
  });
}

test('a 403 that speaks of a rate limit is a pause, though quota is left', () => {
  const head = { status: 403, headers: { 'x-ratelimit-remaining': '4000', 'x-ratelimit-reset': '3600' } };
  assert.equal(judgeStatus(head, 0, 'You have exceeded a secondary rate limit').throttle, { seconds: 60 });
  assert.is(judgeStatus(head, 0, 'Resource not accessible').repeat, 'futile');
});

test('a reset is not the end of a body that has no stated length, but a clean close is', async () => {
  const head = 'HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n';
  const server = await scripted((request) => request.socket.write(`${head}half`), raw(`${head}whole`));
  const onBytes = () => server.requests.length === 1 && reset(server.requests[0]);
  assert.is(await (await client()).get(server.url, { onBytes }), 'whole');
});

test('a cut body is retried even if the reader wraps the error or overlooks it', async () => {
  const cut = CUTS['a body short of its length'];
  const { get } = await client();
  for (const handle of [() => 'half', (cause) => Promise.reject(new Error('wrapped', { cause }))]) {
    assert.is(await get((await scripted(cut)).url, { consume: (reply) => readText(reply).catch(handle) }), 'ok');
  }
});

test('a POST that was never sent is retried', async () => {
  const error = await failure((await client()).get(await closedPort(), { body: '{}' }));
  assert.is(error.code, 'UNAVAILABLE');
  assert.match(error.message, /^The POST to 127\.0\.0\.1:\d+ failed: the connection was refused \(tried 4 times\)$/);
});

test('max_retries is obeyed', async () => {
  const server = await scripted(500);
  assert.is((await failure((await client('[retry]\nmax_retries = 0')).get(server.url))).status, 500);
  assert.is(server.requests.length, 1);
});

test('backoff doubles, with jitter, up to a limit', () => {
  const fault = { error: new SqlxError('UNAVAILABLE', 'down'), repeat: 'idempotent' };
  for (const [retries, longest] of [
    [0, 0.25],
    [1, 0.5],
    [2, 1],
    [20, 30],
  ]) {
    const waits = Array.from({ length: 20 }, () =>
      planRetry(fault, true, retries, { maxRetries: 99, maxWaitSeconds: 120 }),
    );
    assert.ok(waits.every((wait) => wait >= longest / 2 && wait <= longest));
    assert.ok(new Set(waits).size > 1);
  }
});

const NOW = Date.parse('2030-01-01T00:00:00Z');
for (const [status, headers, seconds] of [
  [429, { 'retry-after': '7' }, 7],
  [503, { 'retry-after': '1.5' }, 1.5],
  [403, { 'retry-after': '60' }, 60],
  [429, { 'retry-after': 'Tue, 01 Jan 2030 00:00:09 GMT' }, 9],
  [429, { 'retry-after': 'Tuesday, 01-Jan-30 00:00:09 GMT' }, 9],
  [429, { 'retry-after': 'Tue Jan  1 00:00:09 2030' }, 9],
  [429, { 'retry-after': 'Tue, 01 Jan 2030 05:00:09 GMT', date: 'Tue, 01 Jan 2030 05:00:00 GMT' }, 9],
  [429, { 'retry-after': 'Mon, 01 Jan 2001 00:00:00 GMT' }, 0],
  [429, { 'retry-after': String(NOW / 1000 + 9) }, 9],
  [429, { 'retry-after': String(NOW + 9000) }, 9],
  [429, { 'retry-after': '0', 'x-ratelimit-reset': '9' }, 9],
  [429, { 'retry-after': '5', 'x-ratelimit-reset': '1' }, 5],
  [429, { ratelimit: '"api";r=0;t=12' }, 12],
  [403, { ratelimit: '"a,t=1";r=50;t=600, "burst";r=0;t=2, "minute";r=0;t=12' }, 12],
  [429, { ratelimit: 'limit=10, remaining=0, reset=12' }, 12],
  [429, { ratelimit: '"api";r=5;t=12' }, undefined],
  [429, { 'retry-after': 'soon' }, undefined],
  [429, { 'retry-after': '-5' }, undefined],
  [429, { 'ratelimit-reset': '12' }, 12],
  [429, { 'x-rate-limit-remaining': '0', 'x-rate-limit-reset': String(NOW / 1000 + 9) }, 9],
  [429, { 'x-ratelimit-remaining': '4000', 'x-ratelimit-reset': '3600' }, undefined],
  [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(NOW / 1000 + 40) }, 40],
  [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(NOW + 40_000) }, 40],
]) {
  test(`${status} with ${JSON.stringify(headers)} asks for ${seconds} seconds`, () => {
    assert.equal(judgeStatus({ status, headers }, NOW).throttle, { seconds });
  });
}

for (const step of [
  [429, { 'retry-after': '0.3' }],
  [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '0.3' }],
]) {
  test(`a ${step[0]} that asks for a wait gets it, and holds the host's other requests`, async () => {
    const [server, { get, said }] = [await scripted(step), await client('')];
    const waits = [];
    let other;
    const onWait = (wait) => {
      waits.push(wait);
      other ??= get(server.url);
    };
    assert.equal([await get(server.url, { onWait }), await other], ['ok', 'ok']);
    const [first, ...later] = server.requests;
    assert.ok(later.every(({ at }) => at - first.at >= 300));
    assert.match(said('note')[0], /Waiting 300ms to retry/);
    assert.match(waits[0].reason, /asked for a pause/);
    assert.is(waits.at(-1), undefined);
  });
}

test('a wait past max_wait_seconds fails at once and says when to come back', async () => {
  const [server, { get }] = [await scripted([429, { 'retry-after': '3600' }]), await client('')];
  const error = await failure(get(server.url));
  assert.equal([error.code, error.status, server.requests.length], ['UNAVAILABLE', 429, 1]);
  assert.match(error.message, /wait of 1h, and max_wait_seconds is 120/);
  assert.match(error.hint, /^Try again after \d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC/);
});

test('many requests get through a server that takes only a few in each window', async () => {
  let [windowEnd, left] = [0, 0];
  const server = await serve((_, response) => {
    if (performance.now() >= windowEnd) [windowEnd, left] = [performance.now() + 100, 3];
    if (left-- > 0) return 'ok';
    response.writeHead(429, { 'retry-after': '0.1' }).end();
  });
  const { get } = await client('');
  assert.equal(await Promise.all(Array.from({ length: 30 }, () => get(server.url))), Array(30).fill('"ok"'));
});

for (const [status, code] of [
  [400, 'FETCH'],
  [404, 'FETCH'],
  [302, 'FETCH'],
  [401, 'AUTH'],
  [403, 'AUTH'],
  [501, 'UNAVAILABLE'],
]) {
  test(`${status} is ${code} at once, with the start of the body`, async () => {
    const server = await scripted([status, { 'content-encoding': 'gzip' }, gzipSync('{"error":\n  "no such shop"}')]);
    const error = await failure((await client()).get(server.url));
    assert.equal([error.code, error.status, server.requests.length], [code, status, 1]);
    assert.match(error.message, `${status} `);
    assert.match(error.message, 'GET: {"error": "no such shop"}');
  });
}

test("a failure's body is shown as one short, masked line of text", async () => {
  const token = 'tok  with<b>gaps';
  const server = await scripted(
    [400, {}, `\x1b[31mbad ${token}`],
    [400, {}, `${'x'.repeat(295)}${token}${'y'.repeat(20_000)}`],
    [400, {}, `<!DOCTYPE html><style>p {}</style><h1>Bad</h1>\n<p>${token}</p>`],
    [400, {}, Buffer.from([0, 1, 2])],
  );
  const { get } = await client();
  for (const excerpt of [': [31mbad ***', `: ${'x'.repeat(295)}***yy…`, ': Bad ***', '']) {
    const { message } = await failure(get(server.url, { headers: { 'X-Api-Key': token } }));
    assert.is(message.split('to a GET')[1], excerpt);
  }
});

test('200 fetches from a server that fails at random end in the exact body or a clear error', async () => {
  const bodyOf = (id) => JSON.stringify(Array.from({ length: 50 + id * 7 }, (_, row) => ({ id, row })));
  const draws = Array.from({ length: 200 }, (_, id) => seeded(id + 1));
  const server = await serve((request, response) => {
    const id = Number(request.query.get('id'));
    const random = draws[id];
    const zipped = random() < 0.5;
    const bytes = zipped ? gzipSync(bodyOf(id)) : Buffer.from(bodyOf(id));
    const part = bytes.subarray(0, 1 + Math.floor(random() * (bytes.length - 1)));
    const headers = { ...(zipped && { 'content-encoding': 'gzip' }), ...(random() < 0.5 && { connection: 'close' }) };
    const stated = { ...headers, 'content-length': bytes.length };
    const faults = [
      () => reset(request),
      () => response.writeHead(200, stated).write(part, () => hangUp(request)),
      () => response.writeHead(200, headers).write(part, () => hangUp(request)),
      () => response.writeHead(200, stated).write(part, () => reset(request)),
      () => response.writeHead(200, headers).end(zipped ? part : bytes),
      () => response.writeHead(429, { 'retry-after': '0' }).end(),
      () => response.writeHead(503).end(),
    ];
    (faults[Math.floor(random() * 11)] ?? (() => response.writeHead(200, stated).end(bytes)))();
  });
  const { get } = await client();
  const outcomes = await Promise.allSettled(draws.map((_, id) => get(`${server.url}/?id=${id}`)));
  for (const [id, { value, reason }] of outcomes.entries()) {
    if (reason) assert.match(`${reason.code} ${reason.message}`, /^UNAVAILABLE .*127\.0\.0\.1.*\(tried 4 times\)$/);
    else assert.ok(value === bodyOf(id), `fetch ${id} is exact`);
  }
  const failed = outcomes.filter(({ reason }) => reason).length;
  assert.ok(failed > 0 && failed < 50, `${failed} failed`);
});

test.run();
