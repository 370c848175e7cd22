import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { complete } from '../../src/cli/repl/completion/complete.js';
import { ShellHistory } from '../../src/cli/repl/editor/history.js';
import { StatementBuffer } from '../../src/cli/repl/statement-buffer.js';
import { Engine } from '../../src/engine/engine.js';
import { BIN, user } from '../support/cli.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { needing } from '../support/skip.js';

const onTerminal = needing('script', test);
const [UP, LEFT, CTRL_C, CTRL_D, CTRL_E, CTRL_R] = ['\x1b[A', '\x1b[D', '\x03', '\x04', '\x05', '\x12'];
const ITEMS = [1, 2].map((id) => ({ id, price: id * 10 }));
const PATIENCE_MILLISECONDS = 60_000;

/** `sqlx` on a pseudo-terminal. Each `see` waits for text that comes after the last one's. */
async function shell(me, args = '', env = {}) {
  const command = `stty cols 100 rows 30; echo "pid $$."; exec '${process.execPath}' '${BIN}' ${args}`;
  const child = spawn('script', ['-qefc', command, '/dev/null'], {
    cwd: me.cwd,
    env: { ...me.env, TERM: 'xterm', ...env },
    timeout: PATIENCE_MILLISECONDS,
  });
  let [raw, seen, isOver, wake] = ['', 0, false, () => {}];
  child.stdout.setEncoding('utf8').on('data', (text) => {
    raw += text;
    wake();
  });
  const done = new Promise((resolve) => child.on('close', resolve)).finally(() => {
    isOver = true;
    wake();
  });
  async function see(...texts) {
    for (const text of texts) {
      const find = () => stripVTControlCharacters(raw).replaceAll('\r', '').indexOf(text, seen);
      while (find() < 0) {
        assert.not.ok(isOver, `No ${JSON.stringify(text)} in:\n${stripVTControlCharacters(raw)}`);
        await new Promise((resolve) => (wake = resolve));
      }
      seen = find() + text.length;
    }
  }
  const type = (keys, ...texts) => child.stdin.write(keys) && see(...texts);
  await see('sqlx> ');
  return {
    type,
    see,
    done,
    pid: Number(/pid (\d+)\./.exec(raw)[1]),
    leave: (keys = CTRL_D) => type(keys).then(() => done),
  };
}

const SPLITS = [
  ['SELECT 1; SELECT\n2;', ['SELECT 1;', '          SELECT\n2;']],
  ["SELECT ';\n.quit\nGO\n';", ["SELECT ';\n.quit\nGO\n';"]],
  ['SELECT $a$;$$;\n$a$, "b;" /* ; /* ; */\n; */ -- ;\n;', ['SELECT $a$;$$;\n$a$, "b;" /* ; /* ; */\n; */ -- ;\n;']],
  ['SELECT 1\n go \nSELECT a,\ngo\nFROM t\nGO', ['SELECT 1\n go', 'SELECT a,\ngo\nFROM t\nGO']],
  ["SELECT 'a'\n  .upper(),\n.5;", ["SELECT 'a'\n  .upper(),\n.5;"]],
  ["SELECT @{INPUT:Who's there; friend?};\n.tables", ["SELECT @{INPUT:Who's there; friend?};", '.tables']],
  ['-- note\n.tables\n;;\n-- #! a.csv\nFROM a; -- why\nFROM b', ['.tables', '-- #! a.csv\nFROM a;', 'FROM b']],
  ['.explain FROM (\nFROM t)\nLIMIT 1;\n.explain FROM t', ['.explain FROM (\nFROM t)\nLIMIT 1;', '.explain FROM t']],
];

for (const [text, expected] of SPLITS) {
  test(`cuts ${JSON.stringify(text)}`, () => {
    const buffer = new StatementBuffer();
    const units = [...text.split('\n').flatMap((line) => buffer.add(line)), ...buffer.flush()];
    assert.equal(
      units.map((unit) => unit.text),
      expected,
    );
  });
}

