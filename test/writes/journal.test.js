import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder, user } from '../support/cli.js';
import { place } from '../support/engine.js';
import { holds } from '../support/property.js';
import { ids, shop, sorted, upTo } from './shop.js';

const FAST = { 'web.toml': '[endpoints."127.0.0.1"]\nrequests_per_minute = 600000' };
const RECEIPTS = 'SELECT r.id, receipt FROM c';
const receipts = (count) => upTo(count).map((id) => [id, `r${id}`]);
const healed = (api) => Object.assign(api, { fault: () => undefined });

test('after a refusal, a rerun sends only the rest and gives all the rows; after a success, all again', async () => {
  const [api, here] = [await shop((id) => (id === 20 ? 422 : undefined)), place(FAST)];
  const sql = `${api.charges(ids(60))} ${RECEIPTS}`;
  const error = await here.failure(sql);
  const done = api.applied.length;
  assert.match(error.message, 'row 21, {"id":20}');
  assert.match(error.hint, `Of 60 writes for c: ${done} done, 1 failed, ${59 - done} not sent.`);
  healed(api);
  assert.equal(await here.values(sql), receipts(60));
  assert.match(here.said, `already sent ${done} of 60 writes`);
  assert.not.match(here.said, 'Cache MISS');
  assert.equal(sorted(api.applied), upTo(60));
  await here.query(sql);
  assert.is(api.applied.length, 120);
  assert.equal(filesUnder(join(here.home, '.local', 'state', 'sqlx', 'writes')), {});
});

for (const fault of [500, 'drop']) {
  for (const [unsure, times, receipt] of [
    ['skip', 1, null],
    ['resend', 2, 'r1'],
  ]) {
    test(`a POST that met ${fault} is in doubt until --unsure ${unsure}`, async () => {
      const [api, here] = [await shop((id) => (id === 1 ? fault : undefined)), place(FAST)];
      const sql = `${api.charges(ids(3))} ${RECEIPTS}`;
      assert.match((await here.failure(sql)).hint, '1 in doubt');
      const sent = healed(api).requests.length;
      const error = await here.failure(sql);
      assert.equal([error.exitCode, api.requests.length], [3, sent]);
      assert.match(error.message, 'row 2, {"id":1}');
      assert.equal(await here.values(sql, { unsure }), [
        [0, 'r0'],
        [1, receipt],
        [2, 'r2'],
      ]);
      assert.is(api.applied.filter((id) => id === 1).length, times);
    });
  }
}

test('a write that never left is not in doubt: the request limit, a refused connection, a PUT that met 500', async () => {
  const [api, here] = [await shop(), place({ 'web.toml': '[retry]\nmax_retries = 0' })];
  const sql = `${api.charges(ids(4))} ${RECEIPTS}`;
  assert.is((await here.failure(sql, { maxRequests: 2 })).code, 'REQUEST_LIMIT');
  assert.equal(await here.values(sql), receipts(4));
  assert.equal(sorted(api.applied), upTo(4));
  api.fault = () => 500;
  const put = `${api.charges(ids(1), 'METHOD PUT')} ${RECEIPTS}`;
  for (const _ of [1, 2]) assert.is((await here.failure(put)).status, 500);
  await api.close();
  for (const _ of [1, 2]) assert.match((await here.failure(`${api.charges(ids(1))} FROM c`)).message, 'refused');
});

test('a later failure says what was sent, and the mended script does not send it again unless it restarts', async () => {
  const [api, here] = [await shop(), place()];
  const broken = `${api.charges(ids(2))} FROM c; SELECT error('later')`;
  assert.match((await here.failure(broken)).hint, 'Of 2 writes for c: 2 done.');
  await here.failure(broken, { restart: true });
  assert.equal(await here.values(`${api.charges(ids(2))} ${RECEIPTS}`), receipts(2));
  assert.equal(sorted(api.applied), [0, 0, 1, 1]);
});

test('equal writes are not merged, in one source or in two statements', async () => {
  const [api, here] = [await shop(), place()];
  const once = `${api.charges('FROM (VALUES (1), (1), (2)) t(id)')} SELECT count(*) FROM c`;
  await here.failure(`${once}; ${once}; SELECT error('later')`);
  assert.equal(await here.values(`${once}; ${once}`), [[3]]);
  assert.equal(sorted(api.applied), [1, 1, 1, 1, 2, 2]);
});

