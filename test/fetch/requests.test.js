import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { client, failure, HASTY, readText, scripted } from './support.js';

const TEXT = randomBytes(30_000).toString('hex');

test('every method is sent, on one connection, with the default headers', async () => {
  const [server, { get, said }] = [await scripted(), await client()];
  const methods = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
  for (const method of methods) assert.is(await get(`${server.url}/a b?q=é#part`, { method, body: 'é' }), 'ok');
  assert.equal(
    server.requests.map(({ method, url, body }) => [method, url, body]),
    methods.map((method) => [method, '/a%20b?q=%C3%A9', 'é']),
  );
  await get(server.url);
  await get(server.url);
  const [one, other] = server.requests.slice(-2);
  assert.is(one.socket, other.socket);
  assert.match(one.headers['user-agent'], /^sqlx\/\d+\.\d+\.\d+$/);
  assert.is(one.headers['accept-encoding'], 'gzip, deflate, br');
  assert.match(said('detail').at(-1), /^GET http:\/\/127\.0\.0\.1:\d+\/: 200 OK in \d+ ms$/);
});

for (const [body, given, type] of [
  [' {"a": 1}', undefined, 'application/json'],
  ['[1]', undefined, 'application/json'],
  ['{"a": 1}', 'application/graphql', 'application/graphql'],
  ['a=1&b=2', undefined, 'application/x-www-form-urlencoded'],
  ['SELECT a=1', undefined, 'text/plain; charset=utf-8'],
]) {
  test(`the body ${body} goes as ${type}`, async () => {
    const server = await scripted();
    await (await client()).get(server.url, { body, headers: given ? { 'content-TYPE': given } : {} });
    assert.equal(server.requests[0].headersDistinct['content-type'], [type]);
  });
}

test('headers replace the defaults, go as UTF-8, and cannot change the framing', async () => {
  const server = await scripted();
  const headers = { 'user-agent': 'mine', 'X-Name': ' 東京 é ', 'Content-Length': '1', 'Transfer-Encoding': 'chunked' };
  await (await client()).get(server.url, { headers, body: 'four' });
  const [request] = server.requests;
  assert.equal(request.headersDistinct['user-agent'], ['mine']);
  assert.is(Buffer.from(request.headers['x-name'], 'latin1').toString(), '東京 é');
  assert.is(request.body, 'four');
});

test('a header with a line break or a bad name is refused unsent and unquoted', async () => {
  const [server, { get }] = [await scripted(), await client()];
  for (const headers of [{ A: 'hush\r\nB: 2' }, { A: 'hush\n' }, { A: 'hush\0' }, { 'Authorization: hush': '' }]) {
    const error = await failure(get(server.url, { headers }));
    assert.is(error.code, 'USAGE');
    assert.not.match(error.message, 'hush');
  }
  assert.is(server.requests.length, 0);
});

test('a form carries fields and files, and is read again for a retry', async () => {
  const path = join(folder({ 'my "data".csv': TEXT.repeat(5) }), 'my "data".csv');
  const server = await scripted(429);
  const parts = [
    { kind: 'field', name: 'note', value: 'two\nlines é' },
    { kind: 'file', name: 'upload', path },
  ];
  await (await client()).get(server.url, {
    body: { kind: 'form', parts },
    headers: { 'Content-Type': 'multipart/form-data' },
  });
  assert.is(server.requests.length, 2);
  for (const { body, headers } of server.requests) {
    const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();
    const file = form.get('upload');
    assert.equal([form.get('note'), file.name, file.type], ['two\nlines é', 'my "data".csv', 'text/csv']);
    assert.ok((await file.text()) === TEXT.repeat(5));
  }
});

test('a form file that cannot be read fails before any request', async () => {
  const [server, { get }] = [await scripted(), await client()];
  for (const [path, reason] of [
    [join(folder(), 'gone'), /no such file/],
    [folder(), /is a folder/],
  ]) {
    const error = await failure(
      get(server.url, { body: { kind: 'form', parts: [{ kind: 'file', name: 'f', path }] } }),
    );
    assert.match(error.message, reason);
  }
  assert.is(server.requests.length, 0);
});

for (const [name, encoding, compress] of [
  ['gzip', 'gzip', gzipSync],
  ['deflate', 'deflate', deflateSync],
  ['raw deflate', 'Deflate', deflateRawSync],
  ['Brotli', 'br', brotliCompressSync],
  ['two codings', 'gzip, br', (text) => brotliCompressSync(gzipSync(text))],
]) {
  const headers = { 'content-encoding': encoding };
  const bytes = compress(TEXT);
  test(`${name} is undone, even when its first byte comes alone`, async () => {
    const server = await scripted((_, response) => {
      response.writeHead(200, headers).write(bytes.subarray(0, 1));
      setTimeout(() => response.end(bytes.subarray(1)), 5);
    });
    assert.ok((await (await client()).get(server.url)) === TEXT);
  });
  test(`${name} that is cut short inside a whole response is never taken for the whole`, async () => {
    const server = await scripted(
      ...[1, 2000, bytes.length - 1, 20_000].map((end) => [200, headers, bytes.subarray(0, end)]),
    );
    const error = await failure((await client()).get(server.url));
    assert.equal([error.code, server.requests.length], ['UNAVAILABLE', 4]);
    assert.match(error.message, /cut short/);
  });
}

test('a compressed body that comes whole is undone whole, be it tiny, huge or in two members', async () => {
  const huge = 'ab'.repeat(2 ** 20);
  const server = await scripted(
    [200, { 'content-encoding': 'gzip' }, Buffer.concat([gzipSync('one '), gzipSync('two')])],
    [200, { 'content-encoding': 'br' }, brotliCompressSync('é')],
    [200, { 'content-encoding': 'gzip' }, gzipSync(huge)],
  );
  const { get } = await client();
  assert.equal(
    [await get(server.url), await get(server.url), (await get(server.url)) === huge],
    ['one two', 'é', true],
  );
});

