// Random queries must give the same rows with pushdown, without it, and over plain tables that hold all the rows.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { holds } from '../support/property.js';
import { DATA, shop, sorted, withPlainTables } from './support.js';

const pick = fc.constantFrom;
const id = fc.integer({ min: 0, max: 14 });
const day = fc.integer({ min: 1, max: 16 }).map((number) => `'2024-03-${String(number).padStart(2, '0')}'`);
const order = pick('<', '<=', '>', '>=', '=', '<>');
const text = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(' '));

/** Every table has the columns k, status and n, so that a name which is given to the wrong one changes the answer. */
const TABLES = [
  '(SELECT id AS k, status, customer_id AS n, created_at FROM shop.orders)',
  '(SELECT *, id AS k, total AS n FROM shop.orders)',
  '(SELECT id, status, parent_id, created_at FROM shop.orders) $(k, status, n, created_at)',
  '(SELECT order_id AS k, *, NULL::DATE AS created_at FROM shop.lines)',
  '(SELECT order_id AS k, max(status) AS status, count(*) AS n, NULL::DATE AS created_at FROM shop.lines GROUP BY ALL)',
  '(SELECT id AS k, status, rank() OVER (ORDER BY total) AS n, created_at FROM shop.orders)',
  '(SELECT id AS k, status, total AS n, created_at FROM shop.orders ORDER BY total, id LIMIT 4)',
  '(SELECT id AS k, status, total AS n, created_at FROM shop.orders UNION ALL SELECT n, status, order_id, NULL FROM shop.lines)',
  "(VALUES (2, 'open', 1, DATE '2024-03-04'), (5, NULL, 2, NULL), (NULL, 'paid', 5, NULL)) $(k, status, n, created_at)",
  '(SELECT o.id AS k, l.status, o.total AS n, created_at FROM shop.orders o LEFT JOIN shop.lines l ON order_id = id)',
  'both_',
  'a_view',
];
const SETUP =
  'CREATE OR REPLACE VIEW a_view AS SELECT order_id AS k, status, n, NULL::DATE AS created_at FROM shop.lines;';
const CTE = 'WITH both_ AS (SELECT id AS k, status, total AS n, created_at FROM shop.orders)';

const table = (alias) =>
  pick(...TABLES).map((sql) => (sql.includes('$') ? sql.replace('$', alias) : `${sql} ${alias}`));

function condition(aliases, depth = 2) {
  const column = (...names) =>
    fc.tuple(pick(...aliases), pick(...names)).map(([alias, name]) => (alias ? `${alias}.${name}` : name));
  const leaf = fc.oneof(
    text(column('k', 'n'), '=', id),
    text(column('k', 'n'), order, id),
    text(column('k'), pick('IN', 'IN', 'NOT IN'), '(', id, ',', id, ')'),
    text(column('status'), pick("= 'open'", "IN ('sent', 'held')", 'IS NULL')),
    text(column('created_at'), order, day),
    text(column('k', 'n'), 'IS NULL'),
    text(column('k'), '=', column('k', 'n')),
    text(column('k'), '= coalesce(', column('n'), ', 2)'),
  );
  if (depth === 0) return leaf;
  const inner = condition(aliases, depth - 1);
  const [alias, named] = [`s${depth}`, aliases.filter(Boolean)];
  const within = condition([...named, alias, ''], 0);
  return fc.oneof(
    { arbitrary: leaf, weight: 4 },
    { arbitrary: text(inner, 'AND', inner), weight: 4 },
    text('(', inner, 'OR', inner, ')'),
    text('NOT (', inner, ')'),
    text(
      pick('', 'NOT'),
      'EXISTS (FROM',
      table(alias),
      'WHERE',
      pick('k', `${alias}.k`),
      '=',
      pick(...named.map((each) => `${each}.k`), `${named[0]}.n`),
      'AND',
      within,
      ')',
    ),
    text(`${named[0]}.k`, pick('IN', 'NOT IN'), '(SELECT', pick('k', 'n'), 'FROM', table(alias), 'WHERE', within, ')'),
  );
}

const kind = pick('JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN');
const on = (one, other) =>
  fc.oneof(
    text(`ON ${one}.k =`, pick(`${other}.k`, `${other}.n`)),
    text(`ON ${one}.k = ${other}.k AND`, condition([one, other], 0)),
  );
const select = (...aliases) =>
  `SELECT ${aliases.flatMap((alias) => ['k', 'n', 'status'].map((name) => `${alias}.${name} AS ${alias}${name}`)).join(', ')} FROM`;
const query = fc.oneof(
  text(select('a'), table('a'), 'WHERE', condition(['a', ''])),
  text(
    select('a', 'b'),
    table('a'),
    kind,
    table('b'),
    fc.oneof(on('a', 'b'), pick('USING (k)')),
    'WHERE',
    condition(['a', 'b']),
  ),
  text(
    select('a'),
    table('a'),
    pick('SEMI JOIN', 'ANTI JOIN'),
    table('b'),
    on('b', 'a'),
    'WHERE',
    condition(['a', '']),
  ),
  text(
    select('a', 'b', 'c'),
    table('a'),
    kind,
    table('b'),
    on('b', 'a'),
    kind,
    table('c'),
    on('c', 'b'),
    'WHERE',
    condition(['a', 'b', 'c'], 1),
  ),
  text(
    select('a', 'b', 'c'),
    table('a'),
    kind,
    '(',
    table('b'),
    kind,
    table('c'),
    on('c', 'b'),
    ')',
    on('b', 'a'),
    'WHERE',
    condition(['a', 'b', 'c'], 1),
  ),
  text(
    'SELECT k, a.n, b.n, c.n FROM',
    table('a'),
    kind,
    table('b'),
    'USING (k)',
    kind,
    table('c'),
    'USING (k) WHERE k =',
    id,
  ),
  text(
    'SELECT count(*) FROM (FROM',
    table('a'),
    pick('', 'WHERE k = 2', 'WHERE k IN (2, 4, 5)', 'WHERE n = 1'),
    'LIMIT',
    id,
    ')',
  ),
);

test('an answer does not depend on what was sent', async () => {
  const few = (rows) => rows.filter((row) => (row.order_id ?? row.id) <= 13);
  const data = { ...DATA, orders: few(DATA.orders), lines: few(DATA.lines) };
  const here = await shop({}, data);
  const filtered = { with: 0, without: 0 };
  const compare = (engine, plain) =>
    fc.asyncProperty(query, async (body) => {
      const sql = `${SETUP} ${CTE} ${body}`;
      const expected = sorted(await plain.query(sql));
      for (const [way, noPushdown] of [
        ['with', false],
        ['without', true],
      ]) {
        assert.equal(sorted(await engine.query(sql, { noPushdown })), expected, `${way} pushdown`);
        filtered[way] += here.asked().filter((url) => /status=|after|before|\/\d+$/.test(url)).length;
      }
    });
  await withPlainTables(data, (plain) => here.using((engine) => holds(40, compare(engine, plain)), { noCache: true }));
  assert.ok(filtered.with > 20 && filtered.without === 0, JSON.stringify(filtered));
});

test.run();
