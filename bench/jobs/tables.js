import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const [TABLES, COLUMNS, KEYS] = [500, 20, 3000];

export default async function tables(place, report) {
  const list = `URL '${place.url}/cursor/1' JSON_PATH AUTO PAGINATE AUTO`;
  const documented = Array.from(
    { length: COLUMNS },
    (_, n) => `    c${n} VARCHAR 'What column ${n} holds, in a few words'`,
  );
  const declare = (_, n) => `-- The things of kind ${n}.
CREATE WEB TABLE t${n} AS (
  ${list}
  WHEN name = ? SEND (param = 'name')
  DOCUMENTED (\n${documented.join(',\n')}\n  )
);\n`;
  const keyed = `CREATE WEB TABLE items AS (URL '${place.url}/items/\${n}' KEYS (n BIGINT));`;
  const script = (folder, name, sql) => {
    mkdirSync(join(place.folder, folder), { recursive: true });
    writeFileSync(join(place.folder, folder, name), sql);
    return { steps: [sqlx(join(folder, name))] };
  };
  script('project/sources', 'big.sql', Array.from({ length: TABLES }, declare).join('\n'));
  script('project/sources', 'small.sql', keyed);

  report.heading(`A cache hit beside a file of ${TABLES} tables, against the same Web CTE with no such file`);
  const [sum, cte] = ['SELECT sum(price) AS total FROM', `WITH WEB t AS (${list})`];
  const hits = [
    script('project', 'named.sql', `${sum} big.t${TABLES - 1}`),
    script('project', 'plain.sql', `${cte} ${sum} t`),
    script('elsewhere', 'plain.sql', `${cte} ${sum} t`),
  ];
  const [named, unnamed, plain] = await race(place, hits, { runs: 21 });
  report.ratio('one of its tables', named, plain, { atMost: 1.5 });
  report.ratio('a script that names no schema', unnamed, plain, { atMost: 1.1 });

  report.heading(`A join on ${KEYS.toLocaleString('en')} keys, against the same FOR EACH`);
  const keys = `range(${KEYS}) r(n)`;
  const each = `URL '${place.url}/items/' || k.n JSON_PATH AUTO PAGINATE AUTO FOR EACH k IN (FROM ${keys})`;
  const joins = [
    script('project', 'join.sql', `${sum} ${keys} JOIN small.items USING (n)`),
    script('project', 'each.sql', `WITH WEB t AS (${each}) ${sum} t`),
  ];
  const cold = joins.map((side) => ({ ...side, before: place.emptyCache }));
  report.ratio('with an empty cache', ...(await race(place, cold, { runs: 7 })), { atMost: 1.2 });
  report.ratio('from the cache', ...(await race(place, joins, { runs: 11 })), { atMost: 1.4 });
}