test('an empty or mislabelled body is passed on, and an unknown compression is an error', async () => {
  const labelled = (encoding, body) => [200, { 'content-encoding': encoding }, body];
  const server = await scripted(
    labelled('gzip', ''),
    labelled('gzip', '[1]'),
    labelled('UTF-8', '[2]'),
    labelled('zstd', 'x'),
  );
  const { get } = await client();
  assert.equal([await get(server.url), await get(server.url), await get(server.url)], ['', '[1]', '[2]']);
  assert.match((await failure(get(server.url))).message, /cannot undo \(zstd\)/);
});

test('the size limit counts bytes after decompression, and believes Content-Length at once', async () => {
  const megabyte = 1024 * 1024;
  const server = await scripted(
    [200, {}, Buffer.alloc(megabyte)],
    [200, { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(megabyte + 1))],
    (_, response) => response.write(Buffer.alloc(megabyte + 1)),
    (_, response) => response.writeHead(200, { 'content-length': megabyte + 1 }).flushHeaders(),
  );
  const { get } = await client('[security]\nmax_response_size_mb = 1');
  assert.is((await get(server.url)).length, megabyte);
  for (let turn = 0; turn < 3; turn++) {
    const error = await failure(get(server.url));
    assert.is(error.code, 'POLICY');
    assert.match(error.message, /over the 1.0 MB of max_response_size_mb \(set in .*web\.toml\)/);
  }
  assert.is(server.requests.length, 4);
});

test('a slow reader gets every byte, and is not taken for a silent server', async () => {
  const bytes = randomBytes(12 * 1024 * 1024);
  const server = await serve((_, response) => void response.end(bytes));
  const { get } = await client('[security]\ndefault_timeout_seconds = 1');
  const counts = [];
  const consume = async ({ body }) => {
    const chunks = [];
    for await (const chunk of body) if (chunks.push(chunk) === 1) await sleep(1300);
    return Buffer.concat(chunks);
  };
  assert.ok(bytes.equals(await get(server.url, { consume, onBytes: (...count) => counts.push(count) })));
  assert.equal([counts.reduce((sum, [count]) => sum + count, 0), counts[0][1]], [bytes.length, bytes.length]);
  assert.ok(
    bytes.equals(Buffer.from(await get(server.url, { consume: (reply) => new Response(reply.body).arrayBuffer() }))),
  );
});

test('silence times out without a retry, before the head or in the body', async () => {
  const server = await scripted(
    () => {},
    (_, response) => response.write('['),
  );
  const { get, said } = await client('[security]\ndefault_timeout_seconds = 0.4');
  for (let turn = 0; turn < 2; turn++) {
    const error = await failure(get(server.url));
    assert.is(error.code, 'UNAVAILABLE');
    assert.match(error.message, /timed out: .*400ms of default_timeout_seconds/);
    assert.match(error.hint, /larger TIMEOUT/);
  }
  assert.equal(said('note'), []);
});

test('TIMEOUT is a deadline that a trickle cannot put off, and it replaces the limit on silence', async () => {
  const server = await serve(async (request, response) => {
    if (request.path === '/late') return sleep(200, 'late');
    const timer = setInterval(() => response.write(' '), 10);
    response.on('close', () => clearInterval(timer));
  });
  const { get } = await client('[security]\ndefault_timeout_seconds = 0.05');
  assert.is(await get(`${server.url}/late`, { timeoutSeconds: 1e9 }), '"late"');
  assert.match((await failure(get(server.url, { timeoutSeconds: 0.2 }))).message, /within its TIMEOUT of 200ms/);
});

test('a 304 is a response only to a conditional request', async () => {
  const [server, { get }] = [await scripted(304, 304), await client()];
  const consume = async (reply) => [reply.status, await readText(reply)];
  assert.equal(await get(server.url, { headers: { 'If-None-Match': '"a"' }, consume }), [304, '']);
  assert.is((await failure(get(server.url))).code, 'FETCH');
});

test('early hints are passed over, and reply headers are joined and read as UTF-8', async () => {
  const server = await scripted((_, response) => {
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    response
      .writeHead(200, { 'X-Two': ['a', 'b'], 'X-Name': Buffer.from('é').toString('latin1') })
      .end(Buffer.from('x'));
  });
  const { status, headers } = await (await client()).get(server.url, { consume: async (reply) => reply });
  assert.equal([status, headers['x-two'], headers['x-name'], headers.link], [200, 'a, b', 'é', undefined]);
});

test("the reader's own error is passed on, with no retry", async () => {
  const [server, own] = [await scripted(), new Error('own')];
  assert.is(await failure((await client()).get(server.url, { consume: () => Promise.reject(own) })), own);
  assert.is(server.requests.length, 1);
});

test('an abort ends a request that waits for a response, for its body or for a retry', async () => {
  let controller;
  const abort = () => controller.abort();
  const server = await scripted(abort, (_, response) => response.write('['), [429, { 'retry-after': '100' }]);
  const { get } = await client('');
  for (const options of [{}, { onBytes: abort }, { onWait: abort }]) {
    controller = new AbortController();
    assert.is((await failure(get(server.url, { signal: controller.signal, ...options }))).code, 'INTERRUPTED');
  }
  assert.is(server.requests.length, 3);
});

test('closing interrupts what is running', async () => {
  const { get, fetcher } = await client(HASTY);
  const server = await scripted(() => fetcher.close());
  assert.is((await failure(get(server.url))).code, 'INTERRUPTED');
});

test.run();
