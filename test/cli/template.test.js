import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startDemoApi } from '../../scripts/demo-api.js';
import { filesUnder, ROOT, user } from '../support/cli.js';
import { serve } from '../support/server.js';

const TOKEN = 'tok-3f9a1c77';
const LIBRARY = `-- Template: BY_DESK
-- Description: Trades of one desk
WITH WEB trades AS (URL '@{VAR:API}/trades?desk=@{PICKER:DESKS:Desk}&t=@{ENV:ACCOUNT}' HEADERS (X-Id = '@{VAR:ID}'))
SELECT * FROM trades LIMIT @{INPUT:Rows:20};

-- Macro: DESKS
-- Rates
-- FX & Co

-- Macro: CONFIG
-- ID = @{ENV:API_TOKEN}
`;
const trader = (files) =>
  user({ 'templates/trades.sql': LIBRARY, ...files }, { API_TOKEN: TOKEN, ACCOUNT: 'acct-55018' });

test('a named template runs, and its secrets reach only the server', async () => {
  const api = await serve((request, response) => {
    if (request.query.get('desk') !== 'Rates') return [{ desk: request.query.get('desk') }];
    response.writeHead(400).end(`${request.url} ${request.headers['x-id']}`);
  });
  const me = trader();
  const call = (command, desk) =>
    me.sqlx([command, '--template', 'by_desk', '--var', `Desk=${desk}`, '--verbose'], { env: { API: api.url } });
  const [ran, failed, explained] = [
    await call('run', 'FX & Co'),
    await call('run', 'Rates'),
    await call('explain', 'Rates'),
  ];
  assert.equal([ran.stdout, failed.code, explained.code], ['desk\nFX & Co\n', 3, 0]);
  assert.equal([api.requests[0].headers['x-id'], api.requests[0].query.get('t')], [TOKEN, 'acct-55018']);
  const visible = JSON.stringify([ran.stderr, failed.stderr, explained.stdout, filesUnder(me.cache)]);
  assert.not.match(visible, /tok-3f9a1c77|acct-55018/);
});

test('ls and show print the templates as they are written', async () => {
  const me = trader();
  const [listed, shown, unknown] = await Promise.all(
    [['ls'], ['show', 'BY_DESK'], ['show', 'BYDESK']].map((args) => me.sqlx(['template', ...args])),
  );
  assert.is(listed.stdout, 'name,description,file,line\nBY_DESK,Trades of one desk,templates/trades.sql,1\n');
  assert.is(shown.stdout, LIBRARY.slice(0, LIBRARY.indexOf('\n-- Macro')));
  assert.is(unknown.code, 1);
  assert.match(unknown.stderr, 'Did you mean BY_DESK?');
});

test('expand masks secrets, however they come, and nothing else', async () => {
  const script = `WITH t AS (URL 'http://h?t=@{ENV:ACCOUNT}' HEADERS (Authorization = 'Bearer spelt-out', X = '@{VAR:ID}'))
SELECT '@{ENV:ACCOUNT}', @{INPUT:Password}, '@{VAR:SECRET}' FROM t WHERE key = 'plain'
-- Macro: CONFIG
-- SECRET = in config
-- TOKEN = @{ENV:API_TOKEN}
`;
  const { stdout, stderr } = await trader().sqlx(['template', 'expand', '-', '--var', 'Password=1'], { input: script });
  const expected = script
    .replace(/@\{INPUT:Password\}/, "'***'")
    .replace(/@\{\w+:(ACCOUNT|ID|SECRET)\}|spelt-out|in config/g, '***');
  assert.is(stdout, expected);
  assert.match(stderr, 'Secrets are shown as ***');
});

test('without a terminal, one error lists every missing answer', async () => {
  const { code, stderr } = await trader().sqlx(['run', '--template', 'BY_DESK']);
  assert.is(code, 2);
  assert.match(
    stderr,
    /2 values are missing: the variable API is not set; "Desk" has no answer\n {2}at templates.trades.sql:3:26/,
  );
});

