import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { quoteString } from '../../src/duckdb/quote.js';
import { openDatabase } from '../support/database.js';

const database = await openDatabase();

for (const filler of ['', 'x'.repeat(2 ** 20)]) {
  test(`texts come back as they are, beside one of ${filler.length} bytes`, async () => {
    const texts = ['', 'short', 'longer than a cell holds', 'é', 'ÿ and 東京, in a long one', '😀', null, filler];
    const list = texts.map((text) => (text === null ? 'NULL' : quoteString(text)));
    const rows = await database.rows(`SELECT unnest([${list}]) AS text, NULL::VARCHAR`);
    assert.equal(
      rows,
      texts.map((text) => [text, null]),
    );
  });
}

test.run();
