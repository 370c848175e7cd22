import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';
import { needing } from '../support/skip.js';

const TOKEN = 'hunter2-0123456789';
const ORDERS = Array.from({ length: 45 }, (_, index) => ({ id: index + 1, status: 'paid' }));

/** Ten orders to a page, for those who have the token. */
const shop = () =>
  serve(({ query, headers }, response) => {
    if (headers.authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end(`No: ${headers.authorization}`);
    const start = (Number(query.get('page') ?? 1) - 1) * 10;
    return { total: 45, included: [{ type: 'shop' }], orders: ORDERS.slice(start, start + 10) };
  });

test('it prints a script that reads the whole, from arguments or stdin', async () => {
  const [server, me] = [await shop(), user()];
  const url = `${server.url}/v1/order`;
  const pasted = `curl '${url}' \\\n  -H 'authorization: Bearer ${TOKEN}' \\\n  --compressed\n`;
  for (const [args, input] of [
    [['curl', '-sS', '-H', `Authorization: Bearer ${TOKEN}`, url]],
    [[url, '-H', `Authorization: Bearer ${TOKEN}`]],
    [[pasted]],
    [[], pasted],
    [['-'], `curl ^"${url}^" ^\r\n  -H ^"authorization: Bearer ${TOKEN}^"\r\n`],
  ]) {
    server.requests.length = 0;
    const { code, stdout, stderr } = await me.sqlx(['probe', ...args], { input });
    assert.is(code, 0, stderr);
    assert.ok(server.requests.length <= 3);
    assert.match(stdout, /'Bearer \$\{API_TOKEN\}'\)\n {2}JSON_PATH 'orders'\n {2}PAGINATE PAGE \(param = 'page'/);
    assert.match(stderr, /id +BIGINT\n +status +VARCHAR\n.*45 rows.*5 requests.*\n.*API_TOKEN/);
    assert.not.match(stdout + stderr, TOKEN);
    assert.equal((await me.query(stdout, [], { env: { API_TOKEN: TOKEN } })).rows, ORDERS);
  }
});

test('a secret is found under an unusual name or inside another value, and an id is kept', async () => {
  const [server, me] = [await serve(() => [{ id: 1 }]), user()];
  const [url, key] = [`${server.url}/items`, 'Zq9x7Lm2Kp4Rt8Vw3Yb6Nd1H'];
  for (const args of [
    ...['page_access_token', 'hapikey', 'code'].map((name) => [`${url}?${name}=${key}`]),
    [`${url};jsessionid=${key}`],
    [url, '-H', `X-Shop-Access: ${key}`],
    [url, '-H', `Referer: ${url}#access_token=${key}`],
    [url, '--data-urlencode', `data={"password":"${key}"}`],
    [url, '-H', 'Content-Type: text/xml', '-d', `<login password="${key}"/>`],
  ]) {
    const { stdout, stderr } = await me.sqlx(['probe', 'curl', ...args]);
    assert.not.match(stdout + stderr, key);
    assert.match(stdout, '${API_');
    assert.match(JSON.stringify(server.requests.map(({ url, headers, body }) => [url, headers, body]).at(-1)), key);
  }
  const kept = `${url}/${key}?code=US&pageToken=${key}`;
  const { stdout, stderr } = await me.sqlx(['probe', 'curl', kept, '-H', `X-Tenant-Id: ${key}`]);
  assert.match(stdout, kept);
  assert.not.match(stdout, '${');
  assert.match(stderr, 'The URL keeps a value that looks random');
});

test('the script makes the request that curl would, and holds no secret', async () => {
  const [server, me] = [await serve(() => [{ id: 1 }]), user({ 'body.json': '{"a": "${b} @{VAR:C} it\'s"}' })];
  const url = `${server.url}/items`;
  const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;
  for (const [args, variable, expected] of [
    [[`${url}?api_key=${TOKEN}&q=a%20b`], 'API_KEY', { url: `/items?api_key=${TOKEN}&q=a%20b` }],
    [['-u', `ann:${TOKEN}`, url], 'API_PASSWORD', { authorization: basic(`ann:${TOKEN}`) }],
    [['-u', `${TOKEN}:`, url], 'API_KEY', { authorization: basic(`${TOKEN}:`) }],
    [['-b', `sid=${TOKEN}`, url], 'API_COOKIE', { cookie: `sid=${TOKEN}` }],
    [['-G', '--data-urlencode', 'q=a&b', '-dn=1', url], '', { method: 'GET', url: '/items?q=a%26b&n=1' }],
    [['-d', `token=${TOKEN}`, url], 'API_TOKEN', { method: 'POST', body: `token=${TOKEN}` }],
    [['--json', `{"secret":"${TOKEN}"}`, url], 'API_SECRET', { body: `{"secret":"${TOKEN}"}` }],
    [['--data-binary', '@body.json', url], '', { body: '{"a": "${b} @{VAR:C} it\'s"}' }],
  ]) {
    server.requests.length = 0;
    const { code, stdout, stderr } = await me.sqlx(['probe', 'curl', ...args]);
    assert.is(code, 0, stderr);
    assert.not.match(stdout + stderr, TOKEN);
    await me.query(stdout, ['--no-cache'], { env: variable ? { [variable]: expected.cookie ?? TOKEN } : {} });
    assert.is(server.requests.length, 2);
    for (const request of server.requests)
      for (const [name, value] of Object.entries(expected)) assert.is(request[name] ?? request.headers[name], value);
  }
});

needing('curl', test)('a pasted command sends what bash and curl send for it', async () => {
  const [server, me] = [await serve(() => [{ id: 1 }]), user()];
  // Older versions of curl put no space between cookies.
  const seen = ({ method, url, body, headers }, names) => [
    method,
    url,
    body,
    ...names.map((name) => headers[name].replace(/; ?/g, '; ')),
  ];
  for (const [words, ...headers] of [
    [`URL -b a=1 -b 'b=2; c=3'`, 'cookie'],
    ['URL -A first -A second', 'user-agent'],
    [`URL -H 'User-Agent: header' -A flag`, 'user-agent'],
    ['URL -e http://a.example/ -e http://b.example/', 'referer'],
    ['URL -u ann:first-password -u bob:second-password', 'authorization'],
    [String.raw`URL --data-raw $'{"a":"caf\xc3\xa9 \303\251 \u00e9 \U0001F600 it\'s\\n"}'`],
    [String.raw`URL --data-binary $'a=1\r\n\tb\cA'`, 'content-type'],
    [`URL --json '{"a":' --json '1}'`, 'content-type', 'accept'],
    [`-g 'URL?ids[1-3]=a'`],
    [String.raw`'URL?page\[size\]=5'`],
    [`-G URL -d a=1 -d b=2`],
  ]) {
    server.requests.length = 0;
    const command = `curl -s ${words.replace('URL', `${server.url}/items`)}`;
    await promisify(execFile)('bash', ['-c', command], { env: { ...me.env, LC_ALL: 'C.UTF-8' } });
    const { code, stderr } = await me.sqlx(['probe'], { input: command });
    assert.is(code, 0, stderr);
    assert.equal(seen(server.requests[1], headers), seen(server.requests[0], headers), words);
  }
});

test('a password that curl would not send is not sent', async () => {
  const [server, me] = [await serve(() => [{ id: 1 }]), user()];
  for (const flags of [['--aws-sigv4', 'aws:amz:eu-west-1:es'], ['--digest'], ['--ntlm']]) {
    const { stdout, stderr } = await me.sqlx(['probe', 'curl', '-u', `ann:${TOKEN}`, ...flags, server.url]);
    assert.match(stderr, `does not honour ${flags[0]}`);
    assert.not.match(stdout, 'Authorization');
    assert.is(server.requests.at(-1).headers.authorization, undefined);
  }
});

test('a session cookie is hidden where the request repeats it, and another is not', async () => {
  const [server, me] = [await serve(() => [{ id: 1 }]), user()];
  const cookies = `shop=store-12345678; PHPSESSID=${TOKEN}`;
  const { stdout } = await me.sqlx(['probe', 'curl', '-b', cookies, `${server.url}/store-12345678?s=${TOKEN}`]);
  assert.match(stdout, '/store-12345678?s=${API_PHPSESSID}');
  assert.is(server.requests[0].query.get('s'), TOKEN);
});

test('it names what it cannot honour, and sends nothing that changes data', async () => {
  const [server, me] = [await shop(), user()];
  const probe = (...args) => me.sqlx(['probe', '--quiet', ...args]);
  const deletion = await probe('curl', '-k', '--limit-rate', '1k', '-XDELETE', server.url);
  assert.match(deletion.stderr, /honour -k .*honour --limit-rate.*DELETE was not sent/s);
  assert.match(deletion.stdout, 'METHOD DELETE');
  for (const [args, message] of [
    [['curl', '--head', server.url], /--head/],
    [['curl', '-H'], /-H needs a value/],
    [['curl', server.url, server.url], /more than one URL/],
    [[`curl '${server.url}`], /never closed/],
    [['curl', `${server.url}/page/[1-5]`], /not support curl's URL ranges/],
    [['curl', `${server.url}/{a,b}`], /not support curl's URL ranges/],
    [[`curl ${server.url} -d $'\\xff'`], /not UTF-8/],
    [['orders.sql'], /URL, or a curl command/],
    [[], /URL, or a curl command/],
  ]) {
    const { code, stdout, stderr } = await probe(...args);
    assert.equal([code, stdout], [2, '']);
    assert.match(stderr, message);
  }
  assert.is(server.requests.length, 0);
  const refused = await probe('curl', '-H', 'Authorization: Bearer wrong-0123456789', server.url);
  assert.equal([refused.code, refused.stdout], [3, '']);
  assert.not.match(refused.stderr, 'wrong-0123456789');
});

test("it names the path of XML's records", async () => {
  const server = await serve((_, response) => response.end('<shop><order id="1"/><order id="2"/></shop>'));
  const { stdout } = await user().sqlx(['probe', `${server.url}/a.xml`]);
  assert.match(stdout, /JSON_PATH '.*order/);
  assert.equal((await user().query(stdout)).rows, [{ id: 1 }, { id: 2 }]);
});

test('AUTO stays where the sample settles nothing', async () => {
  const server = await serve(({ path }) => (path === '/none' ? { data: [] } : { has_more: true, data: [{ id: 1 }] }));
  assert.match((await user().sqlx(['probe', `${server.url}/none`])).stdout, /JSON_PATH AUTO\n +PAGINATE AUTO\n/);
  const { stdout, stderr } = await user().sqlx(['probe', `${server.url}/some`]);
  assert.match(stdout, /JSON_PATH 'data'\n +PAGINATE AUTO\n/);
  assert.match(stderr, /Warning.*may be more than was read/s);
});

test.run();
