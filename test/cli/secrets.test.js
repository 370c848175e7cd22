import { statSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder, user } from '../support/cli.js';
import { answer } from '../support/engine.js';
import { serve } from '../support/server.js';

/** Every secret holds this, which survives percent-encoding and JSON's escapes. */
const MARK = 'Zq9XkT';
const secret = (place) => `${MARK}+${place}/${MARK}`;
const SHOWS = new RegExp(
  [
    MARK,
    ...[0, 1, 2].map((shift) =>
      Buffer.from(`${'.'.repeat(shift)}${MARK}+`)
        .toString('base64')
        .slice(shift ? shift + 1 : 0, 8),
    ),
  ].join('|'),
);

const server = await serve((request, response) => {
  const { path, url, headers, body } = request;
  const echo = JSON.stringify({ url, ...headers, body });
  const part = echo.slice(Number(request.query.get('from') ?? 0));
  if (path === '/login') return { access_token: secret('issued'), token_type: 'Bearer' };
  if (path === '/ok') return { rows: [{ n: 1 }], next: `http://${headers.host}${url}&page=2` };
  if (path === '/loop') return answer(response, 302, { location: url });
  if (path === '/reset') return void request.socket.destroy();
  if (path === '/broken')
    return answer(response, 200, { 'content-type': 'application/json' }, `${echo.slice(0, -1)} oops`);
  if (path === '/html') return answer(response, 200, { 'content-type': 'text/html' }, `<html>${part}</html>`);
  if (path === '/graphql') return { errors: [{ message: echo }], data: null };
  if (path === '/hang') return new Promise(() => {});
  return answer(response, Number(path.slice(1)), {}, part);
});

const CONFIG = `[retry]
max_retries = 1
[tokens]
named = "${secret('named')}"
[endpoints."127.0.0.1"]
auth_type = "api_key"
param_name = "k"
token = "named"
[endpoints."localhost"]
auth_type = "basic"
username = "me"
password_env = "PW"
`;
const ENV = {
  PW: secret('basic'),
  PLAIN: secret('plain'),
  API_TOKEN: secret('named-variable'),
  PATH_SECRET: `${MARK}path`,
};

const timeout = (path) => `TIMEOUT ${path === '/hang' ? 0.3 : 60}`;
const SOURCES = [
  (path) => `t AS (URL '${server.url}${path}?api_key=${MARK}literal&v=\${PLAIN}&from=40'
    HEADERS (Authorization = 'Bearer ${secret('header')}', Cookie = 'sid=${secret('cookie')}', X-Other = '\${API_TOKEN}', X-More = '\${my_password}')
    PARAMS (signature = '${secret('param')}') BODY '{"client_secret": "${secret('body')}", "note": "\${PLAIN}"}' CACHE '1h' ${timeout(path)})`,
  (path) => `login AS (URL '${server.url}/login' FORM_FIELD 'password' '${secret('form')}'),
    t AS (URL 'http://localhost:${server.port}${path}?a=' || r.i || '&token=' || url_encode('@{ENV:API_TOKEN}')
      HEADERS (X-Api-Key = (SELECT access_token FROM login)) FOR EACH r IN (SELECT 1 AS i) ${timeout(path)})`,
  (path) => `t AS (URL 'http://me:${MARK}userinfo@127.0.0.1:${server.port}${path}?p=\${PATH_SECRET}' ${timeout(path)})`,
];
const PATHS = ['/ok', '/400', '/401', '/404', '/500', '/loop', '/reset', '/broken', '/html', '/graphql', '/hang'];

function assertHidden(text, where) {
  assert.not.match(text, SHOWS, `${where}:\n${text}`);
}

for (const [index, source] of SOURCES.entries()) {
  test(`no secret shows in any message or file, for source ${index + 1}`, async () => {
    const me = user({ '../.config/sqlx/web.toml': CONFIG }, ENV);
    const given = ['--var', `my_password=${secret('flag')}`, '--verbose'];
    const scripts = [
      ...PATHS.map((path) => [
        `WITH ${source(path)} SELECT count(*) FROM t`,
        path === '/ok' || (path === '/404' && index === 1),
      ]),
      ...['CASHE 1)', 'CACHE x y)', ') SELECT nope FROM t', ') SELEC', "'"].map((end) => [
        `WITH ${source('/ok').slice(0, -1)} ${end}`.replaceAll('\n', ' '),
        false,
      ]),
    ];
    const results = await Promise.all(scripts.map(([sql]) => me.sqlx(['-q', sql, ...given])));
    for (const [at, { code, stderr }] of results.entries()) {
      assert.is(code === 0, scripts[at][1], stderr);
      assertHidden(stderr, scripts[at][0]);
    }
    assert.ok(server.requests.some((request) => SHOWS.test(JSON.stringify(request.headers))));
    const ok = ['-q', scripts[0][0], ...given];
    for (const args of [
      ok,
      ['explain', ...ok],
      ['explain', '--fetch', '--refresh', ...ok],
      ['config'],
      ['cache', 'ls'],
      ['cache', 'ls', '-f', 'table'],
    ]) {
      const { code, stdout, stderr } = await me.sqlx(args);
      assert.is(code, 0, stderr);
      assertHidden(stdout + stderr, args.join(' '));
    }
    // The rows themselves are data, and this server's hold the URL that they were asked with.
    for (const [path, text] of Object.entries(filesUnder(me.cache)))
      assertHidden(path + (/\.(parquet|records)$/.test(path) ? '' : text), path);
    assert.is(statSync(me.cache).mode & 0o777, 0o700);
  });
}

test("a secret in one of DuckDB's own statements is masked in an error beside it", async () => {
  for (const sql of [
    `CREATE SECRET s (TYPE http, BEARER_TOKEN '${secret('a')}' oops)`,
    `CREATE SECRT s (TYPE s3, SECRET '${secret('b')}')`,
    `ATTACH 'host=x password=${MARK}c' AS db (TYPO; SELECT 1`,
    `SET http_proxy_password = '${secret('d')}'; SELECT nope`,
  ]) {
    const { code, stderr } = await user().sqlx(['-q', sql]);
    assert.is(code, 1, stderr);
    assertHidden(stderr, sql);
  }
});

test('an excerpt that is masked still marks the right place', async () => {
  const { stderr } = await user().sqlx([
    '-q',
    `WITH t AS (URL 'http://x.example/?token=${secret('x')}' CASHE 1) FROM t`,
  ]);
  const [line, mark] = stderr.split('\n').filter((text) => text.includes('|'));
  assert.is(line.slice(mark.indexOf('^'), mark.length), 'CASHE');
  assert.match(stderr, 'query:1:58');
});

test.run();
