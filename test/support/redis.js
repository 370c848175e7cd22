import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createClient } from '@redis/client';
import { folder } from './folder.js';

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** A loopback port on which nothing listens just now. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/**
 * A redis-server on loopback that saves nothing, has no KEYS, and ends with the test process. `settings` are its own,
 * such as `{ requirepass: 'secret' }`.
 */
export async function startRedis(settings = {}, tries = 3) {
  const all = { port: await freePort(), bind: '127.0.0.1', save: '', dir: folder(), ...settings };
  const words = Object.entries(all).flatMap(([name, value]) => [`--${name}`, ...[value].flat().map(String)]);
  const child = spawn('redis-server', [...words, '--rename-command', 'KEYS', ''], { stdio: ['ignore', 'pipe', 2] });
  running.add(child);
  const closed = once(child, 'close').then(() => running.delete(child));
  let log = '';
  const ready = new Promise((resolve) =>
    child.stdout.on('data', (chunk) => {
      log += chunk;
      if (log.includes('Ready to accept')) resolve('ready');
    }),
  );
  if ((await Promise.race([ready, closed])) !== 'ready') {
    // Another test may have taken the port meanwhile.
    if (tries > 1) return startRedis(settings, tries - 1);
    throw new Error(`redis-server did not start:\n${log}`);
  }
  child.unref();
  child.stdout.unref();
  return {
    url: `redis://127.0.0.1:${all.port}`,
    port: all.port,
    async send(...command) {
      const client = createClient({ socket: { host: '127.0.0.1', port: all.port }, password: all.requirepass });
      await client.connect();
      return client.sendCommand(command.map(String)).finally(() => client.destroy());
    },
    /** While it is frozen, connections are accepted and nothing is answered. */
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    async kill() {
      child.ref();
      child.kill('SIGKILL');
      await closed;
    },
  };
}