test("DuckDB's errors point into the macro's own file", async () => {
  const me = user({
    'templates/m.sql': '-- Macro: M\n-- 1 +\n--   nope\n',
    'q.sql': "SELECT '@{INPUT:a:''}', @{MACRO:M}",
  });
  const { code, stderr } = await me.sqlx(['q.sql']);
  assert.is(code, 1);
  assert.match(stderr, 'at templates/m.sql:3:6');
});

test('test checks every template with stand-ins, and sends nothing', async () => {
  const api = await serve(() => []);
  const me = trader({
    'templates/more.sql': `-- Template: ANYTHING
WITH t AS (URL '${api.url}/\${PAGE}' CACHE '@{INPUT:For}') SELECT @{DATE:On} FROM @{VAR:TABLE}
-- Template: TYPO
SELEC 1
-- Template: UNKNOWN
SELECT @{MACRO:DESK}`,
  });
  const { code, stdout, stderr } = await me.sqlx(['template', 'test', '-f', 'json']);
  assert.equal(JSON.parse(stdout).map(Object.values), [
    ['ANYTHING', 'ok', 'needs TABLE, PAGE'],
    ['BY_DESK', 'ok', 'needs API'],
    ['TYPO', 'failed', 'Parser Error: syntax error at or near "SELEC"'],
    ['UNKNOWN', 'failed', 'Unknown macro DESK'],
  ]);
  assert.match(stderr, /at templates.more.sql:4:1.*at templates.more.sql:6:8.*2 of 4 templates failed/s);
  assert.equal([code, api.requests.length], [1, 0]);
  assert.is((await me.sqlx(['template', 'test', 'ANYTHING', 'templates/trades.sql'])).code, 0);
});

test('some lines of stdin run as part of a named file', async () => {
  const me = user({ 'sub/local.csv': 'a\n7\n' });
  const input = 'SELECT nope;\r\nSELECT a + @{MACRO:M} AS n FROM local;\r\nnonsense\r\n-- Macro: M\r\n-- @{INPUT:x}';
  const run = (lines, answers) =>
    me.sqlx(['run', '-', '--stdin-name', 'sub/q.sql', '--lines', lines], {
      input,
      env: { SQLX_TEMPLATE_ANSWERS: answers },
    });
  const [second, first, none, garbled] = await Promise.all([
    run('2:2', '{"x": "1"}'),
    run('1:1'),
    run('9:9'),
    run('2:2', '[]'),
  ]);
  assert.is(second.stdout, 'n\n8\n');
  assert.match(first.stderr, 'at sub/q.sql:1:8');
  assert.equal([none.code, garbled.code], [2, 2]);
});

test('every example template runs against the demo API', async () => {
  const api = await startDemoApi();
  try {
    const me = user();
    const flags = ['--templates', join(ROOT, 'examples', 'templates'), '-f', 'json'];
    const vars = [`API=${api.url}`, 'Region=Japan', 'Measure=Horsepower', 'Search=datsun 2', 'Rows=1'];
    const firstRows = {};
    for (const { name } of JSON.parse((await me.sqlx(['template', 'ls', ...flags])).stdout)) {
      const result = await me.sqlx(['run', '--template', name, ...flags, ...vars.map((pair) => `--var=${pair}`)]);
      assert.is(result.code, 0, result.stderr);
      firstRows[name] = JSON.parse(result.stdout).flatMap(Object.values);
    }
    assert.equal(firstRows, {
      CARS_FROM: ['datsun 280-zx', 1980, 132],
      CAR_SEARCH: ['datsun 200-sx', 'Japan', 97],
      LATE_FLIGHTS: ['JFK', 'PVD', 128],
      ROUTES: ['LAX', 7, 9],
    });
  } finally {
    api.close();
  }
});

test.run();
