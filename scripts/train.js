// Runs the built command through a cache hit, on loopback, and saves V8's code cache of that. Every start loads the
// whole code cache, so the code that only a miss runs is left out: it would add an eighth to each hit.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CachedBundle } from '../src/cli/code-cache.js';

const BODY = '{"data": [{"id": 1, "at": "2024-03-27T10:00:00Z", "price": 1.5, "who": {"name": "a"}, "tags": ["x"]}]}';

async function train(home) {
  process.env = { HOME: home, TMPDIR: home };
  const bundle = new CachedBundle(join(__dirname, 'main.js'), 'run');
  const { main } = bundle.load();
  process.chdir(home);
  const server = createServer((_, response) => response.end(BODY));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const base = `http://127.0.0.1:${server.address().port}`;
  writeFileSync('web.toml', '[retry]\nmax_retries = 0\n');
  writeFileSync(
    'query.sql',
    `WITH WEB a AS (URL '\${BASE}/a' HEADERS (Accept = '*/*') JSON_PATH 'data' CACHE '1h')
     SELECT * FROM a JOIN WEB '\${BASE}/b' USING (id);
     WITH WEB c AS (URL '\${BASE}/c/' || r.n FOR EACH r IN (FROM range(100) s(n))) SELECT count(*) FROM c`,
  );
  const script = ['query.sql', '--var', `BASE=${base}`];
  await once(spawn(process.execPath, [join(__dirname, 'sqlx.cjs'), 'run', ...script], { stdio: 'ignore' }), 'close');
  const address = await startServer();
  const runs = [
    ...['csv', 'json', 'ndjson', 'table'].map((format) => ['run', ...script, '-f', format]),
    ['run', ...script, '--connect', address],
  ];
  for (const argv of runs) if ((await main(argv)) !== 0) throw new Error(`sqlx ${argv.join(' ')} failed`);
  bundle.saveCache();
}

/** In a process of its own, since a server starts once and needs no code cache. */
async function startServer() {
  const args = [join(__dirname, 'sqlx.cjs'), 'serve', '--port', '0'];
  const child = spawn(process.execPath, args, { env: process.env, stdio: ['ignore', 'ignore', 'pipe'] });
  process.prependListener('exit', () => child.kill('SIGKILL'));
  const [said] = await Promise.race([once(child.stderr, 'data'), once(child, 'close')]);
  const address = /Listening on (http:[^,]+)/.exec(said)?.[1];
  if (!address) throw new Error(`sqlx serve failed: ${said}`);
  return address;
}

const home = mkdtempSync(join(tmpdir(), 'sqlx-train-'));
process.on('exit', () => rmSync(home, { recursive: true, force: true }));
train(home).then(() => process.exit(0));