test('a write is known again under a new token, and when its row has changed or moved', async () => {
  const [api, here] = [await shop((id) => (id === 3 ? 401 : undefined)), place()];
  const sql = (rows) => `${api.charges(rows, "HEADERS (Authorization = 'Bearer ${TOKEN}')")} SELECT count(*) FROM c`;
  await here.failure(sql(ids(4)), { vars: { TOKEN: 'first-token-1234' } });
  assert.not.match(JSON.stringify(filesUnder(here.home)), 'first-token');
  healed(api);
  const moved = "SELECT range AS id, 'paid' AS state FROM range(1, 5) ORDER BY id DESC";
  assert.equal(await here.values(sql(moved), { vars: { TOKEN: 'other-token-5678' } }), [[4]]);
  assert.equal(sorted(api.applied), upTo(5));
});

test('a row whose request is different in each run is in doubt, and is not sent twice', async () => {
  const [api, here] = [await shop((id) => (id === 2 ? 400 : undefined)), place()];
  const sql = `${api.charges(ids(3), '', "{'id': r.id, 'nonce': uuid()}")} ${RECEIPTS}`;
  await here.failure(sql);
  healed(api);
  assert.match((await here.failure(sql)).message, '2 writes are in doubt');
  assert.equal(await here.values(sql, { unsure: 'skip' }), receipts(3));
  assert.equal(sorted(api.applied), upTo(3));
});

test('a row with now() and uuid() in it is in doubt too, while rows that only a UUID tells apart are not confused', async () => {
  const [api, here] = [await shop((id) => (id === 2 ? 400 : undefined)), place()];
  const sql = `${api.charges('SELECT range AS id, now() AS sent, uuid() AS nonce FROM range(3)', '', "{'id': r.id, 'nonce': r.nonce}")} ${RECEIPTS}`;
  await here.failure(sql);
  assert.match((await here.failure(sql)).message, '2 writes are in doubt');
  healed(api);
  assert.equal(await here.values(sql, { unsure: 'skip' }), receipts(3));
  assert.equal(sorted(api.applied), upTo(3));
  const byUuid = (range) => `${api.charges(`SELECT md5(range::TEXT)::UUID AS id FROM range(${range})`)} FROM c`;
  await here.failure(`${byUuid('0, 2')}; SELECT error('later')`);
  assert.is((await here.values(byUuid('2, 4'))).length, 2);
});

test('a run with other variables is another job, and its success leaves the journal of the first', async () => {
  const [api, me] = [await shop((id) => (id === 1 ? 400 : undefined)), user()];
  me.write({ 'pay.sql': `${api.charges(ids(2), "PARAMS (shop = '${SHOP}')")} FROM c` });
  const run = async (SHOP) => (await me.sqlx(['pay.sql'], { env: { SHOP } })).code;
  assert.is(await run('a'), 3);
  healed(api);
  assert.equal([await run('b'), await run('a')], [0, 0]);
  assert.equal(sorted(api.applied), [0, 0, 1, 1]);
});

// How a script that failed as pay.sql is run again, and whether that counts as the same script.
const RERUNS = {
  'under another name, and edited': [(sql) => ({ 'new/b.sql': `${sql} -- mended` }), true, 'moved'],
  'as a copy': [(sql) => ({ 'new/b.sql': sql }), true],
  'with -q': [(sql) => sql, true],
  'as another script that has the same writes': [(sql) => ({ 'new/b.sql': `SELECT 1; ${sql}` }), false],
  'as a copy with other credentials': [(sql) => ({ 'new/b.sql': sql }), false, '', { TOKEN: 'other-token' }],
};

for (const [title, [again, isSame, isMoved, env]] of Object.entries(RERUNS)) {
  test(`a failed script that is run ${title} ${isSame ? 'finds' : 'leaves'} its journal`, async () => {
    const [api, me] = [await shop((id) => (id === 1 ? 400 : undefined)), user()];
    const sql = `${api.charges(ids(2), "HEADERS (Authorization = 'Bearer ${TOKEN:-first-token}')")} FROM c`;
    me.write({ 'pay.sql': sql });
    assert.is((await me.sqlx(['pay.sql'])).code, 3);
    healed(api);
    const files = again(sql);
    if (files !== sql) me.write(files);
    if (isMoved) rmSync(join(me.cwd, 'pay.sql'));
    assert.is((await me.sqlx(files === sql ? ['-q', sql] : ['new/b.sql'], { env })).code, 0);
    assert.equal(sorted(api.applied), isSame ? [0, 1] : [0, 0, 1]);
  });
}

