import { execFileSync } from 'node:child_process';
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readParquet } from '../../src/duckdb/quote.js';
import { OutputFile } from '../../src/output/output-file.js';
import { writeRows } from '../../src/output/write-rows.js';
import { folder } from '../support/folder.js';
import { database, LATE_FAILURE, objects, withRelation } from './support.js';

/** Gives the error, if there is one. */
function write(sql, path, format = 'csv') {
  return withRelation(sql, async (relation) => {
    const file = new OutputFile(path);
    await writeRows(relation, file, { format, scratch: folder });
    file.commit();
  }).catch((error) => error);
}

for (const format of ['csv', 'json', 'parquet']) {
  test(`a failure leaves a ${format} file as it was, and makes no other`, async () => {
    const home = folder({ old: 'old' });
    for (const name of ['old', 'new'])
      assert.match((await write(LATE_FAILURE, join(home, name), format)).message, 'boom');
    assert.equal([readdirSync(home), readFileSync(join(home, 'old'), 'utf8')], [['old'], 'old']);
  });

  test(`so does an interruption of ${format}`, async () => {
    const home = folder({ old: 'old' });
    database.signal = AbortSignal.timeout(50);
    const error = await write('FROM range(1e15::BIGINT)', join(home, 'old'), format);
    database.signal = undefined;
    assert.equal(
      [error.code, readdirSync(home), readFileSync(join(home, 'old'), 'utf8')],
      ['INTERRUPTED', ['old'], 'old'],
    );
  });
}

test('a file is replaced through its link, and keeps its mode', async () => {
  const home = folder({ real: 'old' });
  const [real, link] = [join(home, 'real'), join(home, 'link')];
  chmodSync(real, 0o640);
  symlinkSync('real', link);
  for (const format of ['parquet', 'csv']) {
    assert.is(await write('SELECT 1 AS a', link, format), undefined);
    assert.equal([statSync(real).mode & 0o777, lstatSync(link).isSymbolicLink()], [0o640, true]);
  }
  assert.is(readFileSync(real, 'utf8'), 'a\n1\n');
});

test('a query can replace the file that it reads, whatever its name', async () => {
  const path = join(folder({ "it's [a]=b*/x": '' }), "it's [a]=b*", 'é.parquet');
  await write('SELECT 1 AS a', path, 'parquet');
  await write(`SELECT a + 1 AS a FROM ${readParquet(path)}`, path, 'parquet');
  assert.equal(await objects(`FROM ${readParquet(path)}`), [{ a: 2 }]);
});

test('a place that cannot be written is refused before the query runs', async () => {
  const home = folder({ file: '' });
  symlinkSync('loop', join(home, 'loop'));
  for (const path of ['', home, `${home}/new/`, `${home}/missing/a`, `${home}/file/a`, `${home}/loop`]) {
    assert.throws(
      () => new OutputFile(path),
      ({ code }) => code === 'USAGE',
      path,
    );
  }
  new OutputFile(join(home, 'new')).commit();
  assert.equal(readdirSync(home), ['file', 'loop']);
});

test('a named pipe is written to, not replaced', async () => {
  const path = join(folder(), 'pipe');
  execFileSync('mkfifo', [path]);
  const [text, error] = await Promise.all([readFile(path, 'utf8'), write('FROM range(50000)', path)]);
  assert.equal([text.split('\n').length, error, statSync(path).isFIFO()], [50_002, undefined, true]);
});

test.run();
