import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BIN, ROOT, user } from '../support/cli.js';
import { folder } from '../support/folder.js';
import { serve } from '../support/server.js';
import { needing } from '../support/skip.js';

const withNeovim = needing('nvim', test);
const LIBRARY = `-- Template: BY_DESK
-- Description: One desk
SELECT '@{PICKER:DESKS:Desk}' AS desk
-- Macro: DESKS
-- Rates
-- FX & Co's
-- Macro: FILTER
-- a = @{INPUT:A} AND
-- b = '@{ENV:API_TOKEN}'
`;

/** Runs Lua in a headless Neovim that has the plugin and the helpers of driver.lua, and gives what it returns. */
async function neovim(scenario, files = {}) {
  const { cwd, env } = user({ 'templates/a.sql': LIBRARY, ...files }, { API_TOKEN: 'tok-3f9a1c77', LANG: 'C.UTF-8' });
  const args = ['--headless', '-u', 'NONE', '-i', 'NONE', '-n', '-S', join(ROOT, 'test/neovim/driver.lua'), 'q.sql'];
  const more = { PLUGIN_ROOT: ROOT, NODE: process.execPath, SQLX: BIN, SCENARIO: scenario };
  const running = promisify(execFile)('nvim', args, { cwd, env: { ...env, ...more }, timeout: 200_000 });
  running.child.stdin.end();
  const { result, fault } = JSON.parse((await running).stdout);
  assert.is(fault, undefined, fault);
  return result;
}

withNeovim('the keys expand the placeholder at the cursor, and keep secrets out of the buffer', async () => {
  const { text, prompts, messages } = await neovim(String.raw`
    write("SELECT 'é́😀', '@{PICKER:DESKS:Desk}', @{INPUT:Other}\nWHERE @{MACRO:FILTER};")
    answers = { 2, '-1' }
    act([[normal \stm]])
    act([[normal j\ste]])
    act([[normal gg$\ste]])
    return { text = lines(), prompts = prompts, messages = messages }`);
  assert.equal(text, ["SELECT 'é́😀', 'FX & Co''s', @{INPUT:Other}", 'WHERE a = (-1) AND', "b = '@{ENV:API_TOKEN}';"]);
  assert.equal(prompts, [['Desk', 'Rates', "FX & Co's"], 'A: ', 'Other: ']);
  assert.equal(messages, [
    "sqlx: @{PICKER:DESKS:Desk} is now FX & Co''s",
    'sqlx: Secrets stay placeholders until the query runs: @{ENV:API_TOKEN}',
    'sqlx: Cancelled',
  ]);
});

withNeovim('an expansion does not block, and is dropped if the buffer changes meanwhile', async () => {
  const [text, message] = await neovim(`
    write('@{ENV:HOME}')
    vim.cmd('SqlTemplateExpand')
    write('typed @{ENV:HOME}')
    settle()
    return { lines()[1], messages[1] }`);
  assert.is(text, 'typed @{ENV:HOME}');
  assert.match(message, 'changed meanwhile');
});

withNeovim('a selected template is inserted, and runs with the macros of its own file', async () => {
  const { text, prompts, output } = await neovim(
    String.raw`
    answers = { 1, 1 }
    act([[normal \sts]])
    act('SqlxRun')
    return { text = lines(), prompts = prompts, output = panel() }`,
    { 'templates/b.sql': '-- Macro: DESKS\n-- Elsewhere' },
  );
  assert.equal(text, ["SELECT '@{PICKER:DESKS:Desk}' AS desk"]);
  assert.equal(prompts[0], ['Template', 'BY_DESK  One desk']);
  assert.match(output, '│ Rates');
});

withNeovim('setup and load_file decide which templates are listed and tested', async () => {
  const found = await neovim(
    String.raw`
    setup({ template_dirs = { '~/work/more', 'absent' }, extensions = { 'tpl' }, max_depth = 1, keymap_prefix = ',t' })
    require('sqlx').load_file('one.txt')
    act('normal ,tr')
    act('SqlTemplateTest')
    local tested, diagnostic = panel(), vim.diagnostic.get()[1]
    act('normal ,tl')
    local listed = panel()
    vim.cmd('wincmd j | execute "normal G\\<CR>"')
    return {
      messages = messages, listed = listed, tested = tested, opened = { vim.fn.expand('%:.'), vim.fn.line('.') },
      diagnostic = { vim.fn.fnamemodify(vim.fn.bufname(diagnostic.bufnr), ':t'), diagnostic.lnum, diagnostic.col },
      completed = vim.fn.getcompletion('SqlTemplateSelect o', 'cmdline'), old_key = vim.fn.maparg('\\stl', 'n'),
      refusal = select(2, pcall(setup, { template_dir = 'x' })),
    }`,
    {
      'more/a.tpl': '-- Template: DEEP\nSELECT @{MACRO:A}\n-- Macro: A\n-- @{MACRO:B}\n-- Macro: B\n-- 1',
      'one.txt': '\n-- Template: ONE\n-- Description: Just one\nSELECT 1',
    },
  );
  assert.equal(found.messages, ['sqlx: Found 2 templates']);
  assert.is(found.listed, 'DEEP            more/a.tpl\nONE   Just one  one.txt');
  assert.match(found.tested, /past a depth of 1.*ONE +│ ok/s);
  assert.equal([found.diagnostic, found.opened, found.completed], [['a.tpl', 3, 3], ['one.txt', 2], ['ONE']]);
  assert.is(found.old_key, '');
  assert.match(found.refusal, 'unknown option template_dir');
});