const WEB = "WITH WEB w AS (URL 'x' ";
/** The cursor is at `|`, or else at the end. */
const COMPLETIONS = [
  ['SELE', ['SELECT ']],
  ['select 1 fro', ['from ']],
  ['FROM tr', ['trades']],
  ['FROM sa', ['Sales', '"sales 2024"']],
  ['SELECT 1 FROM trades JOIN Sales', ['Sales', '"sales 2024"']],
  ['FROM "my', ['"my table"']],
  ['SELECT pr', ['profit', 'price']],
  ['SELECT pr| FROM trades', ['price']],
  ['SELECT 1; FROM trades WHERE price >= 1 AND OR', ['"order"']],
  ['FROM trades WHERE é', ['été']],
  ['SELECT t.| FROM trades AS t', ['price', '"order"', 'quote', 'été']],
  ['FROM trades t WHERE t.quote.b', ['bid']],
  ['SELECT date_tru', ['date_trunc']],
  ['SET memory_l', ['memory_limit']],
  ['WITH W', ['WEB ']],
  ['WITH WEB w AS (', ['URL ']],
  [`${WEB}js`, ['JSON_PATH ']],
  [`${WEB}\nFORMAT CSV FOR`, ['FORM_FIELD ', 'FORM_FILE ', 'FOR EACH ']],
  [`${WEB}METHOD P`, ['POST ', 'PUT ', 'PATCH ']],
  [`${WEB}FORMAT CSV (header = true, de`, ['delimiter = ', 'decimal_separator = ']],
  [`${WEB}PAGINATE CURSOR (fr`, ['from = ', 'from_header = ']],
  [`${WEB}HEADERS (Au`, ['Authorization = ']],
  [`${WEB}FOR EACH r IN (SELECT price FROM tra`, ['trades']],
  [`${WEB}) SELECT * FROM w`, ['w']],
  [`${WEB}) SELECT * FROM w WHE`, ['WHERE ']],
  ["SELECT 'tr", []],
  ['SELECT 1 -- fr', []],
  ['.t', ['.tables ', '.timer ']],
  ['FROM sho', ['shop.']],
  ['FROM shop.', ['orders', '"order"']],
  ['FROM shop.orders WHERE sh', ['shipped']],
  ['FROM shop.orders o WHERE o.', ['id', 'shipped']],
  ['.refresh shop.orde', ['orders', '"order"']],
  ['.format n', ['ndjson']],
  ['.schema TR', ['trades']],
  ['.explain FROM tr', ['trades']],
  ['.read ~/re', ['report.sql', 'reports/']],
  ["FROM '~/reports/", ['a b.sql']],
];

test('completes, and leaves a transaction as it was', async () => {
  const home = folder({
    'Sales.csv': '',
    'sales 2024.parquet': '',
    'TRADES.json': '',
    'sa.csv/x': '',
    'sources/shop.sql': `CREATE WEB TABLE orders AS (URL 'http://127.0.0.1/a' DOCUMENTED (id BIGINT, shipped DATE));
      CREATE WEB TABLE "order" AS (URL 'http://127.0.0.1/b')`,
    'report.sql': '',
    'reports/a b.sql': '',
    'reports/.hidden': '',
    'reports/\x1b[2J': '',
  });
  const env = { HOME: home, SQLX_AUTOINSTALL_EXTENSIONS: '0' };
  const engine = await Engine.open({ cwd: home, env });
  const database = await engine.database();
  await database.run(`BEGIN; CREATE TABLE "my table" (profit INT);
    CREATE TABLE trades (price INT, "order" INT, quote STRUCT(bid INT, ask INT), été INT)`);
  const host = { engine, invocation: () => ({ env, cwd: home }) };
  const found = [];
  for (const [text] of COMPLETIONS) {
    const [before, after = ''] = text.split('|');
    found.push([text, (await complete(before, after, host)).candidates]);
  }
  for (const broken of ['SELECT nothing.', 'SELECT ) (', 'FROM a.b.c.d.', 'SELECT \0 '])
    await complete(broken, '', host);
  assert.equal(await database.rows('SELECT count(*)::VARCHAR FROM trades'), [['0']]);
  await engine.close();
  assert.equal(found, COMPLETIONS);
});

