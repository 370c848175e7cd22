import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { automaticResultKey } from '../../src/cache/key-shape.js';
import { openEngine } from '../../src/index.js';
import { folder } from '../support/folder.js';
import { answeringProxy, FILES, SCRIPTS, storedKeys } from './key-cases.js';

// The keys that the first release computed. Those of the last four scripts hold DuckDB's version, and only they may change with it.
const RELEASED = JSON.parse(readFileSync(new URL('../fixtures/keys-v1.json', import.meta.url), 'utf8'));
const cwd = folder(FILES);
const env = { HOME: folder(), SQLX_AUTOINSTALL_EXTENSIONS: '0', SECRET: 'a-secret', NAME: 'name' };
let engine;

test.before(async () => {
  const configFile = join(cwd, 'config.toml');
  engine = await openEngine({ cwd, configFile, env: { ...env, http_proxy: await answeringProxy() } });
});
test.after(() => engine.close());

for (const [name, sql] of Object.entries(SCRIPTS)) {
  test(`the key is as released: ${name}`, async () => {
    assert.ok(RELEASED[name].length > 0);
    assert.equal(await storedKeys(engine, sql), RELEASED[name]);
  });
}

test('the key is as released: a slow query', () => {
  assert.is(
    automaticResultKey('/', '/', 'SELECT sum(hash(range) % 7) FROM range(300000000)'),
    '705536e4f5a76891656d48d4299f3dbd4f09c76600c1eb34f2781c296cc8203a',
  );
});

test.run();
