import { execFile } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startDemoApi } from '../../scripts/demo-api.js';
import { BIN, ROOT, user } from '../support/cli.js';
import { needing } from '../support/skip.js';
import { blocks, PAGES } from './support.js';

const DEMO_URL = 'http://127.0.0.1:3000';
const SEPARATOR = '-- next block --\n';

/** Types these blocks into one shell, against a new demo API. Gives what each printed, and all of stderr. */
async function follow(commands) {
  const api = await startDemoApi();
  const { cwd, env } = user({ 'bin/sqlx': `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n` });
  chmodSync(join(cwd, 'bin', 'sqlx'), 0o755);
  const script = commands.join(`printf %s '${SEPARATOR}'\n`).replaceAll(DEMO_URL, api.url);
  const options = { cwd, env: { ...env, PATH: join(cwd, 'bin') + delimiter + env.PATH } };
  const { stdout, stderr } = await promisify(execFile)('sh', ['-ec', script], options).finally(api.close);
  return { printed: stdout.replaceAll(new URL(api.url).host, new URL(DEMO_URL).host).split(SEPARATOR), stderr };
}

needing('curl', test)('each step of the tutorial prints what it shows', async () => {
  const page = PAGES['docs/tutorial.md'];
  const { printed, stderr } = await follow(blocks(page, 'sh'));
  assert.equal(printed, blocks(page, 'text'));
  assert.match(stderr, '3 new, 2 changed, 1 removed');
  assert.not.match(stderr, 'Warning');
});

test("the README's examples print what it shows", async () => {
  const page = PAGES['README.md'];
  const [first, , declare, query] = blocks(page, 'sh');
  const byHand = `cat > sources/shop.sql <<'SQL'\n${blocks(page, 'sql')[0]}SQL\n${query}`;
  const { printed, stderr } = await follow([first, declare, query, byHand]);
  const [joined] = blocks(page, 'text');
  assert.is(printed[0].trim().split('\n').length, 1 + 2000);
  assert.equal(printed.slice(2), [joined, joined]);
  assert.not.match(stderr, 'Warning');
});

test("the demo's own file of sources gives the join, from the open orders' lines only", async () => {
  const { printed, stderr } = await follow([
    `cd '${join(ROOT, 'examples')}'
    sqlx --var API=${DEMO_URL} --max-requests 250 -q "SELECT sum(quantity) AS n
      FROM shop.orders o JOIN shop.order_lines l ON l.order_id = o.id WHERE o.status = 'open'"\n`,
  ]);
  assert.equal(printed, ['n\n1200\n']);
  assert.not.match(stderr, 'Warning');
});

test.run();