onTerminal('a query shows the rows of an incomplete table as a part, and nothing can store them', async () => {
  const api = await serve(() => ({ items: ITEMS, incomplete_results: true }));
  const { type, leave } = await shell(user());
  await type(
    `WITH WEB t AS (URL '${api.url}' JSON_PATH 'items') FROM t;\r`,
    '20',
    'Only a part: t is incomplete',
    'sqlx> ',
  );
  await type('CREATE TABLE kept AS FROM t;\r', 'Error in t', 'sqlx> ');
  await type('SELECT sum(price) FROM t;\r', '30', 'Only a part', 'sqlx> ');
  await leave();
});

onTerminal('.edit lends the terminal to the editor, and history has what it saved', async () => {
  const me = user({ 'editor.sh': 'echo ready; read line; echo "$line" > "$1"' });
  const { type, leave } = await shell(me, '', { EDITOR: 'sh editor.sh' });
  await type('.edit\r', 'ready');
  await type('SELECT 6 * 7;\r', '42', 'sqlx> ');
  await type(`${UP}\r`, '42', 'sqlx> ');
  await leave();
});

test('history drops its older half when it is full, and passes over damaged lines', () => {
  const env = { XDG_STATE_HOME: folder({ 'sqlx/history': '"kept"\n{"torn\n7\n"a\\u001b[2J"\n' }) };
  const history = new ShellHistory(env, (text) => text);
  assert.equal(history.entries, ['kept', 'a\\x1b[2J']);
  const entries = Array.from({ length: 30 }, (_, index) => `SELECT ${index}${' '.repeat(50_000)};`);
  for (const entry of entries) history.add(entry);
  const kept = new ShellHistory(env, (text) => text).entries;
  assert.ok(kept.length >= 10 && kept.length < 21);
  assert.equal(kept, entries.slice(-kept.length));
});

