// Runs an example twice against the demo API. With --serve, only keeps that API up.
import { spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startDemoApi } from './demo-api.js';

const EXAMPLE = 'examples/delays.sql';
const PORT = 3000;

async function demonstrate() {
  const api = await startDemoApi();
  const folder = mkdtempSync(join(tmpdir(), 'sqlx-demo-'));
  // The user's own settings, cache and Redis play no part.
  const env = { ...process.env, SQLX_NO_CACHE: '', SQLX_REDIS_URL: '', REDIS_URL: '' };
  writeFileSync(join(folder, 'web.toml'), '');
  const args = ['run', EXAMPLE, '--var', `API=${api.url}`, '-f', 'table'];
  const isolated = ['--cache-dir', join(folder, 'cache'), '--config', join(folder, 'web.toml')];
  console.log(`${EXAMPLE}:\n\n${readFileSync(EXAMPLE, 'utf8')}`);
  for (const remark of ['The first run fetches.', 'The second sends nothing.']) {
    console.log(`${remark}\n$ sqlx ${args.join(' ')}`);
    const child = spawn(process.execPath, ['dist/sqlx.cjs', ...args, ...isolated], { stdio: 'inherit', env });
    process.exitCode ||= await new Promise((resolve) => child.on('close', (code) => resolve(code ?? 1)));
    console.log();
  }
  api.close();
  rmSync(folder, { recursive: true, force: true });
}

if (process.argv.includes('--serve')) {
  const { url } = await startDemoApi(Number(process.env.PORT ?? PORT));
  console.log(
    `The demo API is at ${url}, until Ctrl-C. In another terminal:\n  node dist/sqlx.cjs ${EXAMPLE} --var API=${url}`,
  );
} else await demonstrate();
