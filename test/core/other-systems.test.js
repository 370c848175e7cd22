import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join, win32 } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { compactLog } from '../../src/core/files/append-log.js';
import { tryLock } from '../../src/core/files/file-lock.js';
import { fileUrlPath } from '../../src/core/files/file-url.js';
import { ownerOf, processTag } from '../../src/core/files/process-tag.js';
import { OutputFile } from '../../src/output/output-file.js';
import { folder } from '../support/folder.js';

// This process imitates a system with no /proc, on which an open file can be neither replaced nor opened by DuckDB.
const real = { ...fs };
const open = new Map();
const isOpen = (path) => [...open.values()].includes(path);
const failure = (code) => Object.assign(new Error(code), { code });
for (const name of ['readFileSync', 'readlinkSync']) {
  fs[name] = (path, ...rest) => {
    if (String(path).startsWith('/proc/')) throw failure('ENOENT');
    return real[name](path, ...rest);
  };
}
fs.openSync = (path, ...rest) => {
  const descriptor = real.openSync(path, ...rest);
  open.set(descriptor, path);
  return descriptor;
};
fs.closeSync = (descriptor) => {
  open.delete(descriptor);
  real.closeSync(descriptor);
};
fs.renameSync = (from, to) => {
  if (isOpen(from) || isOpen(to)) throw failure('EPERM');
  real.renameSync(from, to);
};
syncBuiltinESMExports();

test('the lock of a namesake machine holds until its heartbeat stops', () => {
  const namesake = processTag().replace(`-${process.pid}-`, '-99999999-');
  const path = join(folder({ [`lock/${namesake}`]: '' }), 'lock');
  assert.equal([ownerOf(namesake), ownerOf(processTag()), tryLock(path)], ['unknown', 'alive', undefined]);
  fs.utimesSync(join(path, namesake), 0, 0);
  assert.type(tryLock(path), 'function');
});

test('a log is compacted while closed, and keeps a line that is added meanwhile', () => {
  const home = folder({ log: 'a\nb\n' });
  const path = join(home, 'log');
  const compact = (lines) => {
    fs.appendFileSync(path, 'late\n');
    return [lines.join('+')];
  };
  compactLog({ path, compact });
  assert.equal([fs.readFileSync(path, 'utf8'), fs.readdirSync(home)], ['a+b\nlate\n', ['log']]);
});

test('a file that DuckDB is to write is not held open', async () => {
  const path = join(folder({ 'x.parquet': 'old' }), 'x.parquet');
  const file = new OutputFile(path);
  await file.write({ copyTo: async (staged) => fs.writeFileSync(staged, isOpen(staged) ? 'refused' : 'new') });
  file.commit();
  assert.is(fs.readFileSync(path, 'utf8'), 'new');
});

test('a drive letter in a file: URL is one on Windows only', () => {
  const onWindows = (url) => win32.resolve('D:\\work', decodeURIComponent(fileUrlPath(url, 'win32')));
  for (const url of ['file:///C:/x.csv', 'file://C:\\x.csv', 'file:/C:/x.csv', 'file://localhost/C%3A/x.csv'])
    assert.is(onWindows(url), 'C:\\x.csv', url);
  assert.equal([onWindows('file://data/x'), fileUrlPath('file:///C:/x', 'linux')], ['D:\\work\\data\\x', '/C:/x']);
});

test.run();
