import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Engine } from '../../src/engine/engine.js';
import { place } from '../support/engine.js';
import { serve } from '../support/server.js';

let api;
test.before(async () => {
  api = await serve(({ path }) => [{ path }]);
});

const each = (query) => `WITH WEB w AS (URL '${api.url}/' || r.id FOR EACH r IN (${query}) CACHE '1h') FROM w;`;
const COMMANDS = {
  'explain --fetch': (engine, script) => engine.explain(script, { fetch: true }),
  'cache warm': (engine, script) => engine.warm(script),
};

/** The paths that a command requested. */
async function requested(here, command, text, options = {}) {
  api.requests.length = 0;
  const engine = await Engine.open({ cwd: here.cwd, env: here.env, ...options });
  await command(engine, { text, file: 'query' }).finally(() => engine.close());
  return api.requests.map(({ path }) => path).sort();
}

for (const [name, command] of Object.entries(COMMANDS)) {
  test(`${name} sends nothing for rows that the script rolls back`, async () => {
    const script = `CREATE TABLE t AS SELECT 1 AS id; BEGIN; INSERT INTO t VALUES (2); ROLLBACK;
      BEGIN; INSERT INTO t VALUES (3); COMMIT; ${each('FROM t')}`;
    assert.equal(await requested(place(), command, script), ['/1', '/3']);
  });

  test(`${name} follows a rollback of rows that it has already used`, async () => {
    const script = `CREATE TABLE t AS SELECT 1 AS id; BEGIN; SET VARIABLE step = 10; INSERT INTO t VALUES (2);
      ${each('FROM t')} ABORT; ${each("SELECT id + getvariable('step') AS id FROM t")}`;
    assert.equal(await requested(place(), command, script), ['/1', '/11', '/2']);
  });

  test(`${name} takes a script that writes to several databases, and changes none`, async () => {
    const here = place();
    const [own, old, fresh] = ['own.duckdb', 'old.duckdb', 'new.duckdb'].map((file) => join(here.cwd, file));
    await here.query(`CREATE TABLE a AS SELECT 1 AS id; ATTACH '${old}'; CREATE TABLE old.b AS SELECT 2 AS id`, {
      database: own,
    });
    const state = () => readdirSync(here.cwd).map((file) => [file, readFileSync(join(here.cwd, file), 'base64')]);
    const before = state();
    const script = `ATTACH '${old}'; ATTACH '${fresh}' AS n; INSERT INTO a VALUES (3); INSERT INTO old.b VALUES (4);
      CREATE TABLE n.c AS SELECT 5 AS id; ${each('FROM own.a UNION FROM old.b UNION FROM n.c')}`;
    assert.equal(await requested(here, command, script, { database: own }), ['/1', '/2', '/3', '/4', '/5']);
    assert.equal(state(), before);
  });

  test(`${name} leaves no new database file`, async () => {
    const here = place();
    const script = `ATTACH '${join(here.cwd, 'n.duckdb')}'; CREATE TABLE n.t AS SELECT 1 AS id; ${each('FROM n.t')}`;
    assert.equal(await requested(here, command, script, { database: 'own.duckdb' }), ['/1']);
    assert.equal(readdirSync(here.cwd), []);
  });
}

for (const [name, command] of Object.entries({ ...COMMANDS, explain: (engine, script) => engine.explain(script) })) {
  test(`${name} refuses a script that does not parse`, async () => {
    const error = await requested(place(), command, 'SELEC 1 FORM x;').catch((thrown) => thrown);
    assert.equal([error.code, error.location?.line], ['SQL', 1]);
    assert.match(error.message, 'syntax error');
  });
}

test.run();
