import { readdirSync } from 'node:fs';
import { getPriority } from 'node:os';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const onLinux = process.platform === 'linux' ? test : test.skip;

onLinux("many responses lower the priority of Node's helper threads, and of no others", async () => {
  const seen = {};
  const api = await serve(({ query }) => {
    const page = Number(query.get('after') ?? 1);
    if (page === 50 || page === 120) {
      const ids = readdirSync(`/proc/${child.pid}/task`).map(Number);
      seen[page] = ids.map((id) => getPriority(id) > getPriority(child.pid));
    }
    return { data: [{ id: page }], next: page < 120 ? page + 1 : null };
  });
  const clauses = `URL '${api.url}' JSON_PATH 'data' PAGINATE CURSOR (from = 'next', param = 'after')`;
  const { child, done } = user().start(['-f', 'csv', '-q', `WITH WEB t AS (${clauses}) SELECT count(*) AS n FROM t`]);
  assert.is((await done).stdout, 'n\n120\n');
  // Threads are listed in the order in which they began: the main one, Node's helpers, and those that run DuckDB.
  const order = (page) => seen[page].map(Number).join('');
  assert.match(order(50), /^0+$/);
  assert.match(order(120), getPriority() < 10 ? /^01{4,}0{4,}$/ : /^0+$/);
});

test.run();
