import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { loadSettings } from '../../src/config/load-settings.js';
import { Secrets } from '../../src/core/secrets.js';
import { Fetcher } from '../../src/fetch/fetcher.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';

/** Retries without their waits. */
export const HASTY = '[retry]\nmax_wait_seconds = 0.001\n';

export function homeWith(toml) {
  return folder({ '.config/sqlx/web.toml': toml });
}

export async function readText({ body }) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

/** A fetcher whose user has this web.toml. `get` takes headers as an object and a body as text, and gives the response's text. */
export async function client(toml = HASTY, variables = {}, sharedLimits = undefined) {
  const env = { HOME: variables.HOME ?? homeWith(toml), AWS_EC2_METADATA_DISABLED: 'true', ...variables };
  const { settings } = await loadSettings({ env, cwd: env.HOME });
  const secrets = new Secrets();
  const fetcher = new Fetcher({ settings, env, secrets, sharedLimits });
  const notices = [];
  const get = (url, { headers = {}, body, method, timeoutSeconds, consume = readText, ...options } = {}) => {
    const request = {
      method: method ?? (body === undefined ? 'GET' : 'POST'),
      url,
      headers: Object.entries(headers),
      body: typeof body === 'string' ? { kind: 'text', text: body } : body,
      timeoutSeconds,
    };
    const notify = (notice) => notices.push(notice);
    return fetcher.send(request, { signal: new AbortController().signal, notify, ...options }, consume);
  };
  const said = (level) => notices.filter((notice) => notice.level === level).map(({ message }) => message);
  return { fetcher, get, said, secrets, settings, home: env.HOME };
}

let fetchingScript;

/** The path of a script that gets each URL among its arguments. */
export function fetchingProcess() {
  const path = fileURLToPath(new URL('fetching-process.js', import.meta.url));
  fetchingScript ??= import('../support/bundle.js').then(({ bundleForTests }) => bundleForTests(path));
  return fetchingScript;
}

/** Gets each URL at once in a process of its own, and gives `{ text }` or `{ code, message }` for each. */
export async function getInProcess(urls, env) {
  const { stdout } = await promisify(execFile)(process.execPath, [await fetchingProcess(), ...urls], { env });
  return JSON.parse(stdout);
}

/** Answers with each of `steps` in turn, and then with `ok`. A step is a status, `[status, headers, body]` or a handler. */
export async function scripted(...steps) {
  const server = await serve((request, response) => {
    const step = steps.shift() ?? [200, {}, 'ok'];
    request.at = performance.now();
    if (typeof step === 'function') return void step(request, response);
    const [status, headers, body] = [step].flat();
    response.writeHead(status, headers).end(body);
  });
  return server;
}

/** The URL of a port that was just open and now refuses. */
export async function closedPort() {
  const server = await serve(() => {});
  await server.close();
  return server.url;
}

export function failure(promise) {
  return promise.then(
    (value) => {
      throw new Error(`It should have failed, but gave ${JSON.stringify(value)?.slice(0, 200)}`);
    },
    (error) => error,
  );
}

/** Numbers from 0 up to 1 that depend only on the seed (mulberry32). */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