for (const restart of [false, true]) {
  test(`a query that shares one write with a failed one leaves it the others${restart ? ', under --restart too' : ''}`, async () => {
    const [api, here] = [await shop((id) => (id === 3 ? 400 : undefined)), place()];
    const [all, trial] = [4, 1].map((count) => `${api.charges(ids(count))} ${RECEIPTS}`);
    await here.failure(all);
    healed(api);
    await here.query(trial, { restart });
    await here.query(trial);
    assert.equal(await here.values(all), receipts(4));
    assert.equal(sorted(api.applied), [...(restart ? [0, 0] : []), 0, 0, 1, 2, 3]);
  });
}

for (const method of ['PUT', 'DELETE']) {
  test(`a ${method} with no answer is in doubt, and is not retried`, async () => {
    const [api, here] = [await shop(() => 'drop'), place()];
    assert.match((await here.failure(`${api.charges(ids(1), `METHOD ${method}`)} FROM c`)).hint, '1 in doubt');
    assert.equal(api.applied, [0]);
  });
}

test('an interruption lets the writes under way finish, so that none is in doubt', async () => {
  const [api, me] = [await shop(), user()];
  me.write({ 'pay.sql': `${api.charges(ids(40))} SELECT count(*) AS n FROM c` });
  const { child, done } = me.start(['pay.sql']);
  api.fault = async (id) => {
    if (id === 3) child.kill('SIGINT');
    await new Promise((resolve) => setTimeout(resolve, 300));
  };
  const { code, stderr } = await done;
  assert.is(code, 130);
  assert.match(stderr, `${api.applied.length} done, ${40 - api.applied.length} not sent`);
  healed(api);
  assert.is((await me.sqlx(['pay.sql'])).stdout, 'n\n40\n');
  assert.equal(sorted(api.applied), upTo(40));
});

test('a closed pipe that keeps a later write from going is told', async () => {
  const [api, me] = [await shop(), user()];
  const { child, done } = me.start(['-q', `FROM range(1000000); ${api.charges(ids(1))} FROM c`]);
  child.stdout.destroy();
  assert.match((await done).stderr, 'did not run to its end. It sent no write.');
});

test('SQL that does not run its query sends no write', async () => {
  const [api, here] = [await shop(), place()];
  const query = `${api.charges(ids(1))} FROM c`;
  for (const sql of [
    `EXPLAIN ${query}`,
    `DESCRIBE ${query}`,
    `SHOW ${query}`,
    `SELECT column_name FROM (DESCRIBE FROM (${query}))`,
    `PREPARE p AS ${query}`,
    `CREATE MACRO m() AS TABLE ${query}`,
    `${query}; EXPLAIN ${api.charges(ids(1), 'METHOD DELETE')} FROM c`,
  ])
    assert.match((await here.failure(sql)).message, 'does not run its query', sql);
  assert.equal(api.applied, []);
  await here.query(`EXPLAIN ANALYZE ${query}`);
  const once = (name) => `CREATE TABLE IF NOT EXISTS ${name} AS ${query};`;
  await here.query(`CREATE SCHEMA s; ${['t', 't', 'main.t', 's.t', 's.t', 'memory.s.t'].map(once).join(' ')}`);
  assert.equal(api.applied, [0, 0, 0]);
});

test('a mistyped table is found ahead, past SET and ATTACH, and what they bring is not taken for one', async () => {
  const [api, here] = [await shop(), place()];
  const start = `${api.charges(ids(1))} FROM c; SET threads = 1; ATTACH ':memory:' AS other;`;
  assert.match((await here.failure(`${start} FROM nosuch`)).message, 'nosuch');
  assert.equal(api.applied, []);
  await here.query(
    `ATTACH 'old.db'; CREATE TABLE old.kept AS SELECT 1 AS n; DETACH old`.replace('old.db', join(here.cwd, 'old.db')),
  );
  const attach = `ATTACH '${join(here.cwd, 'old.db')}'; FROM old.kept; FROM old.main.kept; SET search_path = 'old'; FROM kept`;
  assert.equal(await here.values(`${start} ${attach}`), [[1]]);
});

