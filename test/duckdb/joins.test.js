import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';

test("a join does not change which rows a subquery's LIMIT takes", async () => {
  const { rows } = await user().query(`
    COPY (SELECT range AS id FROM range(2000)) TO 'ids.parquet';
    SELECT count(*) AS n FROM (FROM 'ids.parquet' LIMIT 4) JOIN (SELECT max(id) AS id FROM 'ids.parquet') USING (id)`);
  assert.equal(rows, [{ n: 0 }]);
});

test.run();
