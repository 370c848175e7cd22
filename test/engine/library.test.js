import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as library from '../../src/index.js';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

test('it exports two values', () => assert.equal(Object.keys(library).sort(), ['SqlxError', 'openEngine']));

test('an engine keeps its tables, streams rows, and outlives errors and abandoned results', () =>
  place().using(async (engine) => {
    await engine.query('CREATE TABLE t AS SELECT 1 AS n');
    for await (const result of engine.run('FROM range(10000000000); DROP TABLE t')) {
      assert.equal(result.columns, [{ name: 'range', type: 'BIGINT' }]);
      for await (const _ of result.rows()) break;
      break;
    }
    const error = await engine.query('SELECT nope').catch((thrown) => thrown);
    assert.equal([error.code, error.exitCode, error.location.column], ['SQL', 1, 8]);
    assert.equal(await Promise.all([engine.query('FROM t'), engine.query('SELECT 2 AS n')]), [[{ n: 1 }], [{ n: 2 }]]);
  }));

test('a signal stops one run, and the engine goes on', async () => {
  const stopper = new AbortController();
  const server = await serve(() => void stopper.abort());
  await place().using(async (engine) => {
    const error = await engine
      .query(`WITH t AS (URL '${server.url}') FROM t`, { signal: stopper.signal })
      .catch((thrown) => thrown);
    assert.is(error.code, 'INTERRUPTED');
    assert.equal(await engine.query('SELECT 1 AS n'), [{ n: 1 }]);
  });
});

test('a running query keeps its rows when their entry is removed', async () => {
  const [server, here] = [await serve(() => [{ n: 'kept' }]), place()];
  const sql = `WITH t AS (URL '${server.url}') FROM t`;
  await here.query(sql);
  await here.using(async (engine) => {
    for await (const result of engine.run(sql)) {
      assert.is(await engine.removeCache({ all: true }), 1);
      const rows = [];
      for await (const row of result.rows()) rows.push(row);
      assert.equal(rows, [{ n: 'kept' }]);
    }
  });
});

test('a call that a loop over results waits for fails, and the engine goes on', () =>
  place().using(async (engine) => {
    const [seen, later] = [[], []];
    for await (const result of engine.run('SELECT 1 AS n; SELECT 2 AS n')) {
      for await (const { n } of result.rows()) {
        seen.push(n === 1 ? (await engine.query('SELECT 3').catch((error) => error)).code : n);
        if (n === 2) later.push(engine.query('SELECT 4 AS n'));
      }
    }
    assert.equal([seen, await later[0]], [['USAGE', 2], [{ n: 4 }]]);
  }));

test.run();
