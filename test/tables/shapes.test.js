// Each query must give what plain tables give, in exactly this many requests. The whole of orders takes 4, of customers
// 3, and of lines 44.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DATA, shop, sorted, withPlainTables } from './support.js';

const [O, L, N, C] = ['shop.orders', 'shop.lines', 'shop.notes', 'shop.customers'];
const FILES = { 'wanted.csv': 'id\n4\n5\n' };

const SHAPES = {
  filters: [
    [4, `FROM ${O}`],
    [1, `FROM ${O} WHERE id = 7`],
    [1, `SELECT shop.orders.total FROM ${O} WHERE 7 = shop.orders.id`],
    [1, `SELECT "ID" FROM "Shop"."ORDERS" "O" WHERE o."Status" = 'op' || 'en'`],
    [3, `FROM ${O} WHERE id IN (1, 2, 99)`],
    [2, `FROM ${O} WHERE id = 1 OR id = 2 AND total > 0`],
    [4, `FROM ${O} WHERE id = 1 OR status = 'open'`],
    [4, `FROM ${O} WHERE NOT id = 1`],
    [4, `FROM ${O} WHERE id NOT IN (1, 2)`],
    [3, `FROM ${O} WHERE status IN ('open', 'sent')`],
    [1, `FROM ${O} WHERE id > 35`],
    [1, `FROM ${O} WHERE id BETWEEN 33.5 AND 36`],
    [1, `FROM ${O} o WHERE o.ship.country = 'NO'`],
    [1, `FROM ${O} WHERE created_at >= '2024-04-04'`],
    [1, `FROM ${O} WHERE created_at::DATE = '2024-04-05'`],
    [1, `FROM ${O} WHERE created_at::DATE >= '2024-04-05 23:30'`],
    [1, `SET TimeZone = 'Pacific/Kiritimati'; FROM ${O} WHERE created_at > DATE '2024-04-06' - 1`],
    [4, `FROM ${O} WHERE created_at <= TIMESTAMPTZ '2024-03-31 23:00:00-11'`],
    [2, `FROM ${O} WHERE status = 'none'`],
    [5, `FROM ${O} WHERE status = 'unknown'`],
    [1, `FROM ${O} WHERE status = NULL`],
    [4, `FROM ${O} WHERE status = ''`],
    [4, `FROM ${O} WHERE status = 'OPEN' COLLATE nocase`],
    [4, `SET default_collation = 'nocase'; FROM ${O} WHERE status = 'OPEN'`],
    [6, `FROM ${O} WHERE id = '007'`],
    [4, `CREATE TABLE t (c TEXT COLLATE nocase); INSERT INTO t VALUES ('no'); FROM t JOIN ${O} ON ship.country = c`],
    [4, `FROM (SELECT ship.country AS c FROM ${O} UNION ALL SELECT 'x' COLLATE nocase) WHERE c = 'no'`],
    [4, `FROM ${O} WHERE created_at < DATE '9999-12-31'`],
    [2, `FROM ${C} WHERE vip`],
    [6, `FROM ${C} WHERE name IN ('c1', 'c22')`],
    [2, `FROM ${O} WHERE id IN (FROM wanted)`],
    [1, `SET VARIABLE v = 3; FROM ${O} WHERE id = getvariable('v')`],
    [1, `PREPARE q AS FROM ${O} WHERE id = $1; EXECUTE q(3)`],
    [1, `PREPARE q AS FROM ${O} WHERE id = 3 AND total > $1; EXECUTE q(1)`],
  ],
  'through other queries': [
    [1, `WITH a AS (FROM ${O}), b AS (SELECT id AS n, status s FROM a) FROM b WHERE s = 'open'`],
    [1, `FROM (SELECT total, id FROM ${O} ORDER BY total) t(a, b) WHERE b = 3`],
    [2, `WITH a AS (FROM ${O}) FROM a WHERE id = 1 UNION ALL FROM a WHERE id = 2`],
    [4, `WITH a AS (FROM ${O}) SELECT id, (SELECT count(*) FROM a) FROM a WHERE id = 1`],
    [2, `FROM (SELECT id FROM ${O} UNION SELECT id FROM ${C}) WHERE id = 3`],
    [1, `FROM (SELECT status, count(*) FROM ${O} GROUP BY ALL) WHERE status = 'open'`],
    [4, `FROM (SELECT status, count(*) FROM ${O} GROUP BY ROLLUP (status)) WHERE status = 'open'`],
    [4, `FROM (SELECT id, rank() OVER (ORDER BY total) FROM ${O}) WHERE id = 3`],
    [4, `CREATE MACRO n() AS count(*) OVER (); FROM (SELECT id, n() FROM ${O}) WHERE id = 3`],
    [4, `FROM (SELECT DISTINCT ON (total) id FROM ${O} ORDER BY total, id) WHERE id = 14`],
    [4, `FROM (SELECT * REPLACE (id + 1 AS id) FROM ${O}) WHERE id = 3`],
    [4, `FROM (SELECT * RENAME (id AS a, total AS id) FROM ${O}) WHERE id = 3`],
    [7, `SELECT total FROM (FROM ${C} c JOIN ${O} o ON o.total = c.id + 0) WHERE id + 0 = 3`],
    [5, `SELECT total FROM (FROM ${C} c JOIN ${O} o ON o.total = c.id) WHERE id = 3`],
    [1, `CREATE VIEW v AS FROM ${O}; CREATE VIEW w(n) AS SELECT id FROM v; FROM w WHERE n = 3`],
    [1, `CREATE VIEW main.v AS FROM ${O}; CREATE VIEW w AS FROM v; FROM main.w WHERE id = 3`],
    [1, `CREATE VIEW v AS FROM ${L}; FROM v WHERE order_id = 2`],
    [0, `CREATE VIEW v AS FROM ${O}; DROP VIEW v; CREATE VIEW v AS SELECT 1 AS id; FROM v`],
    [4, `CREATE MACRO m(status) AS TABLE SELECT id FROM ${O} WHERE status = 'open'; FROM m('open')`],
    [1, `CREATE TABLE t AS FROM ${O} WHERE status = 'open'; FROM t`],
    [1, `CREATE TABLE t (n INT); WITH a AS (FROM ${O}) INSERT INTO t SELECT id FROM a WHERE id = 3 RETURNING n`],
    [1, `PIVOT (SELECT total, status FROM ${O} WHERE status = 'open') ON status`],
    [4, `WITH a AS (FROM ${O}) SELECT (SELECT count(*) FROM query_table('a')) FROM a WHERE id = 3`],
    [4, `WITH RECURSIVE r(id) AS (SELECT 31::BIGINT UNION SELECT o.parent_id FROM r JOIN ${O} o USING (id)) FROM r`],
  ],
  keys: [
    [44, `FROM ${L}`],
    [1, `FROM ${L} WHERE order_id = 2`],
    [3, `FROM ${L} WHERE order_id IN (1, 2, NULL, 2, 99)`],
    [2, `FROM ${L} WHERE order_id = '1' OR order_id = 2`],
    [3, `FROM ${L} WHERE order_id = 2 AND sku IN ('s0', 's3', 's9')`],
    [44, `FROM ${L} WHERE order_id = 2 OR n = 2`],
    [5, `FROM ${L} WHERE order_id IN (SELECT id FROM ${O} WHERE status = 'open')`],
    [2, `FROM ${L} WHERE list_contains([1, 2], order_id)`],
    [5, `SELECT sku, sum(n) FROM ${O} o JOIN ${L} l ON l.order_id = o.id WHERE o.status = 'open' GROUP BY ALL`],
    [8, `SELECT sku FROM ${L}, ${O} WHERE order_id = id AND total = 3`],
    [5, `SELECT o.id, sku FROM ${O} o LEFT JOIN ${L} l ON l.order_id = o.id WHERE o.status = 'open' AND l.n IS NULL`],
    [5, `SELECT o.id, sku FROM ${L} l RIGHT JOIN ${O} o ON l.order_id = o.id WHERE o.status = 'open'`],
    [44, `SELECT o.id, sku FROM ${L} l LEFT JOIN ${O} o ON l.order_id = o.id AND o.total = 3`],
    [44, `SELECT o.id, sku FROM (FROM ${O} WHERE total = 3) o FULL JOIN ${L} l ON l.order_id = o.id`],
    [2, `FROM wanted w JOIN ${L} l ON l.order_id = w.id`],
    [2, `FROM (VALUES (1), (2), (NULL)) v(order_id) LEFT JOIN ${L} USING (order_id)`],
    [2, `FROM (SELECT [4, 5] AS ids) t, unnest(t.ids) u(id) JOIN ${L} l ON l.order_id = u.id`],
    [2, `WITH l AS (SELECT order_id AS id, count(*) FROM ${L} GROUP BY 1) FROM wanted JOIN l USING (id)`],
    [7, `WITH top AS (FROM ${O} ORDER BY total DESC, id LIMIT 3) SELECT sku FROM top JOIN ${L} ON order_id = id`],
    [5, `SELECT id FROM ${O} o WHERE status = 'open' AND EXISTS (FROM ${L} WHERE order_id = o.id AND status = 'held')`],
    [5, `SELECT id FROM ${O} o WHERE status = 'open' AND NOT EXISTS (FROM ${L} l WHERE l.order_id = o.id)`],
    [5, `SELECT id, (SELECT count(*) FROM ${L} WHERE order_id = o.id) AS n FROM ${O} o WHERE status = 'open'`],
    [
      5,
      `SELECT id, sku FROM ${O} o, LATERAL (FROM ${L} WHERE order_id = o.id ORDER BY n LIMIT 1) WHERE o.status = 'open'`,
    ],
    [5, `SELECT id FROM ${O} WHERE status = 'open' AND id IN (SELECT order_id FROM ${L} WHERE n = 2)`],
    [5, `SELECT id FROM ${O} o ANTI JOIN ${L} l ON l.order_id = o.id WHERE status = 'open'`],
    [44, `SELECT sku FROM ${L} l SEMI JOIN ${O} o ON l.order_id = o.id WHERE status = 'held'`],
    [2, `SELECT o.total, sku FROM ${L} l JOIN ${O} o ON l.order_id = o.id WHERE l.order_id = 2`],
    [2, `SELECT p.id FROM ${O} o JOIN ${O} p ON p.id = o.parent_id WHERE o.id = 7`],
    [2, `SELECT b.sku FROM ${L} a JOIN ${L} b ON b.order_id = a.order_id + 3 WHERE a.order_id = 2`],
    [1, `SELECT a.n, b.n FROM ${L} a, ${L} b WHERE a.order_id = 2 AND b.order_id = 2`],
    [2, `SELECT name FROM ${O} o JOIN ${C} c ON c.id = o.customer_id WHERE o.id = 7`],
    [0, `SELECT count(*) FROM ${L} WHERE order_id IN (SELECT 1 WHERE false)`],
    [1, `FROM ${L} WHERE order_id::VARCHAR = '2'`],
    [44, `FROM ${L} WHERE order_id`],
    [0, `FROM (SELECT 1 AS k, 2 AS n WHERE false) JOIN (SELECT order_id AS k, sum(n) FROM ${L} GROUP BY 1) USING (k)`],
    [44, `FROM (FROM (SELECT 2 AS id) RIGHT JOIN ${O} o USING (id) LEFT JOIN ${L} ON order_id = o.id) WHERE id = 5`],
    [
      2,
      `SELECT id FROM wanted LEFT JOIN ((VALUES (1)) s(y) JOIN ${L} l ON l.n = s.y) ON l.order_id = id WHERE s.y IS NULL`,
    ],
    [
      8,
      `CREATE VIEW j AS SELECT o.*, sku FROM ${O} o JOIN ${L} ON order_id = id; FROM j WHERE total = 3 AND sku > 's'`,
    ],
    [8, `FROM (SELECT total, sku FROM ${O} o LEFT JOIN ${L} ON order_id = id) WHERE total IN (3, 30)`],
    [
      5,
      `SELECT sku FROM (SELECT id AS order_id FROM ${O} WHERE status = 'open') JOIN range(1) r ON true JOIN ${L} USING (order_id)`,
    ],
  ],
  parameters: [
    [1, `PREPARE q AS FROM ${L} WHERE order_id = $1 LIMIT 1; EXECUTE q(35)`],
    [2, `PREPARE q AS FROM ${N} WHERE order_id = ? AND n = ?; EXECUTE q(2, 1); EXECUTE q(2 + 3, 2)`],
    [2, `PREPARE q AS FROM ${L} WHERE order_id IN $ids AND sku <> $sku; EXECUTE q(sku := '$1', ids := [2, 5])`],
    [1, `PREPARE q AS FROM ${O} WHERE id = 3; EXECUTE q`],
    [0, `PREPARE q AS FROM ${L} WHERE order_id = $1; DEALLOCATE q; PREPARE q AS SELECT $1 AS n; EXECUTE q(1)`],
    [2, `CREATE MACRO m(id) AS TABLE FROM ${L} WHERE order_id = id; FROM m(2) UNION ALL FROM m(5)`],
    [1, `CREATE MACRO m(order_id, n := 2) AS TABLE FROM ${N} t WHERE t.order_id = order_id AND t.n = n; FROM m(5)`],
    [
      1,
      `CREATE MACRO m(k INT, n := 2) AS TABLE SELECT k, n * 2 AS n FROM ${L} WHERE order_id = k; FROM m(2, n := 1 + 1) t`,
    ],
    [
      5,
      `CREATE MACRO m(k) AS TABLE FROM ${L} WHERE order_id = k; SELECT sku FROM ${O} o, m(o.id) WHERE o.status = 'open'`,
    ],
    [1, `CREATE MACRO m(k) AS TABLE FROM ${L} WHERE order_id = k; CREATE MACRO two() AS TABLE FROM m(2); FROM two()`],
    [1, `CREATE MACRO m(k) AS TABLE FROM ${L} WHERE order_id = k; WITH w AS (SELECT 2 AS i) FROM m((SELECT i FROM w))`],
    [0, `CREATE MACRO m(k) AS TABLE FROM ${L}; CREATE OR REPLACE MACRO m(k) AS TABLE SELECT k AS n; FROM m(2)`],
    [44, `CREATE MACRO m(k) AS (SELECT count(*) FROM ${L} WHERE order_id = k); SELECT m(2)`],
  ],
  'two keys, and a chain': [
    [1, `FROM ${N} WHERE order_id = 2 AND n = 1`],
    [2, `FROM ${N} WHERE (order_id, n) IN ((2, 2), (4, 1))`],
    [2, `FROM ${N} WHERE order_id = 2 AND n = 2 OR order_id = 4 AND n = 1`],
    [4, `FROM ${N} WHERE order_id IN (2, 5) AND (n = 1 OR n = 2)`],
    [3, `FROM ${N} WHERE order_id = 2`],
    [3, `FROM ${N} WHERE (order_id, n) IN (SELECT order_id, n FROM ${L} WHERE order_id = 5)`],
    [9, `SELECT text FROM ${N} JOIN ${L} l USING (order_id, n) JOIN ${O} o ON o.id = order_id WHERE o.status = 'open'`],
    [
      9,
      `SELECT o.id, text FROM ${O} o LEFT JOIN ${L} l ON l.order_id = o.id LEFT JOIN ${N} t ON t.order_id = l.order_id AND t.n = l.n WHERE o.status = 'open'`,
    ],
    [84, `SELECT count(*) FROM ${N}`],
  ],
  limits: [
    [1, `FROM ${O} LIMIT 3`],
    [2, `SELECT upper(status), id + 1 FROM ${O} LIMIT 5 OFFSET 8`],
    [1, `WITH a AS (FROM ${O}) SELECT count(*) FROM (FROM a LIMIT 3)`],
    [1, `FROM (FROM ${O} LIMIT 4) WHERE id = 3`],
    [4, `(SELECT id FROM ${O} LIMIT 2) ORDER BY id DESC`],
    [4, `CREATE TABLE t AS (SELECT id FROM ${O} LIMIT 2) ORDER BY id DESC; FROM t`],
    ...['count(*)', 'geomean(id)', 'lower(max(status))', 'sum(id) OVER ()', 'unnest(if(id > 30, [id], []))'].map(
      (item) => [4, `SELECT ${item} FROM ${O} LIMIT 2`],
    ),
    [4, `SELECT count(*) FROM (SELECT DISTINCT status FROM ${O} LIMIT 3)`],
    [4, `CREATE MACRO upper(x) AS max(x); SELECT upper(id) FROM ${O} LIMIT 2`],
    [4, `FROM ${O} WHERE total = 3 LIMIT 3`],
    [4, `FROM (((SELECT id FROM ${O} LIMIT 2)) ORDER BY id DESC)`],
    [4, `FROM ${O} LIMIT 50%`],
    [4, `FROM ${O} LIMIT 2 OFFSET (SELECT 20)`],
    [4, `SELECT 1 AS id EXCEPT SELECT id - 39 FROM ${O} LIMIT 1`],
    [3, `FROM ${L} LIMIT 2`],
    [1, `FROM ${L} WHERE order_id IN (2, 5, 8) LIMIT 2`],
    [2, `FROM ${L} WHERE order_id IN (2.4, 5) LIMIT 1`],
    [2, `FROM ${L} WHERE order_id::VARCHAR IN ('02', '5') LIMIT 1`],
    [44, `FROM ${L} WHERE order_id = (35 + random() * 0)::INT LIMIT 1`],
    [2, `WITH l AS (FROM ${L}) (FROM l WHERE order_id = 2 LIMIT 1) UNION ALL (FROM l WHERE order_id = 5 LIMIT 1)`],
    [4, `SELECT (SELECT max(id) FROM range(1)) FROM ${O} LIMIT 2`],
    [11, `SELECT id, (SELECT max(sku) FROM ${L} WHERE order_id = o.id) AS sku FROM ${O} o LIMIT 2`],
    [2, `SELECT id, (SELECT count(*) FROM ${L} WHERE order_id = o.id) AS n FROM (FROM ${O} LIMIT 1) o`],
    [2, `SELECT (SELECT max(sku) FROM ${L} WHERE order_id = 2), (SELECT id FROM ${O} LIMIT 1)`],
  ],
};

for (const [group, shapes] of Object.entries(SHAPES)) {
  for (const [requests, sql] of shapes) {
    test(`${group}: ${sql}`, async () => {
      const here = await shop(FILES);
      const rows = await here.query(sql);
      const asked = here.asked();
      assert.equal(sorted(rows), sorted(await withPlainTables(DATA, (engine) => engine.query(sql), FILES)));
      assert.is(asked.length, requests, `${asked.length}: ${asked.slice(0, 12).join(' ')}`);
      assert.equal(sorted(await here.query(sql)), sorted(rows));
      assert.equal(
        here.asked().filter((url) => !url.includes('unknown')),
        [],
      );
    });
  }
}

test.run();
