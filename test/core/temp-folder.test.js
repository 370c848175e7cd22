import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { processTag } from '../../src/core/files/process-tag.js';
import { makeTempFolder, sweepTempFolders } from '../../src/core/files/temp-folder.js';
import { OutputFile } from '../../src/output/output-file.js';
import { folder } from '../support/folder.js';

const FOREIGN = '00000000-1-00000000-0';
const deadTag = () => processTag().replace(`-${process.pid}-`, '-99999999-');

test("a new temporary folder sweeps away dead processes' folders, and nothing else", () => {
  const kept = [`sqlx-${processTag()}.abc123`, `sqlx-${FOREIGN}.abc123`, 'sqlx-abc123', `sqlx-${deadTag()}.abc123.bak`];
  const parent = folder(Object.fromEntries([...kept, `sqlx-${deadTag()}.abc123`].map((name) => [`${name}/a/b`, ''])));
  const link = `sqlx-${deadTag()}.abc123`;
  symlinkSync(join(parent, 'sqlx-abc123'), join(parent, link));
  const made = makeTempFolder(parent);
  assert.equal(readdirSync(parent).sort(), [...kept, link, basename(made.path)].sort());
  made.remove();
  assert.not.ok(existsSync(made.path));
});

test('the folder of a process that cannot be seen goes after a day without a change', () => {
  const live = `sqlx-${processTag()}.abc123`;
  const parent = folder({ [`sqlx-${FOREIGN}.abc123/a`]: '', [`${live}/a`]: '' });
  const { now } = Date;
  Date.now = () => now() + 25 * 3_600_000;
  const swept = sweepTempFolders(parent);
  Date.now = now;
  assert.equal([swept, readdirSync(parent)], [1, [live]]);
});

test('-o removes the staged file of a killed run beside it, and not that of a live one', async () => {
  const kept = [`.sqlx-${processTag()}.tmp`, '.sqlx-notes.tmp'];
  const parent = folder(Object.fromEntries([...kept, `.sqlx-${deadTag()}.tmp`].map((name) => [name, ''])));
  const file = new OutputFile(join(parent, 'out.csv'));
  await file.write({ pieces: () => [Buffer.from('a\n')] });
  file.commit();
  assert.equal(readdirSync(parent).sort(), [...kept, 'out.csv'].sort());
});

test.run();
