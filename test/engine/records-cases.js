const two = [{ id: 1 }, { id: 2 }];
const ten = Array.from({ length: 10 }, (_, n) => `r${n}`);
const lines = (...values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const at = (path, more = '') => ({ clauses: `JSON_PATH '${path}' ${more}` });
const count = { query: 'SELECT count(*) FROM t' };
const inLines = { clauses: '' };

const FINDING = {
  'a named thing with a next of its own is one row': {
    body: { id: 7, name: 'a', season: 1, next: '/episodes/8', cast: two },
    rows: [7],
  },
  'a total of bytes is no count': {
    body: { total_size: 90, files: two.map((file) => ({ ...file, size: 45 })) },
    rows: [1, 2],
  },
  'an empty list does not outweigh the fields beside it': {
    body: { kind: 'settings', data: { level: 7, editors: [], listed: true } },
    query: 'SELECT level FROM t',
    rows: [7],
  },
  'an empty list beside echoes of the request is no records': {
    body: { symbol: 'A', range: '1d', prices: [] },
    ...count,
    rows: [0],
  },
  'a list with the noun of an operation is the records': {
    path: '/getFullLineageFromCode',
    body: { author: 'a', rank: 'b', region: 'c', lineageList: two },
    rows: [1, 2],
  },
  'a noun in the URL does not pick a list deep in a thing': {
    path: '/report_reason',
    body: { id: 7, snippet: { label: 'a', otherReasons: two } },
    rows: [7],
  },
  'one of what the URL names is one row, however long its list': {
    path: '/months/2020-01',
    body: { month: { note: 'a', spent: 7, saved: 1, pots: Array(23).fill({ id: 1 }) } },
    query: 'SELECT spent FROM t',
    rows: [7],
  },
  'a long list beside its owner and a filter is the records': {
    body: { project_id: 7, stage: 'live', points: Array.from({ length: 23 }, (_, id) => ({ id })) },
    ...count,
    rows: [23],
  },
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
  'a lone null with a plural name is no records': { body: { meals: null }, ...count, rows: [0] },
  'any other lone null is a value': { body: { bio: null }, ...count, rows: [1] },
  'a list that leaves out its items': { body: { kind: 'store#diskList', id: 'a/disks' }, ...count, rows: [0] },
  'an empty page with a list of words': { body: { schemas: ['a'], totalResults: 0 }, ...count, rows: [0] },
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
  'a list of words does not make a collection of a thing': {
    body: { make: 'a', model: 'b', year: 7, features: ['c'] },
    query: 'SELECT year FROM t',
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
      { total: 30, currency: 'EUR' },
      { total_count: 2, next: null },
      { has_more: false, next_cursor: 'a' },
      { name: 'a', next: 'b' },
      { has_more_notes: true },
    ].flatMap((sign) => [
      [`${JSON.stringify(sign)} cuts no list`, { body: invoice(sign), rows: [8, 9] }],
      [`${JSON.stringify(sign)} cuts no rows`, { body: invoice(sign), ...at('data[].lines.data'), rows: [1, 2, 1, 2] }],
    ]),
  ),
  'a bare total says that a list may be cut': {
    body: [{ id: 7, notes: { items: two, total: 30 } }],
    rows: [7],
    warns: /part of the list at notes.items, as notes.total says/,
  },
  'it only warns if that list is the rows': {
    body: invoice({ total: 30 }),
    ...at('data[].lines.data[]'),
    rows: [1, 2, 1, 2],
    warns: /Rows may be missing/,
  },
  'a count of something else cuts no list': { body: [{ id: 7, likes: { groups: two, count: 30 } }], rows: [7] },
  'a series that calls itself partial': {
    body: { series: [{ name: 'a', values: two, partial: true }] },
    ...at('series[].values[]'),
    rows: [1, 2],
    warns: /Rows may be missing.*partial says/,
  },
  'a total of prices cuts no list': { body: [{ id: 7, cart: { items: [{ price: 30 }], total: 30 } }], rows: [7] },
  'unless it has counted the items of another record': {
    body: [1, 30].map((total) => ({ id: 7, offers: { items: [{ price: 9 }], total } })),
    rows: [7, 7],
    warns: /offers.items/,
  },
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
  'a last line that is tagged as an error': {
    body: lines({ type: 'row', id: 1 }, { type: 'error', message: 'Lost' }),
    ...inLines,
    fails: /ends with: Lost/,
  },
  'a log whose last line is tagged so': {
    body: lines({ type: 'info', message: 'a' }, { type: 'error', message: 'b' }),
    ...inLines,
    ...count,
    rows: [2],
  },
  'results that are not completed': { body: { completed: false, results: two }, fails: /not complete/ },
  'an execution that has not finished': { body: { is_execution_finished: false, rows: two }, fails: /not complete/ },
  'a last line that is an exception': {
    body: lines(...two, { exception: 'Out of memory' }),
    ...inLines,
    fails: /ends with: Out of memory/,
  },
  'a last line that is an error, under a path': {
    body: lines({ result: two }, { error: { code: 13, message: 'Lost' } }),
    ...at('result'),
    fails: /Lost/,
  },
  'a last element that is an error': { body: [...two, { error: 'Lost' }], rows: [1, 2, '-'], warns: /ends with: Lost/ },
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
  'a state inside a status': {
    body: { status: { state: 'PENDING' }, rows: [] },
    fails: /ON 'status.state' = 'PENDING' RETRY/,
  },
  'a state that was asked for': { path: '/tasks?status=running', body: { status: 'running', data: two }, rows: [1, 2] },
  'a refusal beside one field': { body: { message: 'Rate limit exceeded', plan: 'free' }, fails: /Rate limit/ },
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

/** Records whose field `v` has these spellings, and the type and the text that they come to. */
const field = (spellings, rows, notes, clauses = '') => ({
  body: `[${spellings.map((spelling) => `{"v":${spelling}}`)}]`,
  clauses,
  query: `SELECT typeof(v) FROM (FROM t LIMIT 1) UNION ALL SELECT v::VARCHAR FROM t`,
  rows,
  notes,
});
const NULLED = /was read as NULL in v/;
const VALUES = {
  'false among numbers': field([9, false, 84], ['BIGINT', 9, '-', 84], NULLED),
  'false among dates': field(['"2024-01-02"', false], ['DATE', '2024-01-02', '-'], NULLED),
  'false among lists': field([false, '[1]'], ['BIGINT[]', '-', '[1]'], NULLED),
  'an empty text among numbers': field([9, '""', 0.5], ['DOUBLE', '9.0', '-', '0.5'], NULLED),
  'an empty list among objects': field(['{"a":1}', '[ ]', false], ['STRUCT(a BIGINT)', "{'a': 1}", '-', '-'], NULLED),
  'an empty object among texts': field(['"a"', '{}', '""', false], ['VARCHAR', 'a', '-', '', 'false'], NULLED),
  'an empty list among records': { body: '[{"id":1},[],{"id":2}]', rows: [1, '-', 2] },
  'a placeholder inside an object': field(
    ['{"a":1}', '{"a":false}'],
    ['STRUCT(a BIGINT)', "{'a': 1}", "{'a': NULL}"],
    /in v.a/,
  ),
  'COLUMNS keeps a placeholder as text': field([9, false], ['VARCHAR', 9, 'false'], undefined, 'COLUMNS (v VARCHAR)'),
  'COLUMNS of numbers takes one too': field([9, false], ['INTEGER', 9, '-'], NULLED, 'COLUMNS (v INTEGER)'),
  'true is no placeholder': field([9, false, true], ['VARCHAR', 9, 'false', 'true']),
  'false among texts is kept': field(['"a"', false], ['VARCHAR', 'a', 'false']),
  'false among empty lists is kept': field(['[]', false], ['JSON', '[]', 'false']),
  'a tuple keeps its false': field(['[1,false]'], ['VARCHAR[]', '[1, false]']),
  'empty texts alone': field(['""'], ['VARCHAR', '']),
  'NaN and Infinity among numbers': field(
    [1, 'NaN', 'Infinity', '-Infinity'],
    ['DOUBLE', '1.0', 'nan', 'inf', '-inf'],
    /NaN and Infinity/,
  ),
  'NaN among texts': field(['"a"', 'NaN'], ['VARCHAR', 'a', '-'], NULLED),
  'NaN among numbers that a double would change': field(
    ['9007199254740993', 'NaN'],
    ['VARCHAR', '9007199254740993', 'NaN'],
  ),
  'NaN as a record': { body: '[NaN,1]', query: 'FROM t', rows: ['NaN', 1] },
  'NaN in the envelope': { body: '{"max_score":NaN,"hits":[{"id":1}]}', rows: [1] },
  'a word that is not NaN': { body: '[{"id":Nan}]', fails: /malformed/ },
};

const QUOTED = /A string held a JSON document/;
const IN_STRINGS = {
  'a response that is a string': {
    body: JSON.stringify(JSON.stringify({ items: two }, null, 1)),
    rows: [1, 2],
    notes: QUOTED,
  },
  'a string in an envelope': {
    body: { d: JSON.stringify({ Table: two }) },
    rows: [1, 2],
    notes: /JSON_PATH 'd.Table'/,
  },
  'a string beside a status': { body: { statusCode: 200, body: JSON.stringify(two) }, rows: [1, 2], notes: QUOTED },
  'an empty list in a string': { body: { d: '[]' }, ...count, rows: [0] },
  'a large document in a string': {
    body: { d: JSON.stringify(Array.from({ length: 30_001 }, (_, id) => ({ id, text: 'é\n"' }))) },
    clauses: 'JSON_PATH AUTO',
    query: 'SELECT sum(id), max(len(text)) FROM t',
    rows: ['450015000 3'],
  },
  'a path through a string': {
    body: { data: [{ payload: JSON.stringify({ lines: two }) }] },
    ...at('data[].payload.lines'),
    rows: [1, 2],
  },
  ...Object.fromEntries(
    [
      { d: JSON.stringify({ error: 'Bad key' }) },
      { d: { error: 'Bad key' } },
      { GetThingsResult: JSON.stringify({ Error: 'Bad key' }) },
      { statusCode: 500, body: JSON.stringify({ message: 'Bad key' }) },
    ].map((body) => [`an error inside ${JSON.stringify(body)}`, { body, fails: /reports an error.*Bad key/ }]),
  ),
  'an empty page in a string': { body: { d: '{"total":0,"page":1}' }, ...count, rows: [0] },
  'NaN in a string': { body: { d: '[{"id":NaN}]' }, rows: ['NaN'] },
  "a thing's string stays text": { body: { name: 'a', value: '[]' }, query: 'SELECT value FROM t', rows: ['[]'] },
  'a text that only starts as JSON does': { body: { d: '[1] Smith' }, query: 'SELECT d FROM t', rows: ['[1] Smith'] },
};

/** The first row has the names of the columns. */
const shaped = (body, clauses, rows, more) => ({
  body,
  clauses,
  query: `SELECT concat_ws(' ', *COLUMNS(*)) FROM (SELECT alias(COLUMNS(*)) FROM (FROM t LIMIT 1)) UNION ALL SELECT concat_ws(' ', *COLUMNS(*)) FROM (SELECT coalesce(COLUMNS(*)::VARCHAR, '-') FROM t)`,
  rows,
  ...more,
});
const orders = {
  data: [
    { lines: two, id: 8, buyer: { name: 'a' } },
    { id: 9, lines: [] },
    { id: 10, lines: [{ id: 3 }] },
  ],
};
const XML =
  '<orders><order id="8"><buyer><city>Oslo</city></buyer><line><n>1</n></line><line><n>2</n></line></order><order id="9"><line><n>3</n></line></order></orders>';
const SHAPING = {
  FLATTEN: shaped([{ a: { b: { c: 1 }, l: [{ x: 1 }] }, z: 2 }, { a: null }], 'FLATTEN', [
    'a_b_c a_l z',
    "1 [{'x': 1}] 2",
    '- - -',
  ]),
  'FLATTEN leaves a name to its own field': shaped([{ a: { id: 1 }, A_ID: 2 }], 'FLATTEN', ['a_id_1 A_ID', '1 2'], {
    notes: /a.id to a_id_1/,
  }),
  'FLATTEN with odd names': shaped([{ "a'": { 'b"': 1 } }], 'FLATTEN', ['a\'_b"', '1']),
  'FLATTEN with COLUMNS': shaped('[{"a":{"v":1.10},"b":{"c":1}}]', 'FLATTEN COLUMNS (a_v VARCHAR, b STRUCT(c INT))', [
    'a_v b',
    "1.10 {'c': 1}",
  ]),
  'FLATTEN makes NULLs that fit any use, and dates': {
    body: [{ a: { n: null, day: '13/02/2024' }, b: 1 }],
    clauses: "FORMAT AUTO (dateformat = '%d/%m/%Y') FLATTEN",
    query: 'SELECT a_n + 1, month(a_day) FROM t',
    rows: ['- 2'],
  },
  'FLATTEN of XML': { body: XML, clauses: 'FLATTEN', query: 'SELECT id, buyer_city FROM t', rows: ['8 Oslo', '9 -'] },
  parent: shaped(orders, "JSON_PATH 'data[].lines[]' (parent = 'id')", ['parent_id id', '8 1', '8 2', '10 3']),
  'a list of parent fields': shaped(orders, "JSON_PATH 'data[].lines' (parent = ['id', 'buyer.name'])", [
    'parent_id parent_buyer_name id',
    '8 a 1',
    '8 a 2',
    '10 - 3',
  ]),
  'parent with FLATTEN': shaped(orders, "JSON_PATH 'data[0].lines' (parent = 'buyer') FLATTEN", [
    'parent_buyer_name id',
    'a 1',
    'a 2',
  ]),
  'parent with a filter': shaped(orders, "JSON_PATH 'data[?(@.id > 8)].lines[?(@.id > 1)]' (parent = 'id')", [
    'parent_id id',
    '10 3',
  ]),
  'the parent of values': shaped({ id: 7, tags: ['a', 'b'] }, "JSON_PATH 'tags' (parent = 'id')", [
    'parent_id value',
    '7 a',
    '7 b',
  ]),
  'the parent in a node': shaped(
    { edges: [{ node: { id: 7, l: { nodes: two } } }] },
    "JSON_PATH 'edges[].node.l.nodes' (parent = 'id')",
    ['parent_id id', '7 1', '7 2'],
  ),
  'a parent field on the way to the list': shaped(
    { edges: [{ node: { id: 7, l: [{ n: 1 }] } }] },
    "JSON_PATH 'edges[].node.l' (parent = 'node.id')",
    ['parent_node_id n', '7 1'],
  ),
  'the nearest parent': shaped(
    [{ id: 7, a: [{ b: [{ n: 1 }] }, { id: 8, b: [{ n: 2 }] }] }],
    "JSON_PATH '[].a[].b[]' (parent = 'id')",
    ['parent_id n', '- 1', '8 2'],
  ),
  'parents on lines': shaped(lines(...orders.data), "JSON_PATH 'lines' (parent = 'id')", [
    'parent_id id',
    '8 1',
    '8 2',
    '10 3',
  ]),
  "a record's own parent_id is kept": shaped(
    [{ id: 7, r: [{ n: 1 }, { parent_id: 5 }] }],
    "JSON_PATH '[].r' (parent = 'id')",
    ['parent_id_1 n parent_id', '7 1 -', '7 - 5'],
  ),
  'a parent field that is misspelt': shaped(
    orders,
    "JSON_PATH 'data[2].lines' (parent = 'di')",
    ['parent_di id', '- 3'],
    { warns: /No parent.*'di'/ },
  ),
  'no parent at all': { body: { id: 7 }, ...at('$', "(parent = 'id')"), fails: /no parent/ },
  'parent in XML': shaped(XML, "JSON_PATH 'orders.order.line' (parent = 'id')", ['parent_id n', '8 1', '8 2', '9 3']),
};

const empty = (query, rows = []) => ({ body: { data: [] }, query, rows });
const typeIn = (table) => `SELECT column_type FROM (DESCRIBE ${table})`;
const nulls = (query, rows) => ({ body: [{ a: 1, n: null }], query, rows });
const EMPTY = {
  'an empty URL has any column': empty("SELECT name, t.buyer.city, year(day) FROM WEB '$URL' t ORDER BY z"),
  'two empty URLs are joined': empty("SELECT a.x, b.y FROM WEB '$URL' a JOIN WEB '$URL' b USING (id)"),
  'an empty URL is inserted': empty(
    "CREATE TABLE x (a INT, b TEXT, c DATE); INSERT INTO x FROM WEB '$URL'; INSERT INTO x BY NAME FROM WEB '$URL'; FROM x",
  ),
  'an empty URL is in a union': empty("SELECT 1, 2, 3 UNION ALL FROM WEB '$URL'", ['1 2 3']),
  'the columns of an empty URL are written as text': empty(
    `CREATE TABLE x AS SELECT a FROM WEB '$URL'; ${typeIn('x')}`,
    ['VARCHAR'],
  ),
  'NULLs are text in a table': nulls(`CREATE TABLE x AS FROM WEB '$URL'; ${typeIn('x')}`, ['BIGINT', 'VARCHAR']),
  'NULLs that are used as numbers stay numbers': nulls(
    `CREATE TABLE x AS (WITH WEB t AS (URL '$URL'), u AS (FROM t) SELECT n, coalesce(n, 0), n::INT FROM u); ${typeIn('x')}`,
    ['VARCHAR', 'INTEGER', 'INTEGER'],
  ),
};

export default { ...FINDING, ...CUT_LISTS, ...FAILURES, ...VALUES, ...IN_STRINGS, ...SHAPING, ...EMPTY };