withNeovim('a range is run, explained and cached, and the status counts hits and misses', async () => {
  const api = await serve((request) => [{ q: request.query.get('q') }]);
  const [before, first, rows, second, explained, cache] = await neovim(String.raw`
    write("not sql\nWITH t AS (URL '${api.url}?q=@{INPUT:Q:a}' HEADERS (X-Key = '@{ENV:API_TOKEN}')) FROM t")
    answers = { 'a&b', 'a&b', 'a&b' }
    local seen = { require('sqlx').status() }
    act('2SqlxRun')
    vim.list_extend(seen, { require('sqlx').status(), panel() })
    act('2SqlxRun')
    table.insert(seen, require('sqlx').status())
    act('2SqlxExplain')
    table.insert(seen, panel())
    act('SqlxCache')
    return vim.list_extend(seen, { panel() })`);
  assert.equal([before, first, second], ['', 'sqlx: 0 hits, 1 miss', 'sqlx: 1 hit, 0 misses']);
  assert.match(rows, '│ a&b');
  assert.match(explained, /X-Key: \*\*\*.*read_parquet/s);
  assert.match(cache, '?q=a%26b');
  assert.is(api.requests.length, 1);
});

withNeovim('an error becomes a diagnostic at its bytes, until the next run starts', async () => {
  const [[diagnostic], output, later] = await neovim(String.raw`
    write("SELECT 1;\nSELECT '😀é', nope")
    act('SqlxRun')
    local diagnostics, output = vim.diagnostic.get(0), panel()
    vim.cmd('1SqlxRun')
    local later = { #vim.diagnostic.get(0), panel() }
    finish()
    return { diagnostics, output, later }`);
  assert.equal([diagnostic.lnum, diagnostic.col, diagnostic.end_col, later], [1, 17, 21, [0, 'Running…']]);
  assert.match(diagnostic.message, /^Binder Error.*"nope"/);
  assert.match(output, 'at q.sql:2:14');
});

withNeovim('a key runs the statement at the cursor, and shows up to max_rows rows', async () => {
  const [whole, cut] = await neovim(String.raw`
    write("SELEC 1;\nSELECT '😀;' AS a; FROM\nrange(300);\nSELEC 2;")
    act([[normal 2G$\stx]])
    local whole = panel()
    setup({ max_rows = 4 })
    act([[normal 3G\stx]])
    return { whole, panel() }`);
  assert.is(whole.match(/^│ +\d+ │$/gm).length, 300);
  assert.not.match(whole, '😀');
  assert.match(cut, '300 rows (4 shown); see :help sqlx-max_rows');
});

withNeovim('a statement sees the declarations above it, and the sources beside its file', async () => {
  const api = await serve(({ path }) => [{ path }]);
  const [shown] = await neovim(
    String.raw`
    write("CREATE WEB TABLE t AS (URL '${api.url}/above');\nFROM t UNION ALL FROM shop.orders;\nCREATE OR REPLACE WEB TABLE t AS (URL '${api.url}/below');")
    act([[normal 2G\stx]])
    return { panel() }`,
    { 'sources/shop.sql': `CREATE WEB TABLE orders AS (URL '${api.url}/orders')` },
  );
  assert.match(shown, /\/above.*\/orders/s);
  assert.not(api.requests.some(({ path }) => path === '/below'));
});

