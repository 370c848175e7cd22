import { join, resolve } from 'node:path';
import { findConfigFiles } from '../../config/files/config-files.js';
import { isLoopback } from '../../config/host-pattern.js';
import { loadSettings } from '../../config/load-settings.js';
import { parseDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import { xdgFolder } from '../../core/files/user-folders.js';
import type { Notify } from '../../core/notice.js';
import { formatBytes } from '../../core/quantity.js';
import { printable } from '../../output/terminal-text.js';
import type { QueryLimits } from '../../sandbox/query-limits.js';
import { QueryServer } from '../../server/server.js';
import type { Flags } from '../flags.js';
import type { Invocation } from '../invocation.js';

/** For files, DNS and opening DuckDB, while each connection has a query running. */
const SPARE_THREADS = 8;
const MOST_THREADS = 1024;
const LEAST_QUERY_BYTES = 16 * 2 ** 20;

/** Serves until a signal. SIGTERM lets running queries finish; Ctrl-C, or a second signal, cancels them. */
export async function serveCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { flags, env, cwd, terminal } = invocation;
  if (args.length > 0)
    throw new SqlxError('USAGE', 'sqlx serve takes only flags', { hint: 'To choose the port, write --port 7890.' });
  if (flags.host === '' || flags.root === '')
    throw new SqlxError('USAGE', `--${flags.host === '' ? 'host' : 'root'} is empty`);
  const memoryBytes = parseSize(flags.cacheSize ?? '1GB', '--cache-size');
  const limits = parseLimits(flags);
  const loaded = await loadSettings(invocation.engineOptions);
  const { port, maxConnections } = loaded.settings.cache.server;
  // Each call to DuckDB takes one of Node's threads. There are four unless this is set before DuckDB is even loaded.
  process.env.UV_THREADPOOL_SIZE ??= String(Math.min(MOST_THREADS, maxConnections + SPARE_THREADS));
  const notify: Notify = (notice) => invocation.onEvent({ kind: 'notice', ...notice });
  for (const message of loaded.warnings) notify({ level: 'warning', message });

  const { user, project } = findConfigFiles({ env, cwd, configFile: flags.config });
  const configFiles = [...user, ...(project ? [project] : [])].map(({ path }) => path);
  const root = flags.root && resolve(flags.root);
  const server = await QueryServer.start({
    host: flags.host?.replace(/^\[(.*)\]$/, '$1') ?? '127.0.0.1',
    port: flags.port === undefined ? port : parsePort(flags.port),
    loaded,
    env,
    memoryBytes,
    limits,
    root,
    privatePaths: [join(xdgFolder('CONFIG', env), 'sqlx'), ...configFiles],
    isReadOnly: flags.readOnly ?? false,
    notify,
  });
  if (root) process.chdir(root);

  const stopped = new Promise<NodeJS.Signals>((stop) => {
    let count = 0;
    invocation.onInterrupt = (signal) => {
      if (++count > 2) dieOf(signal);
      if (count > 1 || signal === 'SIGINT') server.cancel();
      stop(signal);
    };
    if (invocation.signal.aborted) stop('SIGINT');
  });
  const { address, family, port: bound } = server.address;
  const url = `http://${family === 'IPv6' ? `[${address}]` : address}:${bound}`;
  if (!isLoopback(new URL(url))) {
    const message =
      'Other machines can connect, and plain HTTP hides neither the token nor the data. Put TLS in front.';
    notify({ level: 'warning', message });
  }
  const token = server.token.path ?? 'SQLX_SERVER_TOKEN';
  terminal.say(`Listening on ${url}, with the token in ${printable(token)}`);
  const signal = await stopped;
  if (signal !== 'SIGINT') notify({ level: 'note', message: 'Stopping once the running queries have finished' });
  if (!(await server.close())) dieOf(signal);
}

/** `process.exit` would wait for a thread that DuckDB is still using. A signal that nothing handles does not. */
function dieOf(signal: NodeJS.Signals): void {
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

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new SqlxError('USAGE', `'${text}' is not a port`, { hint: 'Give 1 to 65535, or 0 for any that is free.' });
}

/** Bytes, or with a unit in powers of 1,024. */
function parseSize(text: string, flag: string): number {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  if (count === undefined)
    throw new SqlxError('USAGE', `'${text}' is not a size`, { hint: `Write it like ${flag} 512MB.` });
  return Math.floor(Number(count) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase()));
}
