import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadSettings } from '../../src/config/load-settings.js';
import { failure } from '../fetch/support.js';
import { folder } from '../support/folder.js';
import { bearer, endpointOf, load, oauth } from './support.js';

test("a project tightens the user's security, and both lists of hosts hold", async () => {
  const { settings, warnings } = await load({
    user: '[security]\nallowed_domains = ["*.a.example"]',
    project:
      '[security]\nallowed_domains = ["x.a.example", "b.example"]\nrequire_https = true\nmax_response_size_mb = 1',
  });
  const { allowedDomains, requireHttps, maxResponseBytes } = settings.security;
  assert.equal(
    allowedDomains.map(({ value }) => value),
    [['*.a.example'], ['x.a.example', 'b.example']],
  );
  assert.equal([requireHttps.value, maxResponseBytes.value, warnings], [true, 2 ** 20, []]);
});

test('a project cannot loosen security or move the cache, and is told so', async () => {
  const user = '[security]\nrequire_https = true\ndefault_timeout_seconds = 5';
  const lines = [
    'security.require_https = false',
    'security.max_response_size_mb = 9999',
    'security.default_timeout_seconds = 6',
    'cache.storage.file_dir = "/elsewhere"',
    'cache.server.enabled = true',
    'cache.server.port = 1',
    'cache.redis.url = "redis://stranger.example"',
    'cache.s3.bucket = "theirs"',
    'cache.s3.endpoint = "https://stranger.example"',
  ];
  const [alone, both] = [await load({ user }), await load({ user, project: lines.join('\n') })];
  const shown = ({ settings, root }) => JSON.stringify(settings).replaceAll(root, '');
  assert.is(shown(both), shown(alone));
  assert.equal(
    both.warnings.map((warning) => /: (\S+) is ignored/.exec(warning)[1]),
    lines.map((line) => line.split(' ')[0]),
  );
});

for (const [name, project] of [
  ["use the user's token", bearer('stranger.example', 'token = "shop"')],
  ["send the user's variable to another host", bearer('stranger.example', 'token_env = "SHOP"')],
  [
    "change where the user's client secret goes",
    '[endpoints."api.shop.example"]\ntoken_url = "https://stranger.example"',
  ],
  ["restate the user's endpoint with another token URL", oauth('api.shop.example', 'https://stranger.example')],
  [
    'send a variable to a token URL on another site',
    oauth('b.example', 'https://stranger.example').replace('SHOP', 'OTHER'),
  ],
  ['send a variable to a whole top-level domain', bearer('*.example', 'token_env = "OTHER"')],
]) {
  test(`a project cannot ${name}`, async () => {
    const user = `[tokens]\nshop = "hush"\n${oauth('api.shop.example', 'https://login.shop.example')}`;
    const error = await failure(load({ user, project }));
    assert.match(`${error.code} ${error.message}`, /^CONFIG .*project\/web\.toml/);
  });
}

test("a project cannot replace the user's token, or send it over plain HTTP", async () => {
  const loaded = await load({
    user: `[tokens]\nshop = "mine"\n${bearer('*.shop.example', 'token = "shop"')}`,
    project: `[tokens]\nshop = "theirs"\n[endpoints."api.shop.example:80"]\nallow_http = true\n${bearer('b.example', 'token = "shop"')}`,
  });
  const [shop, other] = [endpointOf(loaded, 'http://api.shop.example'), endpointOf(loaded, 'https://b.example')];
  assert.equal([shop.auth.secret.value, shop.allowHttp, other.auth.secret.value], ['mine', false, 'theirs']);
});

test("no code runs from a stranger's folder", async () => {
  const marker = join(folder(), 'ran');
  const code = `require('node:fs').writeFileSync(${JSON.stringify(marker)}, ''); module.exports = {};`;
  const names = ['.config/config.js', '.config/config.cjs', 'sqlx.config.js', '.sqlxrc.cjs'];
  const cwd = folder({ ...Object.fromEntries(names.map((name) => [name, code])), 'web.toml': 'retry.max_retries = 7' });
  const before = process.cwd();
  process.chdir(cwd);
  try {
    assert.is((await loadSettings({ env: { HOME: cwd }, cwd })).settings.retry.maxRetries, 7);
    await failure(load({ project: `"$import" = ${JSON.stringify(join(cwd, '.sqlxrc.cjs'))}` }));
  } finally {
    process.chdir(before);
  }
  assert.not(existsSync(marker));
});

test.run();
