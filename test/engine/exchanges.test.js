// Short conversations with an API, and the right outcome of each.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

/**
 * `by` names what picks the response: a query parameter, `header:NAME`, `path` or `url`. In `replies`, `""` is for no value and `"*"`
 * for any other. A list is served in turn, and its last one repeats. A text body is CSV. `$N` is the request's number.
 * A table that `isBroken` fails with what it `warns` of, and gives its `ids` only under allowPartial.
 */
async function converse({ by = '', replies }) {
  const turns = new Map();
  const server = await serve(({ query, headers, path, url }, response) => {
    const value = { path, url }[by] ?? (by.startsWith('header:') ? headers[by.slice(7)] : query.get(by)) ?? '';
    const key = Object.hasOwn(replies, value) ? value : '*';
    const list = [replies[key] ?? { status: 400, body: {} }].flat();
    const turn = turns.get(key) ?? 0;
    turns.set(key, turn + 1);
    const text = JSON.stringify(list[Math.min(turn, list.length - 1)]);
    const reply = JSON.parse(text.replaceAll('$URL', server.url).replaceAll('$N', server.requests.length));
    const [type, body] =
      typeof reply.body === 'string' ? ['text/csv', reply.body] : ['application/json', JSON.stringify(reply.body)];
    return answer(response, reply.status ?? 200, { 'content-type': type, ...reply.headers }, body);
  });
  return server;
}

for (const exchange of JSON.parse(readFileSync('test/fixtures/exchanges.json', 'utf8'))) {
  const {
    name,
    url = '',
    clauses,
    query = 'SELECT id FROM t',
    ids,
    warns,
    isBroken,
    fails,
    most = Infinity,
    stored,
  } = exchange;
  test(name, async () => {
    const server = await converse(exchange);
    const here = place({ 'web.toml': '[retry]\nmax_retries = 1' });
    const sql = `WITH WEB t AS (URL '$URL${url}' ${clauses}) ${query}`.replaceAll('$URL', server.url);
    const run = async (options) => {
      const outcome = await here.values(sql, options).then(
        (rows) => ({ values: rows.map(([value]) => (typeof value === 'bigint' ? Number(value) : value)) }),
        (error) => ({ error }),
      );
      return { ...outcome, warnings: here.said.match(/^warning: .*/gm)?.join('\n') ?? '' };
    };
    if (isBroken) assert.match((await run()).error?.message ?? 'It passed', new RegExp(warns));
    const { values, error, warnings } = await run({ allowPartial: isBroken });
    const sent = server.requests.length;
    assert.ok(sent <= most, `${sent} requests`);
    if (fails) {
      assert.is(error?.exitCode, 3, error?.message);
      assert.match(`${error.message} ${error.hint}`, new RegExp(fails), error.message);
    } else {
      assert.equal([error?.message, values], [undefined, ids]);
      assert.match(warnings, new RegExp(warns ?? '^$'), `Its warnings: ${warnings}`);
    }
    if (warnings) {
      assert.is((await run({ allowPartial: isBroken })).warnings, warnings, 'A second run warns too');
      if (stored === false && !isBroken) assert.ok(server.requests.length > sent, 'It was stored');
      assert.is((await run({ strict: true })).error?.exitCode, 3);
    }
    await server.close();
  });
}

test.run();