test('piped: fetches once, keeps the Web CTE, and runs the dot commands', async () => {
  const api = await serve(() => ITEMS);
  const me = user({ 'desks.csv': 'desk\nRates\n', 'my dir/r.sql': 'FROM near;', 'my dir/near.csv': 'n\n7\n' });
  const input = `.tables
    WITH WEB items AS (URL '${api.url}/\${PATH_PART}' CACHE '1h')
    SELECT count(*) AS n FROM items;
    .explain
    SELECT sum(price) AS total, '@{VAR:PATH_PART}' AS part FROM items
    GO
    .schema ITEMS
    .read 'my dir/r.sql'
    .schema
    .format ndjson
    .format
    .timer on
    FROM d;
    .cache
    .cache rm --all
    .help
    .quit
    SELECT 'never';`;
  const { code, stdout, stderr } = await me.sqlx(['repl', '--table', 'd=desks.csv', '--var', 'PATH_PART=x'], { input });
  assert.is(code, 0, stderr);
  assert.match(stdout, /^name,type,columns\nd,temporary view,1\nn\n2\n.*read_parquet/s);
  assert.match(stdout, 'total,part\n30,x\ncolumn,type\nid,BIGINT\nprice,BIGINT\nn\n7\n');
  assert.match(stdout, 'table,column,type\nd,desk,VARCHAR\nitems,id,BIGINT\nitems,price,BIGINT\nnear,n,BIGINT\n');
  assert.match(stdout, /\nndjson\n{"desk":"Rates"}\n{"key":.*"name":"items".*\.schema \[NAME\]/s);
  assert.not.match(stdout + stderr, /never|sqlx>/);
  assert.match(stderr, /^Note: d: .* header.*\nCache MISS for items.*\nTime: [\d.]+ s\nRemoved 1 entry\n$/);
  assert.is(api.requests.length, 1);
  assert.equal(readdirSync(me.temporary), []);
  assert.not.ok(readdirSync(me.home).includes('.local'));
});

test('piped: a Web CTE outlasts a statement that fails or does not read it', async () => {
  const api = await serve(({ path }, response) => (path === '/gone' ? response.writeHead(404).end() : [{ path }]));
  const web = (name, path, clauses = '') => `WITH WEB ${name} AS (URL '${api.url}/${path}' ${clauses})`;
  const input = `${web('a', 'a')} SELECT nope FROM a;
    FROM a;
    ${web('a(p)', 'unread')} SELECT 1 AS n;
    .tables
    .explain FROM a
    FROM a;
    FROM a;
    BEGIN;
    ${web('a', 'in-transaction')} SELECT error(path) FROM a;
    ROLLBACK;
    FROM a;
    ${web('b', 'gone')} SELECT 2 AS n;
    FROM b;
    ${web('c', 'gone', 'METHOD POST')} FROM c;
    FROM c;`;
  const { stdout, stderr } = await user().sqlx(['repl', '--no-cache'], { input });
  const listed = 'name,type,columns\na,"Web CTE, not fetched yet",\n';
  assert.match(stdout, new RegExp(`^path\n/a\nn\n1\n${listed}.*(p\n/unread\n){2}path\n/in-transaction\nn\n2\n$`, 's'));
  assert.match(stderr, /Error in b: .*404.*\n +at stdin:13:10/);
  assert.equal(
    api.requests.map(({ path }) => path),
    ['/a', '/unread', '/in-transaction', '/gone', '/gone'],
  );
});

test('piped: goes on after each error, and exits with the last one', async () => {
  const api = await serve((_, response) => response.writeHead(404).end());
  const lines = [
    "\ufeffSELECT 'a\r\nb' AS n; SELECT nope; SELECT 2 AS n;\r",
    ...['.tabels', '.format parquet', '.timer maybe', '.read gone.sql', '.schema select', '.cache --db x', '.quit now'],
    `WITH WEB t AS (URL '${api.url}') FROM t;`,
    'SELECT 3 AS n',
  ];
  const { code, stdout, stderr } = await user().sqlx(['repl', '-f', 'ndjson'], { input: lines.join('\n') });
  assert.equal([code, stdout], [3, '{"n":"a\\r\\nb"}\n{"n":2}\n{"n":3}\n']);
  assert.is(stderr.match(/^Error/gm).length, 9, stderr);
  for (const part of ['at stdin:2:17', 'Did you mean .tables?', 'at stdin:10:']) assert.match(stderr, part);
  assert.not.match(stderr, 'DESCRIBE');
});

test('piped: --db lasts, and a fault in the flags or the bytes ends it', async () => {
  const me = user();
  assert.is((await me.sqlx(['repl', '--db', 'a.db'], { input: 'CREATE TABLE t AS SELECT 1 AS n;' })).code, 0);
  const input = Buffer.from("FROM t;\nSELECT '\xe9';\nFROM t;", 'latin1');
  const [bytes, table] = await Promise.all([
    me.sqlx(['repl', '--db', 'a.db'], { input }),
    me.sqlx(['repl', '--table', 't=gone.csv'], { input: 'SELECT 1;' }),
  ]);
  assert.equal([bytes.code, bytes.stdout], [2, 'n\n1\n']);
  assert.match(bytes.stderr, 'stdin:2 is not valid UTF-8');
  assert.equal([table.code > 0, table.stdout], [true, '']);
});

test('piped: answers before the input ends, and SIGINT ends it', async () => {
  const { child, done } = user().start(['repl'], { input: null });
  child.stdin.write('SELECT 1 AS n;\n');
  await new Promise((resolve) => child.stdout.once('data', resolve));
  child.kill('SIGINT');
  assert.is((await done).code, 130);
});

onTerminal('Ctrl-C stops a request, a query, a prompt or a line, and never the shell', async () => {
  let arrived;
  const request = new Promise((resolve) => (arrived = resolve));
  const api = await serve((_, response) => arrived() ?? response);
  const me = user();
  const { type, leave } = await shell(me, 'repl -f csv');
  await type(`WITH WEB t AS (URL '${api.url}') FROM t;\rCREATE TABLE typed_ahead (n INT);\r`);
  await request;
  await type(CTRL_C, 'Interrupted', 'sqlx> ');
  await type('SELECT sum(hash(range)) FROM range(1000000000000);\r', '0s');
  await type(CTRL_C, 'Interrupted', 'sqlx> ');
  await type("SELECT '@{INPUT:Who}';\r", '◆');
  await type(CTRL_C, 'Interrupted', 'sqlx> ');
  await type("SELECT 'half\r", "'> ");
  await type(CTRL_C, '^C', 'sqlx> ');
  await type(CTRL_C, '^C', 'sqlx> ');
  await type('.tables\r', 'name,type,columns\nt,"Web CTE, not fetched yet",\nsqlx> ');
  await type('SELECT nope;\r', 'Error', 'sqlx> ');
  assert.is(await leave(), 0);
  assert.equal(readdirSync(me.temporary), []);
});

onTerminal('completes on Tab, and takes a paste as it is, around a prompt', async () => {
  const { type, leave } = await shell(user({ 't.csv': 'Price,Profit\n1,2\n' }), 'repl -f json --table trades=t.csv');
  await type('from tr\t', 'from trades');
  await type(' sel\t', 'select ');
  await type('pr\t', 'Price   Profit');
  await type('o\t', 'Profit');
  await type(';\r', '{"Profit":2}', 'sqlx> ');
  await type("\x1b[200~SELECT\t'@{INPUT:Who}' AS a;\r\nSELECT 'x\t\r\n\ty' AS b;\r\x1b[201~", '◆');
  await type('Ann\r', '{"a":"Ann"}', '{"b":"x\\t\\n\\ty"}', 'sqlx> ');
  assert.is(await leave('exit\r'), 0);
});

onTerminal('an earlier line of an unfinished statement can be edited, also after Ctrl-C', async () => {
  const { type, leave } = await shell(user(), 'repl -f csv');
  await type('SELECT 1\rAS n\rexit\r', 'This is still part of a statement');
  await type(CTRL_C, '^C', 'sqlx> ');
  await type(`${UP}\x15;${UP}${UP}${CTRL_E}7\r`, 'n\n17\n', 'sqlx> ');
  await type('.format table\r.maxrows 60\rFROM range(61);\r', '61 rows (60 shown)', 'sqlx> ');
  await type('.format vertical\rSELECT 5 AS n;\r', 'n │ 5', 'sqlx> ');
  assert.is(await leave(), 0);
});

onTerminal('history is private, keeps a statement whole, and keeps no secret', async () => {
  const api = await serve(() => ITEMS);
  const me = user();
  const first = await shell(me, 'repl --no-cache');
  const web = `WITH WEB t AS (URL '${api.url}' HEADERS (X-Key = 'hush1', Cookie = 'hu' || 'sh2', X-Token = (FROM v))) FROM t;`;
  await first.type('SELECT 40\r+ 2 AS answer;\r', '42', 'sqlx> ');
  await first.type(`WITH v AS (SELECT 'hush3'), ${web.slice(5)}\r`, '2 rows', 'sqlx> ');
  await first.type(`${UP}\r`, '2 rows', 'sqlx> ');
  await first.type("SELEC 'hush1'; CREATE SECRET (TYPE none, SECRET 'hush4');\r", 'Error', 'Error', 'sqlx> ');
  assert.is(await first.leave('.quit\r'), 0);
  assert.is(api.requests[1].headers['x-key'], 'hush1');
  const path = join(me.home, '.local/state/sqlx/history');
  assert.is(statSync(path).mode & 0o777, 0o600);
  assert.not.match(readFileSync(path, 'utf8'), /hush|sh2/);

  const second = await shell(me, '');
  await second.type(`${CTRL_R}ANSW`, 'SELECT 40\n ...> + 2 AS answer;\n(reverse-i-search) ANSW_');
  await second.type(`${LEFT}${UP}${CTRL_E}0\r`, '402', 'sqlx> ');
  assert.is(await second.leave(), 0);
});

onTerminal('SIGTERM and SIGHUP end it, and leave nothing behind', async () => {
  const api = await serve(() => ITEMS);
  const end = async ([signal, env]) => {
    const me = user();
    const { type, pid, done } = await shell(me, 'repl', env);
    await type(`WITH WEB t AS (URL '${api.url}') FROM t;\r`, '2 rows', 'sqlx> ');
    assert.is(readdirSync(me.temporary).length, 1);
    process.kill(pid, signal);
    assert.equal([await done, readdirSync(me.temporary)], [130, []]);
  };
  await Promise.all([['SIGTERM'], ['SIGHUP', { TERM: 'dumb' }]].map(end));
});

test.run();
