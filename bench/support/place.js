import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Made data and chDB, kept from one run to the next. */
export const KEPT = join(ROOT, 'node_modules', '.cache', 'sqlx-bench');

export const sqlx = (...args) => [process.execPath, join(ROOT, 'dist', 'sqlx.cjs'), ...args];
export const peer = (name, ...args) => [process.execPath, join(ROOT, 'bench', 'peers', name), ...args];
export const EMPTY_NODE = peer('empty.cjs');

/** A temporary home, and the API in a process of its own. */
export async function openPlace() {
  const folder = mkdtempSync(join(tmpdir(), 'sqlx-bench-'));
  const api = fork(fileURLToPath(new URL('api.js', import.meta.url)), [KEPT]);
  const [port] = await once(api, 'message');
  const cache = join(folder, '.cache', 'sqlx');
  return {
    folder,
    cache,
    url: `http://127.0.0.1:${port}`,
    // Nothing else is passed on: NODE_EXTRA_CA_CERTS, for one, slows every start.
    env: { PATH: process.env.PATH, HOME: folder, TZ: 'UTC', SQLX_AUTOINSTALL_EXTENSIONS: '0' },
    emptyCache: () => rmSync(cache, { recursive: true, force: true }),
    close() {
      api.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
