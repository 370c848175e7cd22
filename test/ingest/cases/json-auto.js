const two = [{ id: 1 }, { id: 2 }];
const side = [{ type: 'owner' }, { type: 'owner' }, { type: 'owner' }];
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** Each is a response, the clause that AUTO should come to, and optionally the URL's path. `?` marks a warning of doubt. */
export const FINDINGS = [
  [{ renamed: [{ from: 'a' }], pages: { 12: { title: 'a' }, 15: { title: 'b' } } }, "'renamed'?"],
  [{ actions: [{ a: 1 }, { a: 2 }], entities: [{ b: 1 }] }, "'entities'"],
  [{ collection: { items: [{ a: 1 }], template: { data: [{ b: 1 }, { b: 2 }] } } }, "'collection.items'"],
  [{ members: two, list_id: 'a', total_items: 57 }, "'members'"],
  [{ members: two, list_id: 'a', total_items: 2 }, "'members'"],
  [{ id: 1, name: 'a', members: many(10, (id) => ({ id })), total_count: 57 }, "'members'"],
  [{ cart_id: 'a', items: two, total_items: 5 }, "'$'"],
  [{ order_id: 'a', customer: 'b', products: two, total_items: 5 }, "'$'"],
  [{ summary: 'a', updated: 'b', accessRole: 'c', nextSyncToken: 'd', items: two }, "'items'"],
  [{ user_id: 'a', events: many(20, (id) => ({ id })) }, "'events'"],
  [
    { id: 1, code: 'a', name: 'b', unit: 'c', source: 'd', owner: 'e', columns: ['a'], data: [[1]] },
    "'data' (names = 'columns')",
  ],
  [{ things: two, others: [], page: 0 }, "'things'"],
  [two, "'$'"],
  [[1, 2], "'$'"],
  [{ orders: two }, "'orders'"],
  [{ data: two, included: side, links: { self: '/' } }, "'data'"],
  [{ facets: side, things: two, errors: [{ message: 'x' }] }, "'things'"],
  [{ success: true, errors: [], messages: [{ code: 1 }], result: two }, "'result'"],
  [{ ok: true, messages: two, has_more: false }, "'messages'"],
  [{ errors: two }, "'errors'", '/v1/errors'],
  [{ links: [{ rel: 'self', href: '/' }], content: two, page: { size: 2 } }, "'content'"],
  [{ _embedded: { people: two }, _links: { curies: side }, page: { size: 2 } }, "'_embedded.people'"],
  [{ responseHeader: { status: 0, QTime: 1 }, response: { numFound: 9, docs: two } }, "'response.docs'"],
  [{ status: 'ok', 'message-type': 'work-list', message: { 'total-results': 9, items: two } }, "'message.items'"],
  [
    { batchcomplete: '', continue: { sroffset: 2 }, query: { searchinfo: { totalhits: 9 }, search: two } },
    "'query.search'",
  ],
  [{ '@odata.context': 'x', value: two }, "'value'"],
  [{ d: { results: two, __next: 'x' } }, "'d.results'"],
  [{ jsonrpc: '2.0', id: 1, result: two }, "'result'"],
  [{ type: 'FeatureCollection', name: 'parks', crs: { type: 'name' }, bbox: [1, 2], features: two }, "'features'"],
  [{ title: 'Catalog', catalogVersion: '1', dateReleased: 'x', count: 2, flaws: two }, "'flaws'"],
  [{ sha: 'a1', url: '/', tree: two, truncated: false }, "'tree'"],
  [{ ticker: 'A', queryCount: 2, adjusted: true, results: two, request_id: 'x' }, "'results'"],
  [{ count: 2, stores: side, orders: two }, "'orders'"],
  [{ users: side, tickets: two }, "'tickets'", '/api/tickets.json'],
  [{ order_id: 7, lines: two }, "'lines'", '/orders/7/lines'],
  [{ users: side, tickets: two }, "'users'?"],
  [
    {
      id: 'f',
      title: 'a',
      author: 'b',
      rights: 'c',
      icon: 'd',
      totalResults: 9,
      startIndex: 1,
      itemsPerPage: 2,
      entry: two,
    },
    "'entry'",
  ],
  [{ class: 'a', placeValues: ['a', 'b'] }, "'placeValues'", '/getPlaceValues'],
  [{ coins: { 'a:b': { n: 1 }, 'a:c': { n: 2 } } }, "'coins' (key = 'key')"],
  [{ ids: [1, 2, 3], next_cursor: 0 }, "'ids'"],
  [[{ page: 1, pages: 1, total: 2 }, two], "'[1]'"],
  [[{ total: 2, items: two }], "'[0].items'"],

  [
    { data: { repo: { name: 'x', issues: { edges: two.map((node) => ({ cursor: 'c', node })) } } } },
    "'data.repo.issues.edges[].node'",
  ],
  [
    { data: { viewer: { login: 'x', repos: { nodes: two, pageInfo: { hasNextPage: false } } } } },
    "'data.viewer.repos.nodes'",
  ],
  [{ edges: two.map((node) => ({ role: 'admin', node })) }, "'edges'"],
  [
    {
      took: 1,
      _shards: { total: 1 },
      hits: { total: { value: 2 }, hits: two.map((_source) => ({ _id: 'a', _source })) },
    },
    "'hits.hits[]._source'",
  ],
  [
    {
      resourceType: 'Bundle',
      id: 'b',
      type: 'searchset',
      link: [{ relation: 'self' }],
      entry: two.map((resource) => ({ fullUrl: '/', resource })),
    },
    "'entry[].resource'",
  ],
  [
    {
      kind: 'Listing',
      data: { after: null, dist: 2, modhash: '', children: two.map((data) => ({ kind: 't3', data })) },
    },
    "'data.children[].data'",
  ],
  [two.map((user) => ({ user })), "'[].user'"],
  [{ data: two.map(({ id }) => ({ type: 'a', id, attributes: { n: 1 } })) }, "'data'"],

  [{ id: 7, total: 2, items: two }, "'$'"],
  [{ id: 7, lines: { data: two, has_more: false } }, "'$'"],
  [{ orderNumber: 'A7', items: two }, "'$'"],
  [{ name: 'Ann', orders: two }, "'$'"],
  [{ customer: 'Ann', date: '2024-01-01', total: 99.5, items: two }, "'$'"],
  [{ id: 1, title: 'Book', pages: 300, authors: many(30, (id) => ({ id })) }, "'$'"],
  [{ city: 'Oslo', tags: ['a', 'b'] }, "'$'"],
  [{ id: 1, tags: ['a', 'b'], colours: ['r', 'g'] }, "'$'"],
  [{ billing: { street: 'a' }, shipping: { street: 'b' } }, "'$'"],
  [{ base: 'EUR', rates: { USD: 1.1, GBP: 0.8 } }, "'$'"],
  [{ title: 'Clip', thumbnails: { small: { w: 1 }, medium: { w: 2 }, large: { w: 3 } } }, "'$'"],
  [{ errors: [{ message: 'x' }] }, "'$'"],
  [{ count: 0 }, "'$'"],
  [[{ id: 1, items: two }], "'$'"],
  [{ data: { id: 7, lines: two }, included: side }, "'data'"],
  [{ status: 'ok', order: { id: 7, lines: two } }, "'order'"],
  [{ order: { id: 7 }, lines: two }, "'lines'"],
  [{ ticket: { id: 7 }, users: two }, "'$'", '/tickets/7.json'],

  [{ id: 7, name: 'a', base: 'b', wind: 1, rain: 2, sun: 3, weather: two }, "'$'", '/weather'],
  [{ name: 'a', status: 'shipped', parcels: many(30, (id) => ({ id })) }, "'$'"],
  [{ id: 7, total: 30, count: 2, items: two }, "'$'"],
  [{ title: 'a', season: 1, aired: 'b', next: '/episodes/8', cast: two }, "'$'"],
  [{ id: 7, total: 5700, items: many(12, (id) => ({ id })) }, "'$'"],
  [{ buyer: 'a', shop: 'b', till: 'c', total: 57, items: two }, "'$'"],
  [{ placed: 'a', lines: two }, "'$'", '/orders/88'],
  [{ kind: 'Map', metadata: { uid: 'a', name: 'b', space: 'c' }, data: { x: 1 } }, "'$'"],
  [{ kind: 'store#zoneList', id: 'a/zones', items: two }, "'items'"],
  [{ success: true, apikey: 'a', requestNumber: 9, items: two }, "'items'"],
  [{ data: { boards: two }, account_id: 7 }, "'data.boards'"],
  [{ name: 'a', tags: ['b', 'c'] }, "'tags'", '/a/tags/list'],
  [{ limits: two, rules: two, symbols: many(30, (id) => ({ id })) }, "'symbols'"],
  [{ bars: { ABC: two, XYZ: two } }, "'bars[][]' (key = 'key')"],
  [{ usage: { rate: [], absolute: { maxTotal: 5 } } }, "'usage'"],
  [{ action: 'a', host: 'b', ticket: 'c', responsedata: { zones: two } }, "'responsedata.zones'"],
  [[{ a: { x: 1 } }], "'[].a'"],
  [{ version: 'a', stats: { count: 5 } }, "'$'"],
  [{ data: { count: 5 } }, "'data'"],

  [{ columns: ['a', 'b'], values: [[1, 2]] }, "'values' (names = 'columns')"],
  [
    {
      data: [[1, 2]],
      meta: {
        view: {
          columns: [
            { id: 5, name: 'a' },
            { id: 6, name: 'b' },
          ],
        },
      },
    },
    "'data' (names = 'meta.view.columns')",
  ],
  [{ id: 'q1', columns: [{ name: 'a' }], data: [[1]], stats: { rows: 1 } }, "'data' (names = 'columns')"],
  [
    { results: [{ statement_id: 0, series: [{ name: 'cpu', columns: ['a'], values: [[1]] }] }] },
    "'results[0].series[0].values' (names = 'results[0].series[0].columns')",
  ],
  [
    [
      ['NAME', 'POP'],
      ['Ohio', '11'],
    ],
    "'$' (header = true)",
  ],
  [
    {
      range: 'A1:B2',
      majorDimension: 'ROWS',
      values: [
        ['name', 'city'],
        ['Ann', 'Oslo'],
      ],
    },
    "'values' (header = true)",
  ],
  [
    [
      ['a', 'b'],
      ['c', 'd'],
    ],
    "'$'?",
  ],
  [
    [
      ['Ann', 1],
      ['Bo', 2],
    ],
    "'$'",
  ],
  [
    [
      ['2024-01-01', '1.5'],
      ['2024-01-02', '1.6'],
    ],
    "'$'",
  ],
  [
    [
      ['Ann', '1'],
      ['Bo', '2'],
    ],
    "'$'",
  ],
  [
    {
      type: 'LineString',
      coordinates: [
        [1, 2],
        [3, 4],
      ],
    },
    "'coordinates'",
  ],
  [
    {
      latitude: 1,
      longitude: 2,
      timezone: 'GMT',
      hourly_units: { time: 'iso', t: 'C' },
      hourly: { time: [1, 2], t: [3, 4] },
    },
    "'hourly' (parallel = true)",
  ],
  [{ latitude: 1, hourly: { time: [1, 2], t: [3, 4] }, daily: { time: [1], t: [3] } }, "'hourly' (parallel = true)?"],
  [{ s: 'ok', t: [1, 2], o: [1, 2], c: [1, 2] }, "'$' (parallel = true)"],
  [{ 17: { n: 1 }, 23: { n: 2 } }, "'$' (key = 'key')"],
  [{ '-Nabc': { n: 1 }, '-Nabd': { n: 2 } }, "'$' (key = 'key')"],
  [{ ann: { n: 1 }, bo: { n: 2 }, cy: { n: 3 } }, "'$' (key = 'key')"],
  [{ amount: 1, base: 'EUR', start_date: 'x', rates: { '2024-01-02': { USD: 1.1 } } }, "'rates' (key = 'key')"],
  [
    { 'Meta Data': { '1. Symbol': 'A' }, 'Time Series (Daily)': { '2024-01-02': { open: '1' } } },
    `'["Time Series (Daily)"]' (key = 'key')`,
  ],
  [{ element_count: 2, objects: { '2024-01-02': two } }, "'objects[][]' (key = 'key')"],
];