test('a response that the clauses cannot read is kept, so mending them sends nothing', async () => {
  const [api, here] = [await shop(), place()];
  assert.match((await here.failure(`${api.charges(ids(1), "JSON_PATH 'data'")} FROM c`)).hint, 'Its response is kept');
  assert.equal(await here.values(`${api.charges(ids(1))} ${RECEIPTS}`), receipts(1));
  assert.equal(api.applied, [0]);
});

test('a kill leaves in doubt only what was in flight', async () => {
  const [api, me] = [await shop(), user()];
  me.write({ 'pay.sql': `${api.charges(ids(24))} SELECT count(*) AS n FROM c` });
  const { child, done } = me.start(['pay.sql']);
  api.fault = (id) => (id === 3 && child.kill('SIGKILL') ? 'hang' : undefined);
  await done;
  healed(api);
  const refused = await me.sqlx(['pay.sql']);
  assert.is(refused.code, 3);
  assert.match(refused.stderr, 'row 4, {"id":3}');
  assert.not.match(refused.stderr, '{"id":23}');
  const listed = [...refused.stderr.matchAll(/\{"id":(\d+)\}/g)].map(([, id]) => Number(id));
  assert.is((await me.sqlx(['pay.sql', '--unsure', 'skip'])).stdout, 'n\n24\n');
  assert.equal(sorted([...new Set([...api.applied, ...listed])]), upTo(24));
  assert.is(new Set(api.applied).size, api.applied.length);
});

test('a script whose reader closes the pipe has succeeded', async () => {
  const [api, me] = [await shop(), user()];
  for (const _ of [1, 2]) {
    const { child, done } = me.start(['-q', `${api.charges(ids(1))} FROM c, range(1000000)`]);
    child.stdout.destroy();
    assert.is((await done).code, 0);
  }
  assert.equal(api.applied, [0, 0]);
});

test('no write goes out without a journal', async () => {
  const [api, here] = [await shop(), place({ state: 'a file' })];
  here.env.XDG_STATE_HOME = join(here.cwd, 'state');
  assert.match((await here.failure(`${api.charges(ids(1))} FROM c`)).message, 'Cannot keep the journal');
  assert.equal(api.requests, []);
});

const FAULT = fc.constantFrom(undefined, undefined, undefined, 400, 500, 'drop', 'stop');
const RUN = fc.record({
  faults: fc.array(FAULT, { minLength: 5, maxLength: 5 }),
  failsLater: fc.boolean(),
  maxRequests: fc.option(fc.nat(4), { nil: undefined }),
  isReversed: fc.boolean(),
  unsure: fc.constantFrom('skip', 'resend'),
});
const CLEAN = { faults: [], unsure: 'skip' };

test('under any failures, stops and reruns, no write is applied twice unasked, and none is left out unsaid', async () => {
  const api = await shop();
  const property = fc.asyncProperty(fc.array(RUN, { minLength: 1, maxLength: 3 }), async (runs) => {
    const here = place(FAST);
    const allowed = { least: upTo(5).map(() => 1), most: upTo(5).map(() => 1) };
    api.applied = [];
    for (const { faults, failsLater, maxRequests, isReversed, unsure } of [...runs, CLEAN]) {
      const sql = `${api.charges(`${ids(5)} ORDER BY id ${isReversed ? 'DESC' : ''}`)} SELECT count(*) FROM c`;
      const stopper = new AbortController();
      api.fault = (id) => {
        if (faults[id] === 'stop') stopper.abort();
        return faults[id];
      };
      const run = (more) =>
        here
          .values(failsLater ? `${sql}; SELECT error('later')` : sql, { maxRequests, signal: stopper.signal, ...more })
          .catch((error) => error);
      let outcome = await run();
      if (/in doubt after/.test(outcome.message)) {
        for (const [, id] of outcome.message.matchAll(/\{"id":(\d)\}/g)) {
          if (unsure === 'resend') allowed.most[id]++;
          else allowed.least[id] = 0;
        }
        outcome = await run({ unsure });
      }
      if (outcome instanceof Error) continue;
      assert.equal(outcome, [[5]]);
      for (const id of upTo(5)) {
        const times = api.applied.filter((each) => each === id).length;
        assert.ok(times >= allowed.least[id] && times <= allowed.most[id], `${id} was applied ${times} times`);
      }
      return;
    }
    assert.unreachable('A run with no faults failed');
  });
  await holds(12, property);
});

test.run();
