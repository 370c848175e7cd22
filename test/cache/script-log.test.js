import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { mostRunScripts, recordScriptRun } from '../../src/cache/upkeep/script-log.js';
import { folder } from '../support/folder.js';
import { cacheIn } from './support.js';

test('the script log ranks the scripts that still exist, and stays small', () => {
  const { settings, home, root } = cacheIn(folder({ 'a.sql': '', 'b\n".sql': '', 'c.sql': '' }));
  const [a, b, c, gone] = ['a.sql', 'b\n".sql', 'c.sql', 'gone.sql'].map((name) => join(home, name));
  for (let round = 0; round < 400; round++)
    for (const path of [a, b, b, gone, gone, gone]) recordScriptRun(settings, path);
  recordScriptRun(settings, c);
  assert.equal(mostRunScripts(settings, 5), [b, a, c]);
  assert.equal(mostRunScripts(settings, 1), [b]);
  assert.ok(statSync(join(root, 'scripts.log')).size <= 64 * 1024);
});

test.run();
