import { writeFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { formatRecord } from '../../src/cache/stores/metadata-record.js';
import { filesUnder } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { startRedis } from '../support/redis.js';
import { startS3 } from '../support/s3.js';
import { serve } from '../support/server.js';

const EACH = (count) => `PARAMS (n = r.range) FOR EACH r IN (FROM range(${count}))`;
// A response about a past day: its status, Cache-Control and body; more clauses; and whether it is kept for ever.
const PAST_DAYS = [
  [200, '', '[{"id": 1}]', '', true],
  [200, 'max-age=60', '{"id": 1}', '', true],
  [200, '', '{"data": [{"id": 1}], "errors": []}', '', true],
  [200, '', '[]', 'CACHE FOREVER', true],
  [200, '', '[]', '', false],
  [204, '', '', '', false],
  [200, '', '{}', '', false],
  [200, '', '{"data": [], "count": 0}', '', false],
  [200, '', '{"data": []}', "JSON_PATH 'data'", false],
  [200, '', 'a,b\n', 'FORMAT CSV', false],
  [404, '', '', 'ON STATUS 404 SKIP', false],
  [404, '', '{"message": "not yet"}', 'ON STATUS 404 ACCEPT', false],
  [404, '', '', EACH(1), false],
  [200, '', '[]', EACH(100), false],
  [200, '', '{"data": [{"id": 1}], "incomplete_results": true}', "JSON_PATH 'data'", false],
  [200, 'no-cache', '[{"id": 1}]', '', false],
  [200, 'private, max-age=0', '[{"id": 1}]', EACH(100), false],
];

for (const [status, control, body, clauses, isFinal] of PAST_DAYS) {
  test(`for a past day, ${status} ${control} ${JSON.stringify(body)} ${clauses} is ${isFinal ? '' : 'not '}final`, async () => {
    const here = place();
    const server = await serve((_, response) => answer(response, status, { 'cache-control': control }, body));
    const sql = `WITH WEB t AS (URL '${server.url}?date=2024-03-01' ${clauses}) SELECT count(*) FROM t`;
    await here.query(sql, { allowPartial: true });
    assert.is((await here.entries())[0].expires_at === null, isFinal);
    server.requests.length = 0;
    await here.query(sql, { allowPartial: true });
    assert.is(server.requests.length, 0);
    here.wait(301);
    await here.query(sql, { allowPartial: true });
    assert.is(server.requests.length === 0, isFinal);
  });
}

test('for a past day, Pragma: no-cache is not final', async () => {
  const here = place();
  const server = await serve((_, response) => answer(response, 200, { pragma: 'no-cache' }, '[{"id": 1}]'));
  await here.query(`FROM WEB '${server.url}?date=2024-03-01'`);
  assert.type((await here.entries())[0].expires_at, 'string');
});

for (const [body, isKept] of [
  ['[]', false],
  ['[{"id": 1}]', true],
]) {
  test(`${body}, as release 0.1 kept it for ever, is ${isKept ? 'still a hit' : 'fetched again'}`, async () => {
    const [here, server] = [place(), await serve((_, response) => answer(response, 200, {}, body))];
    const sql = `WITH WEB t AS (URL '${server.url}?date=2024-03-01') SELECT count(*) FROM t`;
    await here.query(sql);
    const [path, text] = Object.entries(filesUnder(here.cache)).find(([name]) => name.endsWith('.json'));
    const { entry, storage } = JSON.parse(text);
    const details = { ...entry.details, isProvisional: undefined };
    writeFileSync(path, formatRecord({ ...entry, expiresAt: null, rule: 'historical_data', details }, storage));
    here.wait(301);
    await here.query(sql);
    assert.is(server.requests.length, isKept ? 1 : 2);
  });
}

test('an ETag that echoes a credential is not stored', async () => {
  const here = place();
  const server = await serve(({ headers }, response) =>
    answer(response, 200, { etag: `"v1-${headers.authorization.slice(7)}"` }, '[{"id": 1}]'),
  );
  await here.query(`WITH WEB t AS (URL '${server.url}' HEADERS (Authorization = 'Bearer a-secret-token')) FROM t`);
  assert.is((await here.entries()).length, 1);
  assert.not.match(Object.values(filesUnder(here.home)).join(), 'a-secret-token');
});

const SHARED = {
  Redis: async () => ({ toml: `[cache.redis]\nurl = "${(await startRedis()).url}"\n` }),
  async S3() {
    const { s3, env } = await startS3();
    return { env, toml: `[cache.s3]\nbucket = "${s3.bucket}"\nendpoint = "${s3.endpoint}"\n` };
  },
};

for (const [name, start] of Object.entries(SHARED)) {
  test(`a write makes an entry in ${name} stale for every machine, unless its source has CACHE`, async () => {
    const { toml, env } = await start();
    const machines = [0, 1, 2].map(() => place({ 'own.toml': `[cache]\ndefault_ttl = "2d"\n${toml}` }, env));
    let version = 1;
    const server = await serve(({ method }) => [{ version: method === 'GET' ? version : ++version }]);
    const run = async (index, clauses = '') => {
      for (const machine of machines) machine.wait(1);
      const sql = `WITH WEB t AS (URL '${server.url}' ${clauses}) FROM t`;
      return String(await machines[index].values(sql, { configFile: 'own.toml' }));
    };
    await run(0);
    await run(0, 'METHOD DELETE');
    assert.equal([await run(1, "CACHE '2d'"), await run(2), await run(0)], ['1', '2', '2']);
    assert.is(server.requests.length, 3);
    assert.is((await machines[0].using((engine) => engine.listCache(), { configFile: 'own.toml' })).length, 1);
  });
}

test.run();
