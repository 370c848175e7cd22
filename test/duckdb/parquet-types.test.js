import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { restoreExpression, storeExpression } from '../../src/duckdb/parquet-types.js';
import { quoteName, quoteString, readParquet } from '../../src/duckdb/quote.js';
import { openDatabase } from '../support/database.js';
import { folder } from '../support/folder.js';

const file = join(folder(), 'kept.parquet');
const database = await openDatabase();
const allTypes = await database.describe('FROM test_all_types()');

async function roundTrip(expression, from = 'test_all_types()') {
  await database.run(`SET TimeZone = 'Asia/Kolkata'`);
  const original = `SELECT ${expression} AS x FROM ${from}`;
  const [{ type }] = await database.describe(original);
  await database.run(`COPY (SELECT ${storeExpression('x', type)} AS x FROM (${original})) TO ${quoteString(file)}`);
  await database.run(`SET TimeZone = 'America/St_Johns'`);
  const restored = `SELECT ${restoreExpression('x', type)} AS x FROM ${readParquet(file)}`;
  assert.equal((await database.describe(restored))[0].type, type, expression);
  const text = (query) => database.rows(`SELECT x::VARCHAR FROM (${query})`);
  assert.equal(await text(restored), await text(original), expression);
}

const NESTINGS = {
  alone: (x) => x,
  'in a list': (x) => `[${x}, NULL]`,
  'in a struct': (x) => `{"a b": ${x}, big: 1::HUGEINT}`,
  'in an unnamed struct': (x) => `row(${x}, 1)`,
  'in a map': (x) => `MAP {INTERVAL 1 MICROSECOND: ${x}}`,
  'in a union': (x) => `union_value("it's" := ${x})`,
};

for (const [name, nest] of Object.entries(NESTINGS)) {
  test(`every type comes back ${name}`, async () => {
    for (const column of allTypes) await roundTrip(nest(quoteName(column.name)));
  });
}

test('an interval keeps its months, days and microseconds apart', async () => {
  await roundTrip(
    'i',
    `(VALUES (to_months(-14) + to_days(45) + to_microseconds(-90061000001)), (to_microseconds(9223372036854775807)),
      (to_months(2147483647) + to_days(-2147483647))) v(i)`,
  );
});

test('a NULL struct and a union of NULL stay what they were', async () => {
  await roundTrip('s', '(VALUES ({a: NULL::HUGEINT}), (NULL)) v(s)');
  await roundTrip('u', '(VALUES (union_value(b := NULL::INT)::UNION(a INT, b INT)), (NULL)) v(u)');
});

test('a type that Parquet keeps needs no expression', async () => {
  const [{ type }] = await database.describe(`SELECT {a: [1.5], b: MAP {'k': now()}, c: '1'::JSON}`);
  assert.equal([storeExpression('x', type), restoreExpression('x', type)], ['x', 'x']);
});

test('a type that cannot be kept is refused', async () => {
  const [{ type }] = await database.describe('SELECT [1::VARIANT]');
  assert.is(storeExpression('x', type), undefined);
});

test.after(() => database.close());
test.run();
