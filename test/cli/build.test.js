// CI runs this file under other versions of Node than the one that built dist/, too.
import { execFile, spawnSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ROOT, user } from '../support/cli.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';

const SUM = ['-q', 'SELECT 40 + 2 AS n'];

/** A copy of the built command, with no code cache. */
function install() {
  const path = join(folder(), 'dist');
  mkdirSync(path);
  symlinkSync(join(ROOT, 'node_modules'), join(path, '..', 'node_modules'));
  for (const name of ['sqlx.cjs', 'main.js']) copyFileSync(join(ROOT, 'dist', name), join(path, name));
  const { cwd, env } = user();
  const run = (args, more) =>
    promisify(execFile)(process.execPath, [join(path, 'sqlx.cjs'), ...args], { cwd, env: { ...env, ...more } });
  return {
    path,
    run,
    made: () => readdirSync(path).flatMap((name) => (/^main\.js\./.test(name) ? join(path, name) : [])),
    async answers(more) {
      assert.equal(await run(SUM, more), { stdout: 'n\n42\n', stderr: '' });
    },
  };
}

test('first uses, all at once, leave one code cache, which later runs accept', async () => {
  const { run, made, answers } = install();
  await run(['config']);
  assert.equal(made(), []);
  await Promise.all([answers(), answers(), answers()]);
  const [cache, ...others] = made();
  assert.equal(others, []);
  assert.match(cache, `run-${process.version}-`);
  const { ino } = statSync(cache);
  await answers();
  await answers({ NODE_OPTIONS: '--max-old-space-size=900' });
  assert.is(statSync(cache).ino, ino);
});

test('a damaged code cache is replaced, and never run', async () => {
  const { run, made } = install();
  const { stdout: help } = await run(['--help']);
  const [cache] = made();
  const sound = readFileSync(cache);
  for (const damaged of [
    Buffer.from(sound).fill(0xa5, 200, sound.length - 200),
    sound.subarray(0, 1000),
    Buffer.alloc(0),
  ]) {
    writeFileSync(cache, damaged);
    assert.is((await run(['--help'])).stdout, help);
    assert.not(readFileSync(cache).equals(damaged));
  }
});

test('the code cache of another bundle of the same length is not run', async () => {
  const { path, run } = install();
  await run(['--help']);
  const bundle = join(path, 'main.js');
  writeFileSync(bundle, readFileSync(bundle, 'latin1').replaceAll('"Usage"', '"USAGE"'));
  assert.match((await run(['--help'])).stdout, 'USAGE:');
});

test('an install where no code cache can be saved works, and is left as it was', async () => {
  const { path, made, answers } = install();
  await answers();
  const [cache] = made();
  rmSync(cache);
  // A folder in its place stops even root.
  mkdirSync(cache);
  chmodSync(path, 0o555);
  await answers().finally(() => chmodSync(path, 0o755));
  assert.equal(made(), [cache]);
});

test('help loads no package, and a hit only DuckDB and nothing of the network', async () => {
  const api = await serve(() => [{ id: 1 }]);
  const spy = `process.on('exit', () => require('fs').writeFileSync('loaded', [...Object.keys(require.cache), ...process.moduleLoadList].join('\\n')))`;
  const { sqlx, query, cwd } = user({ 'spy.cjs': spy }, { NODE_OPTIONS: '--require ./spy.cjs' });
  const heavy = () => [
    ...new Set(
      readFileSync(join(cwd, 'loaded'), 'utf8').match(/(?<=node_modules\/)[^/]+|(?<=^NativeModule )(?:http|tls)$/gm),
    ),
  ];
  await sqlx(['--help']);
  assert.equal(heavy(), []);
  const sql = `WITH WEB t AS (URL '${api.url}' CACHE '1h') FROM t`;
  for (const _ of ['miss', 'hit']) assert.equal((await query(sql)).rows, [{ id: 1 }]);
  assert.is(api.requests.length, 1);
  assert.equal(heavy(), ['@duckdb']);
});

test('each package that the bundle leaves outside loads, with no warning', () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const required = [...readFileSync(join(ROOT, 'dist', 'main.js'), 'latin1').matchAll(/\brequire\(\s*"([^"]+)"\)/g)];
  const names = required.flatMap(([, name]) => (dependencies[/^(?:@[^/]+\/)?[^/]+/.exec(name)[0]] ? name : []));
  assert.ok(names.includes('@clack/prompts'), String(names));
  const script = `for (const name of ${JSON.stringify(names)}) require(name)`;
  const { status, stderr } = spawnSync(process.execPath, ['-e', script], { cwd: ROOT, encoding: 'utf8' });
  assert.equal([status, stderr], [0, '']);
});

test.run();
