// What `sqlx serve` and `sqlx mcp` have in common: a process that runs confined queries.
import { loadSettings } from '../../config/load-settings.js';
import { parseDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import type { Notify } from '../../core/notice.js';
import { formatBytes } from '../../core/quantity.js';
import type { QueryLimits } from '../../sandbox/query-limits.js';
import type { PoolOptions } from '../../sandbox/query-pool.js';
import type { Flags } from '../flags.js';
import type { Invocation } from '../invocation.js';

/** For files, DNS and opening DuckDB, while each connection has a query running. */
const SPARE_THREADS = 8;
const MOST_THREADS = 1024;
const LEAST_QUERY_BYTES = 16 * 2 ** 20;

/** Reads the settings of `folder`, and the flags, with `defaults` for those that are not given. */
export async function poolOptions(invocation: Invocation, folder: string, defaults: Flags): Promise<PoolOptions> {
  const flags = { ...defaults, ...invocation.flags };
  const memoryBytes = parseSize(flags.cacheSize ?? '1GB', '--cache-size');
  const limits = parseLimits(flags);
  const loaded = await loadSettings({ ...invocation.engineOptions, cwd: folder });
  const { maxConnections } = loaded.settings.cache.server;
  // Each call to DuckDB takes one of Node's threads. There are four unless this is set before DuckDB is even loaded.
  process.env.UV_THREADPOOL_SIZE ??= String(Math.min(MOST_THREADS, maxConnections + SPARE_THREADS));
  const notify: Notify = (notice) => invocation.onEvent({ kind: 'notice', ...notice });
  for (const message of loaded.warnings) notify({ level: 'warning', message });
  return { loaded, env: invocation.env, folder, memoryBytes, limits, notify };
}

/** `process.exit` would wait for a thread that DuckDB is still using. A signal that nothing handles does not. */
export function dieOf(signal: NodeJS.Signals): void {
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
}

function parseLimits({ queryTimeout, queryMemory }: Flags): QueryLimits {
  const seconds = queryTimeout === undefined ? undefined : parseDuration(queryTimeout);
  if (queryTimeout !== undefined && !seconds)
    throw new SqlxError('USAGE', `'${queryTimeout}' is not a time above zero`, {
      hint: 'Write it like --query-timeout 30s.',
    });
  const memoryBytes = queryMemory === undefined ? undefined : parseSize(queryMemory, '--query-memory');
  if (memoryBytes !== undefined && memoryBytes < LEAST_QUERY_BYTES) {
    throw new SqlxError('USAGE', `DuckDB cannot work in less than ${formatBytes(LEAST_QUERY_BYTES)}`, {
      hint: 'Write it like --query-memory 512MB.',
    });
  }
  return { seconds, memoryBytes };
}

/** Bytes, or with a unit in powers of 1,024. */
function parseSize(text: string, flag: string): number {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  if (count === undefined)
    throw new SqlxError('USAGE', `'${text}' is not a size`, { hint: `Write it like ${flag} 512MB.` });
  return Math.floor(Number(count) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase()));
}
