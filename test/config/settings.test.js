import { execFileSync, spawn } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { tightenSecurity } from '../../src/config/files/tighten-security.js';
import { matchesHost, normalizePattern } from '../../src/config/host-pattern.js';
import { failure } from '../fetch/support.js';
import { folder } from '../support/folder.js';
import { bearer, endpointOf, load, oauth } from './support.js';

test('with no file, the defaults hold', async () => {
  const { settings, warnings, root } = await load();
  assert.equal(
    [settings.retry, settings.rateLimit, settings.security.allowedDomains, warnings],
    [{ maxRetries: 3, maxWaitSeconds: 120 }, {}, [], []],
  );
  assert.equal([settings.security.maxResponseBytes.value, settings.security.timeoutSeconds.value], [2 ** 30, 30]);
  assert.is(settings.cache.directory, join(root, 'home/.cache/sqlx'));
});

test("the later of the user's files wins, the nearest project over those, and the listing names each", async () => {
  const { settings, listing, root } = await load({
    user: {
      'web.toml': '[retry]\nmax_retries = 1\nmax_wait_seconds = 1\n[cache]\ndefault_duration_seconds = 1',
      'web_auth.toml': '[retry]\nmax_retries = 2\nmax_wait_seconds = 2',
      'cache.toml': '[cache]\ndefault_ttl = "1h"',
    },
    project: '[retry]\nmax_retries = 8\nmax_wait_seconds = 8',
    files: { 'project/a/web.toml': '[retry]\nmax_retries = 9' },
  });
  assert.equal([settings.retry, settings.cache.defaultSeconds], [{ maxRetries: 9, maxWaitSeconds: 2 }, 3600]);
  const sources = ['retry.max_retries', 'retry.max_wait_seconds', 'cache.enabled'].map((name) =>
    listing()
      .find(({ key }) => key === name)
      .source.replace(root, ''),
  );
  assert.equal(sources, ['/project/a/web.toml', '/home/.config/sqlx/web_auth.toml', 'default']);
});

test('a flag wins over the environment, and that over a file', async () => {
  const user = '[cache.storage]\nfile_dir = "~/file"\n[cache.redis]\nurl = "redis://file"';
  const env = { SQLX_CACHE_DIR: '/variable', REDIS_URL: 'redis://variable', SQLX_NO_CACHE: '1' };
  const [file, variable, flag] = await Promise.all([
    load({ user }),
    load({ user, env }),
    load({ user, env, cacheDir: '/flag' }),
  ]);
  assert.equal(
    [file, variable, flag].map(({ settings: { cache } }) => [cache.directory, cache.redisUrl, cache.enabled]),
    [
      [join(file.root, 'home/file'), 'redis://file', true],
      ['/variable', 'redis://variable', false],
      ['/flag', 'redis://variable', false],
    ],
  );
});

test('XDG_CONFIG_HOME moves the folder', async () => {
  const XDG_CONFIG_HOME = folder({ 'sqlx/web.toml': 'retry.max_retries = 7' });
  assert.is((await load({ user: 'retry.max_retries = 1', env: { XDG_CONFIG_HOME } })).settings.retry.maxRetries, 7);
});

test('a named file stands in for all the others, whatever its name, and may be a pipe', async () => {
  const others = { user: 'retry.max_wait_seconds = 1', project: 'broken' };
  const directory = folder({ 'package.toml': 'retry.max_retries = 7', 'rules.js': 'retry.max_retries = 7' });
  execFileSync('mkfifo', [join(directory, 'pipe')]);
  spawn('sh', ['-c', 'cat rules.js > pipe'], { cwd: directory });
  for (const name of ['pipe', 'package.toml', 'rules.js']) {
    assert.equal((await load({ ...others, configFile: join(directory, name) })).settings.retry, {
      maxRetries: 7,
      maxWaitSeconds: 120,
    });
  }
  assert.match((await failure(load({ configFile: 'gone.toml' }))).message, 'Cannot read gone.toml');
});

test('a byte-order mark, CRLF, UTF-16 and an empty file all load', async () => {
  const text = '\ufeff# é\r\n[retry]\r\nmax_retries = 7\r\n';
  for (const [user, retries] of [
    [text, 7],
    [Buffer.from(text, 'utf16le'), 7],
    ['', 3],
  ]) {
    assert.is((await load({ user })).settings.retry.maxRetries, retries);
  }
});