withNeovim('a key cancels the run, whose process ends and whose output is not shown', async () => {
  const api = await serve((_, response) => {
    writeFileSync(join(marks, 'asked'), '');
    return response;
  });
  const marks = folder();
  const found = await neovim(String.raw`
    write("WITH WEB t AS (URL '${api.url}' TIMEOUT 600) FROM t")
    vim.cmd('SqlxRun')
    assert(vim.wait(60000, function() return vim.fn.filereadable('${marks}/asked') == 1 end, 10))
    local job = vim.tbl_filter(function(channel) return channel.stream == 'job' end, vim.api.nvim_list_chans())[1].id
    vim.cmd([[normal \stc]])
    local code = vim.fn.jobwait({ job }, 60000)[1]
    vim.wait(20)
    vim.cmd('SqlxCancel')
    return { code, require('sqlx').status(), panel(), messages }`);
  assert.equal(found, [130, 'sqlx: cancelled', '', ['sqlx: Cancelled', 'sqlx: Nothing is running']]);
});

withNeovim('q closes the split from the query, and is otherwise left alone', async () => {
  const found = await neovim(`
    setup({ command = { 'echo' } })
    local function press(keys)
      vim.api.nvim_feedkeys(keys, 'mtx', false)
      return { vim.fn.winnr('$'), vim.fn.reg_recording(), vim.fn.maparg('q', 'n') ~= '' }
    end
    act('SqlxRun')
    local closed, recording = press('q'), press('qa')
    act('SqlxRun')
    local stopped = press('q')
    vim.cmd('only | nnoremap q <Nop>')
    act('SqlxRun')
    return { closed, recording, stopped, press('q') }`);
  assert.equal(found, [
    [1, '', false],
    [1, 'a', false],
    [2, '', true],
    [2, '', true],
  ]);
});

withNeovim('a run goes through the server only if that is what listens on the configured port', async () => {
  const [server, stranger, gone] = await Promise.all([
    serve(() => ({ status: 'ok' })),
    serve((_, response) => response.end('hello')),
    serve(() => ({})),
  ]);
  await gone.close();
  const calls = await neovim(
    `local function run(port)
      require('sqlx').setup({ command = { 'sh', 'spy.sh' }, server_port = port })
      act('SqlxRun')
      return panel()
    end
    return { run(nil), run(${stranger.port}), run(${gone.port}) }`,
    {
      'spy.sh': 'if [ "$1" = config ]; then exec "$NODE" "$SQLX" "$@"; fi; echo "$@"',
      '../.config/sqlx/web.toml': `[cache.server]\nport = ${server.port}`,
    },
  );
  assert.equal(
    calls.map((call) => /--connect=(\S+)/.exec(call)?.[1]),
    [`127.0.0.1:${server.port}`, undefined, undefined],
  );
});

withNeovim("Neovim's own prompt takes a secret without recording it, and can be cancelled", async () => {
  const [output, messages, history] = await neovim(`
    vim.ui.input = dofile(vim.env.VIMRUNTIME .. '/lua/vim/ui.lua').input
    local inputsecret, keys = vim.fn.inputsecret, { 'ab<Esc>', 'hunter2<CR>' }
    vim.fn.inputsecret = function(options)
      vim.api.nvim_input(table.remove(keys, 1))
      return inputsecret(options)
    end
    write("SELECT length('@{INPUT:Password}') AS n")
    act('SqlxRun')
    act('SqlxRun')
    return { panel(), messages, vim.fn.histget('input') }`);
  assert.match(output, ' 7 │');
  assert.equal([messages, history], [['sqlx: Cancelled'], '']);
});

withNeovim('Ctrl-C at a prompt cancels, with no Lua error', async () => {
  const messages = await neovim(`
    vim.ui.select = function() error('Keyboard interrupt') end
    act('SqlTemplateSelect')
    return messages`);
  assert.equal(messages, ['sqlx: Cancelled']);
});

withNeovim('a missing command is reported', async () => {
  const message = await neovim(`setup({ command = './none' }) act('SqlTemplateList') return messages[1]`);
  assert.match(message, 'Cannot find the command ./none');
});

withNeovim('the help opens as installed, and its tags are current and cover every command', async () => {
  const [opened, commands, tags] = await neovim(
    `vim.cmd('helptags doc') vim.cmd('help sqlx')
    return { vim.fn.expand('%:t'), vim.tbl_keys(vim.api.nvim_get_commands({})), vim.fn.readfile('doc/tags') }`,
    { 'doc/sqlx.txt': readFileSync(join(ROOT, 'doc/sqlx.txt')) },
  );
  assert.is(opened, 'sqlx.txt');
  assert.is(`${tags.join('\n')}\n`, readFileSync(join(ROOT, 'doc/tags'), 'utf8'), 'Run :helptags doc');
  const tagged = tags.flatMap((line) => /^:(\w+)/.exec(line)?.[1] ?? []);
  assert.equal(tagged.sort(), commands.sort());
});

test.run();
