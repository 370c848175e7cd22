const two = [{ id: 1 }, { id: 2 }];
const ten = Array.from({ length: 10 }, (_, n) => `r${n}`);
const lines = (...values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const at = (path, more = '') => ({ clauses: `JSON_PATH '${path}' ${more}` });
const count = { query: 'SELECT count(*) FROM t' };
const inLines = { clauses: '' };

const FINDING = {
  'an empty object does not beat a list': { path: '/widgets', body: { results: two, widget: {} }, rows: [1, 2] },
  'nor does a null': { path: '/widgets', body: { widgets: null, results: two }, rows: [1, 2] },
  'nor does an empty list': { path: '/widgets', body: { widgets: [], results: two }, rows: [1, 2] },
  'a list beside a better named empty one is in doubt': {
    path: '/tickets',
    body: { tickets: [], users: two },
    rows: [1, 2],
    warns: /may be at JSON_PATH 'tickets'/,
  },
  'an empty list that a count confirms is the records': {
    body: { count: 0, results: [], tags: ['a'] },
    ...count,
    rows: [0],
  },
  'an empty list beats what was asked about': {
    body: { results: [], user: { id: 7, name: 'a' } },
    ...count,
    rows: [0],
  },
  'empty lists beside a thing': {
    body: { info: { id: 7, name: 'a', version: '1' }, serial: 7, urls: [], flaws: [] },
    query: 'SELECT info.id FROM t',
    rows: [7],
  },
  'a count of something else confirms no list': {
    body: { season: 1, title: 'a', comment_count: 2, languages: ['a', 'b'] },
    query: 'SELECT season FROM t',
    rows: [1],
  },
  'several fields make a thing, whatever lists it holds': {
    body: { status: 'ok', message: { DOI: 'a', publisher: 'b', issue: 7, 'reference-count': 2, reference: two } },
    query: 'SELECT issue FROM t',
    rows: [7],
  },
  'a version and a time are no envelope': {
    body: { Version: 'v1', Time: 'a', Origin: { VCS: 'git' } },
    query: 'SELECT Version FROM t',
    rows: ['v1'],
  },
  'a thing that the URL names': {
    path: '/packages/bolt',
    body: { name: 'bolt', versions: ten.concat(ten).map((id) => ({ id })) },
    query: 'SELECT name FROM t',
    rows: ['bolt'],
  },
  "a list under its owner's id": { path: '/teams/7/users', body: { team_id: 7, team_users: two }, rows: [1, 2] },
  'a list in the thing that was asked for': {
    path: '/teams/7',
    body: { team_id: 7, users: two },
    query: 'SELECT team_id FROM t',
    rows: [7],
  },
  'records under a lone meta': { body: { meta: { title: 'a', data: { '2020-01-01': two } } }, rows: [1, 2] },
  'a thing with ten rights gets no trials': { body: { id: 7, rights: ten }, rows: [7] },
  "a thing's own truncated is no sign of paging": {
    body: { id: 7, text: '', truncated: true, unknown_ids: [] },
    rows: [7],
  },
  "nor is its status's": { body: { id: 7, name: 'a', status: { id: 9, truncated: true, urls: two } }, rows: [7] },
};

const invoice = (more) => ({
  data: [
    { id: 8, lines: { data: two, has_more: false } },
    { id: 9, lines: { data: two, ...more } },
  ],
});
const CUT_LISTS = {
  ...Object.fromEntries(
    [
      { has_more: true },
      { total_count: 3 },
      { startAt: 0, total: 3 },
      { next: '/more' },
      { paging: { next: '/more' } },
      { pageInfo: { hasNextPage: true } },
    ].flatMap((sign) => [
      [
        `a list in a record is cut by ${JSON.stringify(sign)}`,
        { body: invoice(sign), rows: [8, 9], warns: /part of the list at lines.data/ },
      ],
      [
        `the rows are cut by ${JSON.stringify(sign)}`,
        { body: invoice(sign), ...at('data[].lines.data[]'), fails: /Rows are missing.*data\[\].lines.data/ },
      ],
    ]),
  ),
  ...Object.fromEntries(
    [
      { total: 30 },
      { total_count: 2, next: null },
      { has_more: false, next_cursor: 'a' },
      { name: 'a', next: 'b' },
      { has_more_notes: true },
    ].flatMap((sign) => [
      [`${JSON.stringify(sign)} cuts no list`, { body: invoice(sign), rows: [8, 9] }],
      [`${JSON.stringify(sign)} cuts no rows`, { body: invoice(sign), ...at('data[].lines.data'), rows: [1, 2, 1, 2] }],
    ]),
  ),
  'an annotation says that a list is cut': {
    body: { value: [{ id: 7, tags: [], lines: two, 'lines@odata.nextLink': '/more' }] },
    rows: [7],
    warns: /^[^\n]*list at lines,[^\n]*$/,
  },
  'one thing has a cut list': {
    body: { id: 7, name: 'a', a: 1, b: 2, c: 3, tracks: { items: two, limit: 2, total: 30 } },
    rows: [7],
    warns: /tracks.items/,
  },
  'a cut list within a list within a record': {
    body: [{ id: 7, a: [{ b: { nodes: two, totalCount: 9 } }] }],
    rows: [7],
    warns: /a\[\].b.nodes/,
  },
  'the first of a cut list is not missing': {
    body: invoice({ has_more: true }),
    ...at('data[].lines.data[0]'),
    rows: [1, 1],
  },
  'saved pages are not cut lists': {
    body: [
      { items: two, total_count: 4 },
      { items: two, total_count: 4 },
    ],
    ...at('[].items'),
    rows: [1, 2, 1, 2],
  },
};

const FAILURES = {
  'a last line that is an exception': {
    body: lines(...two, { exception: 'Out of memory' }),
    ...inLines,
    fails: /last line says: Out of memory/,
  },
  'a last line that is an error, under a path': {
    body: lines({ result: two }, { error: { code: 13, message: 'Lost' } }),
    ...at('result'),
    fails: /Lost/,
  },
  'a last record that has an error': { body: lines({ id: 1 }, { id: 2, error: 'Lost' }), ...inLines, rows: [1, 2] },
  'lines that are all errors': {
    body: lines({ error: 'a' }, { error: 'b' }),
    ...inLines,
    query: 'FROM t',
    rows: ['a', 'b'],
  },
  'a log that ends with an error': {
    body: lines({ level: 'info', message: 'Up' }, { level: 'error', message: 'Failed' }),
    ...inLines,
    ...count,
    rows: [2],
  },
  'a job that is not complete': {
    body: { jobComplete: false, jobReference: { jobId: 'j' } },
    fails: /ON 'jobComplete' = false RETRY/,
  },
  'a job without its rows': { body: { jobComplete: false }, ...at('rows'), fails: /not complete/ },
  'a query that is still running': {
    body: { status: 'Running', results: two },
    fails: /ON 'status' = 'Running' RETRY/,
  },
  'a job that is asked for itself': { body: { id: 7, status: 'running', done: false }, rows: [7] },
  'an order that is pending': {
    body: { id: 7, status: 'pending', refunds: [] },
    ...at('refunds'),
    ...count,
    rows: [0],
  },
  'a runtime error in a remark': {
    body: { elements: two, remark: 'runtime error: Query timed out after 26 seconds.' },
    fails: /timed out/,
  },
  'a harmless remark': { body: { elements: two, remark: 'Report any error to us' }, rows: [1, 2] },
  'a GraphQL error that cost a value': {
    body: { data: { a: [{ id: 1 }, { id: null }] }, errors: [{ message: 'Denied', path: ['a', 1, 'id'] }] },
    fails: /Denied/,
  },
  'other errors beside records only warn': {
    body: { data: two, errors: [{ detail: 'One was deleted' }] },
    rows: [1, 2],
    warns: /deleted/,
  },
  'a response that calls itself incomplete': {
    body: { incomplete_results: true, items: two },
    fails: /incomplete_results/,
  },
  'the same, read as one row': {
    body: { incomplete_results: true, items: two },
    ...inLines,
    ...count,
    rows: [1],
    warns: /incomplete_results/,
  },
  "the word error in a record's text": { body: { content: 'Our error page' }, ...count, rows: [1] },
  "the word error in a commit's message": {
    body: { sha: 'a', author: 'b', message: 'Fix an error' },
    ...count,
    rows: [1],
  },
  'the word error in what was searched for': {
    body: { results: [], message: "Nothing matches 'error'" },
    ...count,
    rows: [0],
  },
  'a build that failed': {
    body: { name: 'a', branch: 'b', author: 'c', runner: 'd', status: 'failed', error: 'Lost' },
    ...count,
    rows: [1],
  },
};

export default { ...FINDING, ...CUT_LISTS, ...FAILURES };
