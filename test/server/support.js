import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { user } from '../support/cli.js';

export const TOKEN = 'team-token-0123456789';
/** Runs until it is cancelled. */
export const ENDLESS = 'SELECT count(*) FROM range(1e15::BIGINT) WHERE hash(range) = 7';

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/** The built server on a free loopback port, run by `owner`. It ends with the test process. */
export async function startServer({ args = [], env = {}, owner = user(), token = TOKEN } = {}) {
  const { child, done } = owner.start(['serve', '--port', '0', ...args], { env: { SQLX_SERVER_TOKEN: token, ...env } });
  running.add(child);
  let log = '';
  const listening = new Promise((resolve) => {
    child.stderr.on('data', (chunk) => {
      log += chunk;
      const port = /Listening on http:\/\/127\.0\.0\.1:(\d+)/.exec(log)?.[1];
      if (port) resolve(Number(port));
    });
  });
  const port = await Promise.race([listening, done]);
  if (typeof port !== 'number') throw new Error(`The server did not start:\n${log}`);
  const handles = [child, child.stdout, child.stderr];
  for (const handle of handles) handle.unref();
  const url = `http://127.0.0.1:${port}`;
  const send = (path, options = {}) =>
    fetch(url + path, { ...options, headers: { authorization: `Bearer ${token}`, ...options.headers } });

  /** Gives `{ status, headers, text }`, with the `rows` or the `error` of a JSON body. */
  async function query(sql, fields = {}, signal = undefined) {
    const reply = await send('/query', { method: 'POST', body: JSON.stringify({ query: sql, ...fields }), signal });
    const text = await reply.text();
    const body = reply.headers.get('content-type') === 'application/json' ? JSON.parse(text) : undefined;
    return {
      status: reply.status,
      headers: reply.headers,
      text,
      rows: reply.ok ? body : undefined,
      error: body?.error,
    };
  }

  return {
    owner,
    child,
    port,
    url,
    send,
    query,
    flag: ['--connect', `127.0.0.1:${port}`],
    status: async () => (await send('/cache/status')).json(),
    stop(signal = 'SIGTERM') {
      for (const handle of handles) handle.ref();
      child.kill(signal);
      return done;
    },
  };
}

/** Sends these bytes, and gives what comes back until it matches `end`, or the connection ends. */
export async function exchange(port, text, end = /\}\n$/) {
  const socket = connect(port, '127.0.0.1');
  let reply = '';
  socket.on('data', (chunk) => {
    reply += chunk;
    if (end.test(reply)) socket.destroy();
  });
  socket.write(text);
  const error = await once(socket, 'close').then(
    () => undefined,
    (fault) => fault.code,
  );
  return { reply, error };
}

export async function until(condition, what) {
  for (const deadline = Date.now() + 20_000; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
  }
}

/** Waits until the queries of `owner`'s server have left no file. */
export function untilTidy({ temporary }) {
  const entries = () => readdirSync(temporary, { recursive: true, withFileTypes: true });
  return until(() => !entries().some((entry) => entry.isFile()), 'its files are gone');
}

/** A promise that the test resolves, to hold a response back. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
