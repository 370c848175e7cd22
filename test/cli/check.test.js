import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const ROWS = Array.from({ length: 200 }, (_, index) => ({
  id: index + 1,
  state: index % 3 ? 'closed' : 'open',
  name: { 6: 'Ann Smith', 13: 'Smith, Jones' }[index] ?? `Name${index}`,
  private: index % 2 === 0,
  shop: 'north',
  created: new Date(Date.UTC(2025, 0, 1 + index)).toISOString(),
  updated: new Date(Date.UTC(2025, 0, 1 + index + (index % 2) * 300)).toISOString(),
}));

/** For each table: its WHEN, the rows that the API gives for a value of the parameter p, and what a check must say. */
const FILTERS = {
  exact: ['state =', (row, p) => row.state === p, 'passes'],
  substring: ['name =', (row, p) => row.name.toLowerCase().includes(p.toLowerCase()), 'passes'],
  also: ['private =', (row, p) => p === 'true' || !row.private, 'passes'],
  exclusive: ['created >=', (row, p) => Date.parse(row.created) > Date.parse(p), 'passes'],
  other_values: ['state =', (row, p) => row.state.toUpperCase() === p, 'loses rows'],
  commas: ['name =', (row, p) => p.split(',').includes(row.name), 'unproved'],
  spaces: ['name =', (row, p) => p.split(' ').includes(row.name), 'loses rows'],
  other_column: ['updated >=', (row, p) => Date.parse(row.created) >= Date.parse(p), 'loses rows'],
  deaf: ['state =', () => true, 'ignored'],
  constant: ['shop =', (row, p) => row.shop === p, 'unproved'],
  absent: ['colour =', () => true, 'unproved'],
};

const api = () =>
  serve(({ path, query }, response) => {
    const [, name, id, rest] = path.split('/');
    if (name === 'admin') return response.writeHead(403).end();
    if (name === 'refusing' && query.has('p')) return response.writeHead(400).end();
    if (rest) return [{ line: 1 }];
    if (id) return name === 'brief' ? { id: Number(id), state: 'open' } : ROWS[id - 1];
    const rows = ROWS.filter((row) => !query.has('p') || FILTERS[name][1](row, query.get('p')));
    const start = (Number(query.get('page') ?? 1) - 1) * 10;
    return { total: rows.length, data: rows.slice(start, start + 10) };
  });

function checker(server, tables) {
  const declare = ([name, clauses]) =>
    `CREATE WEB TABLE ${name} AS (\r\n  URL '${server.url}/${clauses.path ?? name}'\r\n  ${clauses.text ?? clauses}\r\n);\r\n`;
  const text = Object.entries(tables).map(declare).join('');
  const me = user({ 'sources/shop.sql': text });
  async function check(...args) {
    const { code, stdout, stderr } = await me.sqlx(['check', ...args, '-f', 'json']);
    const rows = JSON.parse(stdout || '[]');
    const results = (ofFilters) =>
      Object.fromEntries(
        rows.filter((row) => !row.filter !== ofFilters).map((row) => [row.table.slice(5), row.result]),
      );
    return { code, stderr, rows, tables: results(false), filters: results(true) };
  }
  return { ...me, text, check, file: () => readFileSync(join(me.cwd, 'sources', 'shop.sql'), 'utf8') };
}

test('--write turns on only the filters that are proved', async () => {
  const server = await api();
  const cases = {
    ...Object.fromEntries(
      Object.entries(FILTERS).map(([name, [when, , result]]) => [name, [`${when} ? SEND (param = 'p')`, result]]),
    ),
    refusing: ["state = ? SEND (param = 'p')", 'loses rows'],
    lookup: [`id = ? SEND (url = '${server.url}/lookup/{}')`, 'passes'],
    brief: [`id = ? SEND (url = '${server.url}/brief/{}')`, 'changes rows'],
  };
  const each = (change) => Object.fromEntries(Object.entries(cases).map(([name, given]) => [name, change(...given)]));
  const me = checker(
    server,
    each((when) => `-- WHEN ${when}`),
  );
  assert.equal((await me.check('shop.exact')).filters, { exact: 'passes' });
  assert.is(me.file(), me.text);

  const { code, filters } = await me.check('shop', '--write');
  assert.equal([code, filters], [0, each((_, result) => result)]);
  assert.is(
    me.file(),
    checker(
      server,
      each((when, result) => `${result === 'passes' ? '' : '-- '}WHEN ${when}`),
    ).text,
  );
  assert.ok(server.requests.every(({ method }) => method === 'GET'));
});

