import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { filesUnder } from '../support/cli.js';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

const PAGE = { 'content-type': 'text/html' };
const ENV = { PASSWORD: 'open-sesame' };

/** `/set?c=…` gives cookies, `/echo` shows those that came, and either may redirect with `to=`. */
function site() {
  return serve(({ path, query, headers }, response) => {
    response.setHeader('set-cookie', query.getAll('c'));
    if (query.has('to')) return answer(response, 302, { location: query.get('to') });
    return path.endsWith('/set') ? answer(response, 200, PAGE, '<html>Hello') : [{ cookie: headers.cookie ?? '' }];
  });
}
const setting = (url, ...cookies) => `${url}/set?${new URLSearchParams(cookies.map((cookie) => ['c', cookie]))}`;
const script = (login, url, clauses = '') =>
  `WITH WEB login AS (URL '${login}'), WEB t AS (URL '${url}' COOKIES FROM login ${clauses}) FROM t`;

/** A form with a CSRF token, a session that starts at a redirect, and two pages of orders for each user. */
async function shop() {
  const sessions = new Map();
  const server = await serve(({ path, query, headers, body, method }, response) => {
    const sid = /sid=([\w-]+)/.exec(headers.cookie ?? '')?.[1];
    const start = (user) => {
      const id = `session-number-${server.requests.length}`;
      sessions.set(id, user);
      response.setHeader('set-cookie', `sid=${id}; HttpOnly; Path=/`);
      return id;
    };
    if (path === '/login' && method === 'GET') return answer(response, 200, PAGE, `<input value="${start()}-csrf">`);
    if (path === '/login') {
      const form = new URLSearchParams(body);
      if (form.get('_csrf') !== `${sid}-csrf` || form.get('password') !== ENV.PASSWORD) return answer(response, 403);
      start(form.get('user'));
      return answer(response, 303, { location: '/home' });
    }
    const user = sessions.get(sid);
    if (!user || path === '/admin') return answer(response, 403, {}, `No entry for ${sid}`);
    if (path === '/home') return answer(response, 200, PAGE, '<!doctype html><p>Welcome');
    // Each response ends the session that asked for it.
    sessions.delete(sid);
    start(user);
    return query.get('page') > 2 ? [] : [{ order: `${user} ${query.get('page') ?? 1}` }];
  });
  const login = (user, name = 'login') => `WEB ${name} AS (URL '${server.url}/login' COOKIES FROM form
    BODY 'user=${user}&password=\${PASSWORD}&_csrf=' || (SELECT regexp_extract(body, 'value="(.*?)"', 1) FROM form))`;
  const form = `WITH WEB form AS (URL '${server.url}/login')`;
  const orders = (user, path = 'orders') =>
    `${form}, ${login(user)}, WEB t AS (URL '${server.url}/${path}', COOKIES FROM login, PAGINATE PAGE (param = 'page')) FROM t`;
  return { ...server, form, login, orders };
}

test('a login through a form keeps its session across redirects and pages, and a hit does not log in', async () => {
  const [{ orders, requests }, here] = [await shop(), place({}, ENV)];
  assert.equal(await here.values(orders('ann')), [['ann 1'], ['ann 2']]);
  assert.not.match(here.said, 'warning');
  const sent = requests.length;
  assert.equal([await here.values(orders('ann')), requests.length], [[['ann 1'], ['ann 2']], sent]);
  assert.equal(await here.values(orders('bob')), [['bob 1'], ['bob 2']]);
  assert.is((await here.entries()).length, 2);
  assert.not.match(Object.values(filesUnder(here.cache)).join(), /session-number|open-sesame/);
  here.env.PASSWORD = 'another';
  assert.is((await here.failure(orders('ann'))).source, 'login');
});

test('two logins from one form keep their sessions apart, even for the same URL', async () => {
  const { form, login, url } = await shop();
  const sql = `${form}, ${login('ann', 'a')}, ${login('bob', 'b')},
    WEB x AS (URL '${url}/orders' COOKIES FROM a), WEB y AS (URL '${url}/orders' COOKIES FROM b) FROM x, y`;
  assert.equal(await place({}, ENV).values(sql), [['ann 1', 'bob 1']]);
});

test('a refusal masks the cookie and names the login, and explain sends nothing', async () => {
  const [{ orders, requests }, here] = [await shop(), place({}, ENV)];
  assert.match(await here.explain(orders('ann')), 'Sends the cookies of login');
  assert.is(requests.length, 0);
  const { message, hint } = await here.failure(orders('ann', 'admin'));
  assert.match(message, /No entry for \*\*\*$/);
  assert.match(hint, 'came from the cookies of login');
});

