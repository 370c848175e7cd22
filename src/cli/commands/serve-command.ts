import { join, resolve } from 'node:path';
import { findConfigFiles } from '../../config/files/config-files.js';
import { isLoopback } from '../../config/host-pattern.js';
import { SqlxError } from '../../core/error.js';
import { xdgFolder } from '../../core/files/user-folders.js';
import { printable } from '../../output/terminal-text.js';
import { QueryServer } from '../../server/server.js';
import type { Invocation } from '../invocation.js';
import { dieOf, poolOptions } from './pool-options.js';

/** Serves until a signal. SIGTERM lets running queries finish; Ctrl-C, or a second signal, cancels them. */
export async function serveCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { flags, env, cwd, terminal } = invocation;
  if (args.length > 0)
    throw new SqlxError('USAGE', 'sqlx serve takes only flags', { hint: 'To choose the port, write --port 7890.' });
  if (flags.host === '' || flags.root === '')
    throw new SqlxError('USAGE', `--${flags.host === '' ? 'host' : 'root'} is empty`);
  const options = await poolOptions(invocation, cwd, {});
  const { loaded, notify } = options;

  const { user, project } = findConfigFiles({ env, cwd, configFile: flags.config });
  const configFiles = [...user, ...(project ? [project] : [])].map(({ path }) => path);
  const root = flags.root && resolve(flags.root);
  const server = await QueryServer.start({
    ...options,
    host: flags.host?.replace(/^\[(.*)\]$/, '$1') ?? '127.0.0.1',
    port: flags.port === undefined ? loaded.settings.cache.server.port : parsePort(flags.port),
    root,
    privatePaths: [join(xdgFolder('CONFIG', env), 'sqlx'), ...configFiles],
    isReadOnly: flags.readOnly ?? false,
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

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new SqlxError('USAGE', `'${text}' is not a port`, { hint: 'Give 1 to 65535, or 0 for any that is free.' });
}