test('an active WHEN that loses rows exits with 3, whatever is cached', async () => {
  const me = checker(await api(), {
    exact: "WHEN state = ? SEND (param = 'p')",
    other_values: "WHEN state = ? SEND (param = 'p')",
  });
  await me.query('FROM shop.other_values');
  const { code, filters, stderr } = await me.check('shop', '--write');
  assert.equal([code, filters], [3, { exact: 'passes', other_values: 'loses rows' }]);
  assert.match(stderr, /shop\.other_values.*state/);
  assert.is(me.file(), me.text);
});

test('a bound on time is proved by rows that are only minutes apart', async () => {
  const rows = [10, 20, 30, 40].map((minute) => ({ id: minute, at: `2025-01-01T10:${minute}:00Z` }));
  const server = await serve(({ path, query }) => {
    const since = Date.parse(query.get('p') ?? '2000') + (path === '/late' ? 5 * 60_000 : 0);
    return rows.filter(({ at }) => Date.parse(at) >= since);
  });
  const when = "WHEN \"at\" >= ? SEND (param = 'p', format = '%Y-%m-%dT%H:%M:%SZ')";
  const { filters } = await checker(server, { exact: when, late: when }).check('shop');
  assert.equal(filters, { exact: 'passes', late: 'loses rows' });
});

test('it reads a little of each table that it has keys for, and says how each fared', async () => {
  const server = await api();
  const me = checker(server, {
    exact: '',
    admin: '',
    logout: '',
    changes: { path: 'watch/exact', text: '' },
    lines: { path: 'exact/${row_id}/lines', text: 'KEYS (row_id BIGINT) IN (SELECT id FROM exact)' },
    notes: { path: 'exact/${note_id}/notes', text: 'KEYS (note_id BIGINT)' },
  });
  const { code, tables, rows } = await me.check('shop');
  assert.equal(
    [code, tables],
    [
      0,
      { exact: 'ok', admin: 'needs rights', logout: 'skipped', changes: 'skipped', lines: 'ok', notes: 'needs keys' },
    ],
  );
  assert.match(rows[0].detail, "PAGINATE PAGE (param = 'page'");
  assert.ok(server.requests.length <= 6, server.requests.map(({ url }) => url).join(' '));
  assert.equal((await me.check('shop.notes', '--var', 'note_id=7')).tables, { notes: 'ok' });
  assert.is(server.requests.at(-1).path, '/exact/7/notes');
  assert.is((await me.check('shop.note')).code, 2);
});

test('it fails if no request could be sent', async () => {
  const me = checker(await api(), { exact: "HEADERS (X-Key = '${SHOP_KEY}')" });
  const { code, tables, stderr } = await me.check('shop');
  assert.equal([code, tables], [2, { exact: 'failed' }]);
  assert.match(stderr, 'SHOP_KEY is not set');
});

test('rows that change by themselves prove nothing against a filter', async () => {
  let tick = 0;
  const server = await serve(() => [
    { state: 'open', tick: tick++ },
    { state: 'closed', tick },
  ]);
  const { code, filters } = await checker(server, { live: "WHEN state = ? SEND (param = 'p')" }).check('shop');
  assert.equal([code, filters], [0, { live: 'unproved' }]);
});

test('--max-requests stops it, and what was proved by then is kept', async () => {
  const server = await api();
  const me = checker(server, {
    exact: "-- WHEN state = ? SEND (param = 'p')",
    substring: "-- WHEN name = ? SEND (param = 'p')",
  });
  const { code, filters } = await me.check('shop', '--write', '--max-requests', '10');
  assert.equal([code, filters, server.requests.length], [4, { exact: 'passes' }, 10]);
  assert.is(me.file(), me.text.replace('-- ', ''));
});

test.run();