for (const [rule, given, path, sent] of [
  ['a comma in a date', ['a=1; Expires=Fri, 01 Jan 2100 00:00:00 GMT', 'b=2'], '/echo', 'a=1; b=2'],
  ['paths', ['a=1; Path=/', 'b=2; Path=/api', 'c=3; Path=/ap', 'd=4; Path=/other'], '/api/echo', 'b=2; a=1'],
  ['expiry', ['a=1', 'b=2', 'b=; Max-Age=0', 'c=3; Expires=Thu, 01 Jan 1970 00:00:00 GMT'], '/echo', 'a=1'],
  ['replacement', ['a=1', 'a="two=2"'], '/echo', 'a="two=2"'],
  ['Secure and a foreign Domain', ['a=1', 'b=2; Secure', 'c=3; Domain=shop.example', 'nonsense'], '/echo', 'a=1'],
  ['SameSite', ['a=1; SameSite=Strict; HttpOnly'], '/echo', 'a=1'],
]) {
  test(`RFC 6265 on ${rule}`, async () => {
    const { url } = await site();
    assert.equal(await place().values(script(setting(url, ...given), url + path)), [[sent]]);
  });
}

test('a redirect takes the cookies along, but not to another host or port', async () => {
  const [home, other, here] = [await site(), await site(), place()];
  const via = (to) => here.values(script(setting(home.url, 'a=1'), `${home.url}/?c=b%3D2&to=${to}`));
  assert.equal(await via('/echo'), [['a=1; b=2']]);
  assert.equal(await via(`${other.url}/echo`), [['']]);
  assert.equal(await via(`http://localhost:${home.port}/echo`), [['']]);
});

test("the script's own Cookie header wins, and a source that does not ask gets none", async () => {
  const { url } = await site();
  const sql = script(setting(url, 'a=1', 'b=2'), `${url}/echo`, `HEADERS (Cookie = 'a=mine')`);
  assert.equal(await place().values(sql), [['a=mine; b=2']]);
  const beside = `${script(setting(url, 'a=1'), `${url}/echo`)}, (WITH WEB u AS (URL '${url}/echo') FROM u) AS plain`;
  assert.equal(await place().values(beside), [['a=1', '']]);
});

test('a login is sent again in each run that needs it, whatever its CACHE clause, and once for a FOR EACH', async () => {
  const [{ url, requests }, here] = [await site(), place()];
  const sql = (last) => `WITH WEB t AS (
      URL '${url}/echo/' || r.range FOR EACH r IN (FROM range(${last})) cookies from "Log in"
    ), WEB "log in" AS (URL '${setting(url, 'a=1')}' CACHE '1h') SELECT count(*)::INT FROM t WHERE cookie = 'a=1'`;
  assert.equal([await here.values(sql(3)), await here.values(sql(4))], [[[3]], [[4]]]);
  assert.is(requests.filter(({ path }) => path === '/set').length, 2);
});

test("a login's JSON can be read beside its cookies, and an empty response will do", async () => {
  const [{ url }, here] = [await site(), place()];
  const both = `${script(`${url}/json?c=a%3D1`, `${url}/echo`)} UNION ALL FROM login ORDER BY 1`;
  assert.equal(await here.values(both), [[''], ['a=1']]);
  const silent = await serve((_, response) => answer(response, 204, { 'set-cookie': 'b=2' }));
  assert.equal(await here.values(script(silent.url, `${url}/echo`)), [['b=2']]);
});

test('a request that goes without any cookie draws a warning, on a hit too', async () => {
  const [{ url }, here] = [await site(), place()];
  for (const [given, reason] of [
    [[], 'The login was given none'],
    [[], 'The login was given none'],
    [['a=1; Path=/other'], 'They have expired, or are for'],
  ]) {
    await here.values(script(setting(url, ...given), `${url}/echo`));
    assert.match(here.said, new RegExp(`warning: t: None of the cookies of login went to \\S+ ${reason}`));
  }
});

for (const [others, clause, fault] of [
  ['', 'COOKIES FROM login', 'names login, which is not a request of this statement'],
  ['login AS (SELECT 1),', 'COOKIES FROM login', 'is not a request of this statement'],
  ["WEB login AS (URL 'file://a.csv'),", 'COOKIES FROM login', 'is not a request of this statement'],
  ["WEB login AS (URL '$URL' FOR EACH r IN (SELECT 1)),", 'COOKIES FROM login', 'has FOR EACH'],
  ['', 'COOKIES FROM t', 'form a cycle'],
  ['', 'COOKIES login', 'COOKIES is incomplete'],
  ['', 'COOKIES FROM', 'Expected a name'],
  ['', 'COOKIES FROM a COOKIES FROM b', 'COOKIES FROM is repeated'],
]) {
  test(`${others} ${clause} is refused before anything is sent`, async () => {
    const { url, requests } = await site();
    const sql = `WITH ${others} WEB t AS (URL '$URL' ${clause}) FROM t`.replaceAll('$URL', url);
    assert.match((await place().failure(sql)).message, fault);
    assert.is(requests.length, 0);
  });
}

test.run();
