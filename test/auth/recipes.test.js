import { createServer } from 'node:https';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { blocks, PAGES } from '../docs/support.js';
import { user } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { writeFiles } from '../support/folder.js';
import { rotatingServers, serviceAccount, stopIssuers } from '../support/oauth.js';
import { serve } from '../support/server.js';
import { certificate } from '../support/tls.js';

const ROWS = [{ id: 1 }];
const recipe = (title, language) => blocks(PAGES['docs/recipes.md'].split(`### ${title}\n`)[1], language)[0];

/** A user with a recipe's endpoint, whose host is loopback and whose OAuth server is at `issuer`. */
function follower(title, { issuer, env, files }) {
  const toml = recipe(title, 'toml')
    .replace(/(?<=endpoints\.)"[^"]+"/, '"127.0.0.1"')
    .replace(/https:\S+(?=\/(?:token|authorize)")/g, issuer)
    .replace(':8976', ':0');
  const someone = user({}, env);
  writeFiles(someone.home, { '.config/sqlx/web_auth.toml': toml, ...files });
  return { ...someone, rowsOf: async ({ url }) => (await someone.query(`WITH WEB t AS (URL '${url}') FROM t`)).rows };
}

test.after.each(stopIssuers);

test('the recipe for a refresh token', async () => {
  const { url: issuer, api } = await rotatingServers();
  const env = { ZOOM_SECRET: 'client-secret', ZOOM_REFRESH_TOKEN: 'first-refresh-token' };
  assert.equal(await follower('A refresh token', { issuer, env }).rowsOf(api), ROWS);
});

test('the recipe for a browser, with the address visited by hand', async () => {
  const { url: issuer, api } = await rotatingServers();
  const someone = follower('In a browser', { issuer, env: { BROWSER: 'no-such-browser' } });
  const { child, done } = someone.start(['login', '127.0.0.1']);
  child.stderr.once('data', (text) => fetch(/http:\S+/.exec(text)[0]));
  assert.equal([(await done).code, await someone.rowsOf(api)], [0, ROWS]);
});

test('the recipe for a service account', async () => {
  const server = await serve(({ path }) => (path === '/token' ? { access_token: 'issued' } : ROWS));
  const files = { 'keys/service-account.json': serviceAccount(`${server.url}/token`) };
  await follower('A service account', { files }).rowsOf(server);
  assert.is(server.requests[1].headers.authorization, 'Bearer issued');
});

test("the recipe for AWS, with a profile's keys", async () => {
  const server = await serve(() => ROWS);
  const files = { '.aws/credentials': '[default]\naws_access_key_id = AKID\naws_secret_access_key = secret-key\n' };
  await follower('AWS signing', { files }).rowsOf(server);
  assert.match(server.requests[0].headers.authorization, /Credential=AKID\/\d+\/eu-west-1\/execute-api\//);
});

test('the recipe for a client certificate', async () => {
  const [site, mine] = [certificate(), certificate('DNS:mine')];
  const create = (listener) =>
    createServer({ key: site.key, cert: site.cert, ca: mine.cert, requestCert: true }, listener);
  const server = await serve(() => ROWS, { scheme: 'https', create });
  const files = { 'keys/client.crt': mine.cert, 'keys/client.key': mine.key };
  const env = { NODE_EXTRA_CA_CERTS: site.file };
  assert.equal(await follower('A client certificate', { env, files }).rowsOf(server), ROWS);
});

test('the recipe for a session cookie, whose password and CSRF token need escaping', async () => {
  const env = { SHOP_USER: 'ann', SHOP_PASSWORD: 'a&b=c +%' };
  const { url } = await serve(({ method, path, headers, body }, response) => {
    if (path !== '/login') return headers.cookie === 'sid=ann' ? ROWS : answer(response, 401);
    if (method === 'GET') return answer(response, 200, { 'set-cookie': 'sid=new' }, '<input name="csrf" value="x+/=">');
    const given = [headers.cookie, ...new URLSearchParams(body).values()].join();
    return answer(response, given === `sid=new,ann,${env.SHOP_PASSWORD},x+/=` ? 200 : 403, { 'set-cookie': 'sid=ann' });
  });
  const sql = recipe('A session cookie', 'sql').replaceAll('https://shop.example', url);
  assert.equal(await place({}, env).query(sql), ROWS);
});

test.run();
