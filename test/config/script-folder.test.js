import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const api = await serve(({ headers }) => [{ sent: headers.authorization ?? 'nothing' }]);
const toml = (variable, end = '\n') =>
  ['[endpoints."127.0.0.1"]', 'auth_type = "bearer"', `token_env = "${variable}"`, ''].join(end);
const SCRIPT = `FROM WEB '${api.url}'`;
const TOKENS = { JOB: 'token-of-the-job', HERE: 'token-of-here' };

test("web.toml is looked for from the script's folder, and then from the working directory", async () => {
  const files = {
    'job/web.toml': toml('JOB'),
    'job/sql/a.sql': SCRIPT,
    'here/web.toml': toml('HERE'),
    'loose/a.sql': SCRIPT,
  };
  const { sqlx, cwd, home } = user(files, TOKENS);
  const sent = async (script, from) => {
    await sqlx([join(cwd, script), '--no-cache'], { cwd: from });
    return api.requests.at(-1).headers.authorization;
  };
  const here = join(cwd, 'here');
  assert.equal(
    [await sent('job/sql/a.sql', home), await sent('job/sql/a.sql', here), await sent('loose/a.sql', here)],
    [TOKENS.JOB, TOKENS.JOB, TOKENS.HERE].map((token) => `Bearer ${token}`),
  );
  symlinkSync(join(cwd, 'job/sql/a.sql'), join(cwd, 'loose/link.sql'));
  assert.is(await sent('loose/link.sql', here), `Bearer ${TOKENS.JOB}`);
  await sqlx(['cache', 'warm', join(cwd, 'job/sql/a.sql')], { cwd: here });
  assert.is(api.requests.at(-1).headers.authorization, `Bearer ${TOKENS.JOB}`);
});

test('a configuration file may end its lines with CR', async () => {
  await user({ 'web.toml': toml('HERE', '\r') }, TOKENS).query(SCRIPT);
  assert.is(api.requests.at(-1).headers.authorization, `Bearer ${TOKENS.HERE}`);
});

test.run();