/** Each is the pages of a source, its JSON_PATH (AUTO without one), and the table as lines of cells under their names. */
export const TABLES = [
  [
    ['{"rows":[[9007199254740993,"x"],[2],null,[3,"y",true]],"cols":["a","a"]}'],
    { path: 'rows', shape: { names: 'cols' } },
    'a a_1 column2|9007199254740993 x -|2 - -|3 y true',
  ],
  [['{"columns":[{"name":"a"}],"data":[[1]]}', '{"data":[[2]]}'], {}, 'a|1|2'],
  [['{"columns":["a","b"],"data":[[1,2]]}', '{"columns":["b","a"],"data":[[4,3]]}'], {}, 'a b|1 2|3 4'],
  [['[["a","b"],[1,2]]', '[["a","b"],[3,4]]', '[[5,6]]', '[]'], {}, 'a b|1 2|3 4|5 6'],
  [['{"h":{"t":[1,2],"v":[0.5,null]}}', '{"h":{"v":[7],"t":[3]}}', '{"h":{"t":[],"v":[]}}'], {}, 't v|1 0.5|2 -|3 7.0'],
  [
    ['{"t":[1,2],"u":{"t":"s"},"v":[3]}'],
    { path: '$', shape: { kind: 'parallel' } },
    't v|1 3|2 -',
    /differ in length/,
  ],
  [['{"7":{"key":"a"},"8":{},"9":null}'], {}, 'key_1 key|7 a|8 -|9 -'],
  [
    ['{"r":{"x":1},"r":{"2024-01-02":5,"2024-01-03":6}}'],
    { path: 'r', shape: { kind: 'keyed', column: 'day' } },
    'day value|2024-01-02 5|2024-01-03 6',
  ],
  [['{"2024-01-02":[{"a":1},{"a":2}],"2024-01-03":[]}'], {}, 'key a|2024-01-02 1|2024-01-02 2'],
  [['{"orders":[],"total":0}', '{"orders":[{"id":1}]}', '{"orders":[],"stores":[{"id":9}]}'], {}, 'id|1'],
  [
    ['{}', '{"kind":"list","totalItems":0}', '{"nextPageToken":"b"}', '{"data":null}', '{"items":[{"id":1}]}'],
    {},
    'id|1',
  ],
  [['{"id":1,"lines":[]}', '{"lines":[{"n":1}]}'], {}, "id lines|1 []|- [{'n': 1}]"],
  [['{"data":[1]}\n{"data":[2]}'], {}, 'data|[1]|[2]'],
  [['a,b\n1,2\n'], {}, 'a b|1 2'],
  [['{"data":[{"id":9}],"auto":{"id":1}}'], { auto: { key: 'auto' } }, 'id|1'],
  [['{"e":[{"node":{"id":1}}]}', '{"e":[{"node":{"id":2}},{"id":3}]}'], {}, 'id|1|2', /does not reach/],
  [
    ['{"t":[{"columns":["a"],"rows":[[1]]}]}', '{"t":[{"columns":["a"],"rows":[[2]]},{"rows":[[3]]}]}'],
    {},
    'a|1|2',
    /does not reach/,
  ],
  [['{"i":{"id":1,"n":2}}', '{"i":[{"id":3}]}'], { path: 'i[*]' }, 'id n|1 2|3 -'],
  [['{"o":{"id":0,"l":[{"id":1}]}}'], { path: 'o[].l[]' }, 'id|1'],
  [['{"o":[{"l":{"id":1}},{"l":[{"id":2}]}]}'], { path: 'o[].l[]' }, 'id|1|2'],
];