for (const [user, message, hint] of [
  ['[security]\nallowed_domain = []', 'unknown key security.allowed_domain', 'allowed_domains'],
  ['[securty]', 'unknown key securty', 'security'],
  ['max_retries = 1', 'unknown key max_retries', 'belongs under [retry]'],
  ['"$import" = "other.toml"', 'unknown key $import', 'The tables'],
  ['[__proto__]\na = 1', 'unknown key __proto__', 'The tables'],
  ['retry = 3', 'retry must be a table', '[retry]'],
  ['[retry]\nmax_retries = "3"', 'retry.max_retries must be a whole number', 'without quotes'],
  ['[retry]\nmax_retries = -1', 'not -1', 'max_retries = 3'],
  ['[rate_limiting]\nrequests_per_minute = 0', 'must be a number above 0', '= 60'],
  ['[security]\nmax_response_size_mb = nan', 'must be a number above 0', '= 60'],
  ['[security]\nallowed_domains = "a.example"', 'must be a list of hosts', '['],
  ['[security]\nallowed_domains = ["https://a.example/"]', 'no scheme or path', '['],
  ['[cache]\ndefault_ttl = "soon"', 'must be a duration', '15m'],
  ['[cache]\ndefault_ttl = "1m"\ndefault_duration_seconds = 1', 'are one setting', 'Keep one'],
  ['[cache.s3]\nprefix = "a"', 'needs a bucket', 'bucket ='],
  ['[tokens]\nshop = "hush"\nother = hush', 'web.toml:3:9 is not valid TOML', 'line 3'],
  ['[endpoints.api.example]\ntoken = "a"', 'unknown key endpoints."api".example', 'in quotes'],
  ['[endpoints."https://me:hush@a.example"]', 'is not a host', 'no scheme'],
  ['[endpoints."a.example"]\nauth_type = "baerer"', 'must be one of', '"bearer"'],
  ['[endpoints."a.example"]\ntoken_env = "A"', 'no auth_type', 'auth_type ='],
  [bearer('a.example', ''), 'needs token_env or token', 'The keys of bearer'],
  [bearer('a.example', 'token = "hush"'), 'not a name in [tokens]', '[tokens]'],
  [bearer('a.example', 'token_env = "hush-hush"'), 'name of an environment variable', 'SHOP_TOKEN'],
  [bearer('a.example', 'token_env = "A"\nusername = "me"'), 'does not take', 'The keys of bearer'],
]) {
  test(`${user.replaceAll('\n', ' ')} is an error with the file and the mend, and no secret`, async () => {
    const error = await failure(load({ user }));
    assert.is(error.code, 'CONFIG');
    for (const part of ['sqlx/web.toml', message]) assert.match(error.message, part);
    assert.match(error.hint, hint);
    assert.not.match(error.message + error.hint, 'hush');
  });
}

test('secrets are handed up and never listed, and a file that shows them to others draws a warning', async () => {
  const user = `[tokens]\nshop = "hush-1"\n[cache.redis]\nurl = "redis://:hush-2@cache.example"\n${oauth('a.example', 'https://a.example/t?key=hush-4')}`;
  const { secrets, listing, warnings, root, again } = await load({ user, env: { SHOP: 'hush-3' } });
  assert.equal([secrets.sort(), warnings], [['hush-1', 'hush-2', 'hush-3'], []]);
  assert.not.match(JSON.stringify(listing()), 'hush');
  chmodSync(join(root, 'home/.config/sqlx/web.toml'), 0o644);
  assert.match((await again()).warnings[0], /holds secrets, and other users can read it. Run: chmod 600 /);
});

test('each setting of an endpoint comes from the narrowest pattern that has it', async () => {
  const loaded = await load({
    user: `${bearer('*.shop.example', 'token_env = "WIDE"\nallow_http = true\nburst_size = 1\ncache_ttl = "1m"')}
      [endpoints."API.shop.example"]\nburst_size = 2\n${bearer('api.shop.example:8080', 'token_env = "NARROW"')}`,
  });
  const seen = (url) => {
    const { auth, allowHttp, rateLimit, cacheSeconds } = endpointOf(loaded, url);
    return [auth.secret.name, allowHttp, rateLimit.burstSize, cacheSeconds];
  };
  assert.equal(seen('https://api.shop.example'), ['WIDE', true, 2, 60]);
  assert.equal(seen('http://api.shop.example:8080'), ['NARROW', false, 2, 60]);
  assert.is(endpointOf(loaded, 'https://shop.example'), undefined);
});

for (const [pattern, url, matches] of [
  ['A.example', 'https://a.EXAMPLE.:8443/x', true],
  ['a.example', 'https://x.a.example', false],
  ['*.a.example', 'https://x.y.a.example', true],
  ['*.a.example', 'https://a.example', false],
  ['*.a.example', 'https://evil-a.example', false],
  ['a.example', 'https://a.example.evil.example', false],
  ['a.example', 'https://a.example@evil.example/a.example', false],
  ['a.example:443', 'https://a.example', true],
  ['a.example:443', 'http://a.example', false],
  ['bücher.example', 'https://xn--bcher-kva.example', true],
  ['127.0.0.1', 'http://2130706433', true],
  ['[0:0::1]:81', 'http://[::1]:81', true],
]) {
  test(`${pattern} ${matches ? 'matches' : 'does not match'} ${url}`, () => {
    assert.is(matchesHost(normalizePattern(pattern), new URL(url)), matches);
  });
}

test('tightening takes the stricter of each setting, and ignores mere defaults', async () => {
  const security = async (user) => (await load({ user: `[security]\n${user}` })).settings.security;
  const base = await security(
    'max_response_size_mb = 2\ndefault_timeout_seconds = 99\nallowed_domains = ["a.example"]',
  );
  const tight = tightenSecurity(
    base,
    await security('max_response_size_mb = 1\nrequire_https = true\nallowed_domains = []'),
  );
  assert.equal(
    [tight.maxResponseBytes.value, tight.timeoutSeconds.value, tight.requireHttps.value, tight.allowedDomains.length],
    [2 ** 20, 99, true, 2],
  );
});

test('the examples load, with the defaults that they state, and also with every setting in their comments', async () => {
  const examples = (edit) =>
    Object.fromEntries(
      ['web.toml', 'web_auth.toml', 'cache.toml'].map((name) => [name, edit(readFileSync(`config/${name}`, 'utf8'))]),
    );
  const [plain, given] = [await load({ cacheDir: '/c' }), await load({ user: examples(String), cacheDir: '/c' })];
  const values = ({ listing }) =>
    listing().flatMap(({ key, value }) => (key.startsWith('endpoints') ? [] : [[key, value]]));
  assert.equal(values(given), values(plain));
  assert.equal(
    given.settings.endpoints.map(({ auth }) => auth.kind),
    ['bearer', 'api_key', 'basic', 'oauth2'],
  );
  const full = await load({ user: examples((text) => text.replace(/^# (?=\w+ = |\[[\w.]+\]$)/gm, '')) });
  assert.equal([full.settings.cache.s3.bucket, full.warnings], ['team-cache', []]);
});

test.run();
