import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { expandScript } from '../../src/template/expand.js';
import { findTemplate, listTemplates } from '../../src/template/library.js';
import { folder } from '../support/folder.js';
import { contextFor, expand, failureOf } from './support.js';

const macro = (name, ...lines) => `-- Macro: ${name}\n${lines.map((line) => `-- ${line}\n`).join('')}`;
const run = async (name, context) => (await expandScript(findTemplate(name, context), context)).text;

test('each place overrides those before it', async () => {
  const places = ['.config/nvim/sql-templates', '.local/share/sqlx/templates', 'templates', 'dir', 'extra'];
  for (let count = 1; count <= places.length; count++) {
    const files = places.slice(0, count).map((place, index) => [`${place}/a.sqlt`, macro('M', index)]);
    const root = folder({ ...Object.fromEntries(files), 'extra/b.txt': macro('M', 'no') });
    const options = { root, dirs: [join(root, 'dir')], extraPaths: ['extra'] };
    assert.is(await expand('@{MACRO:M}', options), String(count - 1));
    assert.match(await expand(`@{MACRO:M}\n${macro('M', 'own')}`, options), /^own/);
  }
});

test('the XDG variables move the user folders', async () => {
  const root = folder({ 'c/nvim/sql-templates/a.sql': macro('A', 1), 'd/sqlx/templates/b.sql': macro('B', 2) });
  const env = { XDG_CONFIG_HOME: join(root, 'c'), XDG_DATA_HOME: join(root, 'd') };
  assert.is(await expand('@{MACRO:A} @{MACRO:B}', { root, env }), '1 2');
});

test("a template's own file comes first, and it runs to the next marker", async () => {
  const root = folder({
    'templates/a.sql': `-- Template: T\n-- Description: First \n\nSELECT @{MACRO:M}\n\n${macro('M', 1)}-- template: U\nx`,
    'later.txt': `${macro('M', 2)}-- Template: u\ny`,
  });
  const context = contextFor({ root, extraPaths: ['later.txt'] });
  assert.is(await run('t', context), 'SELECT 1');
  assert.equal(
    listTemplates(context).map(({ name, description, script }) => [name, description, script.file]),
    [
      ['T', 'First', 'templates/a.sql'],
      ['u', '', 'later.txt'],
    ],
  );
  assert.throws(
    () => findTemplate('TT', context),
    (error) => error.code === 'TEMPLATE' && error.hint === 'Did you mean T?',
  );
});

test('a template that a macro cuts off is refused', () => {
  const root = folder({ 'templates/a.sql': `\n-- Template: T\n${macro('M', 1)}SELECT @{MACRO:M}` });
  assert.throws(
    () => findTemplate('T', contextFor({ root })),
    (error) => error.message === 'The template T is empty' && error.location.line === 2,
  );
});

test('within a place, a macro prefers the macros of its own file', async () => {
  const root = folder({
    'templates/a.sql': macro('A', '@{MACRO:B}') + macro('B', 1),
    'templates/b.sql': macro('B', 2),
  });
  assert.is(await expand('@{MACRO:A} @{MACRO:B}', { root }), '1 2');
});

test('CONFIG merges by key, and only a disagreement that matters is an error', async () => {
  const root = folder({
    '.local/share/sqlx/templates/a.sql': macro('CONFIG', 'A = 0', 'D = 4'),
    'templates/a.sql': macro('CONFIG', 'A = 1', 'B = 2', 'X = one'),
    'templates/b.sql': macro('CONFIG', 'A = 1', 'C = 3', 'X = two'),
  });
  assert.is(await expand('@{VAR:A} @{VAR:B} @{VAR:C} @{VAR:D}', { root }), '1 2 3 4');
  const error = await failureOf(expand('@{VAR:X}', { root }));
  assert.is(error.message, 'CONFIG gives X different values in templates/a.sql:4 and templates/b.sql:4');
  assert.is(await expand('@{VAR:X}', { root, vars: { X: 'given' } }), 'given');
  assert.match(await expand(`@{VAR:X}\n${macro('CONFIG', 'X = own')}`, { root }), /^own/);
});

test('files may have CRLF, a byte-order mark or UTF-16', async () => {
  const text = `\ufeff-- Template: T\nSELECT '@{VAR:A}', @{PICKER:L:p}\n${macro('CONFIG', 'A = a')}${macro('L', 'x', 'y')}`;
  for (const encoding of ['utf8', 'utf16le']) {
    const root = folder({ 'templates/a.sql': Buffer.from(text.replaceAll('\n', '\r\n'), encoding) });
    assert.is(await run('T', contextFor({ root, vars: { p: 'x' } })), "SELECT 'a', x");
  }
});

test("an error in a macro points into the macro's file", async () => {
  const root = folder({ 'templates/a.sql': `\n${macro('M', 'a,', '  @{NOPE:x}')}` });
  const { location } = await failureOf(expand('@{MACRO:M}', { root }));
  assert.equal(location, { file: 'templates/a.sql', line: 4, column: 6, length: 9, text: '--   @{NOPE:x}' });
});

test('files are read only when they are needed, and never with discovery off', async () => {
  const root = folder({ 'templates/a.sql': macro('M', 1), 'templates/other.sql': Buffer.from('-- caf\xe9', 'latin1') });
  assert.is(await expand('@{VAR:x} @{INPUT:y:2}', { root, vars: { x: '1' }, extraPaths: ['missing'] }), '1 2');
  assert.is((await failureOf(expand('@{MACRO:M}', { root, extraPaths: ['missing'] }))).code, 'USAGE');
  assert.is(await expand('@{MACRO:M}', { root }), '1');
  assert.match((await failureOf(expand('@{MACRO:M}', { root, discover: false }))).message, /Unknown macro/);
});

test('a template file in an unknown encoding is refused, not skipped', async () => {
  const root = folder({ 'templates/a.sql': Buffer.from(macro('M', 'caf\xe9'), 'latin1') });
  assert.match((await failureOf(expand('@{MACRO:M}', { root }))).message, /a\.sql:2 is not valid UTF-8/);
});

test.run();
