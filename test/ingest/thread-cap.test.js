import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { capThreads } from '../../src/ingest/convert/thread-cap.js';
import { openDatabase } from '../support/database.js';

test("one source does not lift another's cap on threads", async () => {
  const database = await openDatabase();
  const threads = async () => Number((await database.rows("SELECT current_setting('threads')::VARCHAR"))[0][0]);
  await database.run('RESET threads');
  const all = await threads();
  const [first, patch, second] = await Promise.all(
    ['allButOne', 'one', 'allButOne'].map((cap) => capThreads(database, cap)),
  );
  await first();
  assert.is(await threads(), 1);
  await patch();
  assert.is(await threads(), Math.max(1, all - 1));
  await second();
  assert.is(await threads(), all);
});

test.run();
