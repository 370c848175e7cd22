import { SqlxError } from '../../src/core/error.js';
import { inBody, param, path } from './paging-support.js';

export const BASE = 'https://api.example/items';
export const PAGE = { kind: 'page', target: param('page') };
export const OFFSET = { kind: 'offset', target: param('offset') };
const CURSOR = { kind: 'cursor', from: inBody('cursor'), target: param('after') };
export const AUTO = { kind: 'auto' };
const more = { hasMore: path('more') };

export const pages = (...lists) => lists.map((data) => ({ data }));
const withAll = (fields, replies) => replies.map((reply) => ({ ...reply, ...fields }));

const ids = (from, to) => Array.from({ length: to - from }, (_, n) => ({ id: from + n }));
const withIds = (...lists) => pages(...lists.map((list) => list.map((id) => ({ id }))));
const ROUND = { notices: /^warning: This may be only the first page/ };
const DATED = { 'last-modified': 'Wed, 21 Oct 2015 07:28:00 GMT' };

/** An API that keeps the place of its one scroll, and starts it anew for a request without the cursor. */
function scroll() {
  let start = 0;
  return (query) => {
    start = query.has('scroll_id') ? start + 10 : 0;
    return { data: ids(Math.min(start, 85), Math.min(start + 10, 85)), scroll_id: 'a' };
  };
}

/** A name, the clause, the responses, what is expected, and the request's options. */
export const CASES = [
  [
    'a round length is in doubt when every trial is refused',
    AUTO,
    (query) => (query.size > 0 ? { error: 'Unknown parameter' } : { data: ids(0, 20).map(({ id }) => id) }),
    ROUND,
  ],
  [
    'an offset that counts pages, at a server that refuses other names',
    AUTO,
    (query) =>
      [...query.keys()].some((name) => name !== 'offset')
        ? { error: 'Unknown parameter' }
        : {
            total: 25,
            data: ids(0, 25)
              .slice(query.get('offset') * 10)
              .slice(0, 10),
          },
    { rows: ids(0, 25) },
  ],
  ['a next day is no next page', AUTO, () => ({ data: [1, 2], next: '2024-01-02' }), { rows: [1, 2] }],
  [
    'two records that change places at an edge draw a warning',
    PAGE,
    withIds([1, 2, 3], [3, 5, 6], [1, 2, 4], []),
    { notices: /warning: Records changed places between pages 1 and 2/ },
  ],
  [
    'a record that a new one pushes over an edge does not',
    PAGE,
    withIds([1, 2, 3], [3, 4, 5], [0, 1, 2], []),
    { rows: ids(1, 6), notices: /^note: [^\n]*kept once$/ },
  ],
  [
    'a record that comes again with other content draws a warning',
    PAGE,
    pages(ids(0, 3), [{ id: 2, views: 1 }, ...ids(3, 5)], []),
    { notices: /^warning: The pages overlap/ },
  ],
  ...['continuation_token', 'resumeToken'].map((name) => [
    `a last page with a cursor at ${name} is told`,
    CURSOR,
    [
      { data: [1], cursor: 'a' },
      { data: [2], [name]: 'b' },
    ],
    { notices: new RegExp(`^warning: .*points on at ${name}`) },
  ]),
  ['a scroll is not reset by a trial of larger pages', AUTO, scroll(), { rows: ids(0, 85) }],
  [
    'max_pages gives whole pages of an offset',
    { ...AUTO, maxPages: 2 },
    (query) => ({ total: 99, data: ids(Number(query.get('offset')), Number(query.get('offset')) + 10) }),
    { rows: ids(0, 20), notices: /^note: Stopped/ },
  ],
  [
    'a page that links only back is the last',
    undefined,
    [{ data: [1], total: 25, $headers: { link: '<?page=2>; rel="prev"' } }],
    { rows: [1] },
    { url: `${BASE}?page=3` },
  ],
  ['a round number of records with keys may be a page', AUTO, () => ({ data: ids(0, 20) }), ROUND],
  [
    'a few without keys, in an envelope that says nothing, are whole',
    AUTO,
    () => ({ data: ids(0, 20).map(({ id }) => ({ price: id })) }),
    {},
  ],
  [
    'a proxy does not make a download',
    AUTO,
    () => ({ data: ids(0, 20), $headers: { 'accept-ranges': 'bytes', via: '1.1 a' } }),
    ROUND,
  ],
  [
    'nor does a date on a thousand streamed rows',
    AUTO,
    () => ({ data: ids(0, 1000), $headers: DATED }),
    ROUND,
    { url: `${BASE}.json` },
  ],
  [
    'a JSON file that is attached gets no trials',
    AUTO,
    () => ({
      data: ids(0, 100),
      $headers: { 'content-type': 'application/json', 'content-disposition': 'attachment; filename=a.json' },
    }),
    { asked: [''] },
  ],
  [
    'a size that the API ignores does not hide a full page',
    AUTO,
    (query) => ({
      data: ids(0, 33)
        .slice((query.get('page') ?? 1) * 25 - 25)
        .slice(0, 25),
    }),
    { rows: ids(0, 33) },
    { url: `${BASE}?limit=5` },
  ],
  [
    'two pages that count from 0, at an API that refuses a third',
    AUTO,
    (query) =>
      query.get('page') > 1
        ? Promise.reject(new SqlxError('FETCH', 'No such page', { status: 400 }))
        : {
            data: ids(0, 13)
              .slice(query.get('page') * 10)
              .slice(0, 10),
          },
    { rows: ids(0, 13) },
  ],
  [
    'a first page that may be capped is not taken for the whole under max_pages',
    { ...AUTO, maxPages: 1 },
    [{ data: ids(0, 50) }],
    { notices: /^note: Stopped after 1 page/ },
    { url: `${BASE}?limit=100` },
  ],
  [
    'a first page that has the whole total is not doubled by the pages that it links to',
    AUTO,
    [
      { total: 7, data: ids(0, 7), next: '?page=2' },
      { total: 7, data: ids(3, 6), next: '?page=3' },
    ],
    { rows: ids(0, 7) },
  ],
  [
    'records that the API hides are no cap',
    PAGE,
    (query) => ({
      data: ids(0, 25)
        .slice((query.get('page') - 1) * query.get('limit'), query.get('page') * query.get('limit'))
        .filter(({ id }) => id % 7 !== 3),
    }),
    {
      asked: [1, 2]
        .map((n) => `?limit=10&page=${n}`)
        .concat('?limit=1&page=10', '?limit=10&page=3', '?limit=10&page=4'),
    },
    { url: `${BASE}?limit=10` },
  ],
  [
    'a page that may be capped, and then comes again, is in doubt',
    PAGE,
    () => ({ data: ids(0, 50) }),
    { notices: /^warning: .*may cap its pages/ },
    { url: `${BASE}?limit=100` },
  ],
  ...[{ filtered: 3 }, { matched: 3 }, { filter_count: 3 }, { numFound: 3 }].map((count) => [
    `${Object.keys(count)} counts the matches, beside a total of all`,
    AUTO,
    [{ total: 500, ...count, data: [1, 2, 3] }],
    { asked: [''] },
  ]),
  ...[{ filtered: 0 }, { unfiltered: 3 }, { count: 3 }].map((count) => [
    `${JSON.stringify(count)} does not`,
    undefined,
    [{ total: 500, ...count, data: [1, 2, 3] }],
    { notices: /total of 500/ },
  ]),
  [
    'more matches than rows',
    undefined,
    [{ total: 500, filtered: 7, data: [1] }],
    { notices: /7 rows in the field filtered/ },
  ],
  ...[AUTO, undefined].map((clause) => [
    `$top limits the whole result ${clause ? 'under' : 'without'} AUTO`,
    clause,
    [{ '@odata.count': 500, data: ids(0, 10) }],
    { rows: ids(0, 10) },
    { url: `${BASE}?$top=10` },
  ]),
  [
    'links that end at $top are not short of the total',
    AUTO,
    [
      { '@odata.count': 500, data: ids(0, 6), '@odata.nextLink': '?$top=4&$skip=6' },
      { '@odata.count': 500, data: ids(6, 10) },
    ],
    { rows: ids(0, 10) },
    { url: `${BASE}?$top=10` },
  ],
  [
    'a server that links on past $top is followed',
    AUTO,
    [{ data: ids(0, 2), '@odata.nextLink': '?$top=2&$skiptoken=a' }, { data: ids(2, 3) }],
    { rows: ids(0, 3) },
    { url: `${BASE}?$top=2` },
  ],
  ...['/top/10', '?days=10', '?ids=0,1,2,3,4,5,6,7,8,9'].map((asked) => [
    `a round length that ${asked} accounts for is whole`,
    AUTO,
    () => ({ data: ids(0, 10) }),
    {},
    { url: BASE + asked },
  ]),
  [
    'a round page that is linked as the first and the last is whole',
    AUTO,
    [{ data: ids(0, 20), $headers: { link: '<?p=1>; rel="first", <?p=1>; rel="last"' } }],
    { asked: [''] },
  ],
  ['a short page is not the end', PAGE, pages([1, 2], [3], [4, 5], []), { rows: [1, 2, 3, 4, 5] }],
  [
    'the first number is the one in the URL, and the rest is left as spelt',
    PAGE,
    pages([1], []),
    { asked: ['?a=b+c,d&page=4&z', '?a=b+c,d&page=5&z'] },
    { url: `${BASE}?a=b+c,d&page=4&z` },
  ],
  [
    'pages that count from 0 end before their total',
    { ...PAGE, start: 0, totalPages: path('n') },
    withAll({ n: '2' }, pages([1], [2])),
    { asked: ['?page=0', '?page=1'] },
  ],
  [
    'an empty page before the total is not the end',
    { ...PAGE, totalPages: path('n') },
    withAll({ n: 3 }, pages([1], [], [2])),
    { rows: [1, 2] },
  ],
  [
    'pages short of their total draw a warning',
    { ...PAGE, totalPages: path('n') },
    withAll({ n: 3 }, pages([1], [], [])),
    { notices: /^warning: .*3 pages, but had no rows after page 1/ },
  ],
  [
    'a total that is far too large is given up',
    { ...PAGE, totalPages: path('n') },
    (query) => ({ n: 9000, data: query.get('page') === '1' ? [1] : [] }),
    { notices: /^warning: .*9,000 pages/ },
  ],
  ['no results are no cause for a warning', { ...PAGE, totalPages: path('n') }, [{ n: 1, data: [] }], { rows: [] }],
  [
    'a total that grows is followed',
    { ...PAGE, totalPages: path('n') },
    [
      { n: 2, data: [1] },
      { n: 3, data: [2] },
      { n: 0, data: [3] },
    ],
    { rows: [1, 2, 3] },
  ],
  [
    'a total that is not there draws a note',
    { ...PAGE, totalPages: path('n') },
    pages([1], []),
    { rows: [1], notices: /^note: .*no number at n/ },
  ],
  [
    'has_more carries on past an empty page, and ends it',
    { ...PAGE, ...more },
    [
      { data: [], more: true },
      { data: [1], more: 'false' },
    ],
    { rows: [1] },
  ],
  ['the same page for two numbers', PAGE, pages([1], [1]), { error: /same page for page 1 and page 2/ }],
  ['the last page again is the end', PAGE, pages([1], [2], [2]), { rows: [1, 2] }],
  [
    'a total past the limit',
    { ...PAGE, totalPages: path('n') },
    [{ n: 10_001, data: [1] }],
    { error: /10,001 pages, more than the limit of 10,000/ },
  ],
  [
    'max_pages ends it with a note, and nothing is fetched past it',
    { ...PAGE, totalPages: path('n'), maxPages: 3 },
    withAll({ n: 20_000 }, pages([1], [2], [3])),
    { asked: ['?page=1', '?page=2', '?page=3'], notices: /^note: Stopped after 3 pages/ },
  ],
  [
    'max_pages that is not passed says nothing',
    { ...CURSOR, maxPages: 1 },
    [{ data: [1], cursor: null }],
    { rows: [1] },
  ],
  [
    'an offset is the count of rows received',
    OFFSET,
    pages([1, 2], [3], []),
    { asked: ['?offset=0', '?offset=2', '?offset=3'] },
  ],
  [
    'rows short of their total draw a warning',
    { ...OFFSET, total: path('n') },
    withAll({ n: 3 }, pages([1, 2], [])),
    { notices: /^warning: .*total of 3 rows, but its pages ended at 2/ },
  ],
  [
    'a false has_more short of the total draws a warning',
    { ...OFFSET, ...more, total: path('n') },
    [{ data: [1], n: 3, more: false }],
    { notices: /^warning/ },
  ],
  [
    'a total that the rows pass is not believed',
    { ...OFFSET, total: path('n') },
    withAll({ n: 1 }, pages([1, 2], [3], [])),
    { rows: [1, 2, 3] },
  ],
  [
    'an offset that counts from 1 keeps the last row',
    { ...OFFSET, total: path('n') },
    (query) => ({ n: 3, data: [0, 1, 2, 3].slice(query.get('offset')).slice(0, 2) }),
    { rows: [1, 2, 3] },
    { url: `${BASE}?offset=1` },
  ],
  ['an offset that is ignored', OFFSET, pages([1], [1]), { error: /same page for offset 0 and offset 1/ }],
  [
    'an empty page that promises more, at an offset',
    { ...OFFSET, ...more },
    [{ data: [], more: true }],
    { error: /is empty, but says that there is more/ },
  ],
  [
    'an empty page with a new cursor is not the end',
    CURSOR,
    [
      { data: [], cursor: 'a+b=&' },
      { data: [1], cursor: 0 },
      { data: [2], cursor: '' },
    ],
    { asked: ['', '?after=a%2Bb%3D%26', '?after=0'] },
  ],
  ['a cursor that repeats on an empty page ends it', CURSOR, withAll({ cursor: 'a' }, pages([1], [])), { rows: [1] }],
  [
    'a cursor that repeats with rows',
    CURSOR,
    [
      { data: [1], cursor: 'a' },
      { data: [2], cursor: 'b' },
      { data: [3], cursor: 'a' },
    ],
    { error: /loop: page 4 is a repeat/ },
  ],
  [
    'a true has_more with no cursor',
    { ...CURSOR, ...more },
    [{ data: [1], more: true }],
    { error: /says that there is more, but has no cursor/ },
  ],
  [
    'a slip in the path of the cursor draws a warning',
    CURSOR,
    [{ data: [1], next_cursor: 'a' }],
    { notices: /^warning: .*no cursor at cursor, though it has a next cursor at next_cursor/ },
  ],
  ['a cursor that was never there draws a note', CURSOR, pages([1]), { notices: /^note: .*only page/ }],
  [
    'a key keeps every digit',
    { ...CURSOR, from: inBody('data[-1].id') },
    ['{"data": [{"id": 1}, {"id": 12345678901234567891}]}', { data: [] }],
    { asked: ['', '?after=12345678901234567891'] },
  ],
  [
    'a last record with no key draws a warning',
    { ...CURSOR, from: inBody('data[-1].id') },
    pages([{ id: 1 }], [{}]),
    { notices: /^warning: Paging ended at page 2/ },
  ],
  [
    'a cursor in a header',
    { ...CURSOR, from: { kind: 'header', name: 'X-Next' } },
    [{ data: [1], $headers: { 'x-next': 'b' } }, { data: [2] }],
    { asked: ['', '?after=b'] },
  ],
  ['a cursor that holds the records', { ...CURSOR, from: inBody('data') }, pages([1]), { error: /holds the records/ }],
  [
    'a next URL is resolved against the last, without the parameters',
    { kind: 'next_url', from: path('to') },
    [
      { data: [1], to: 'items/2/?p=1' },
      { data: [2], to: 'more' },
      { data: [3], to: null },
    ],
    { asked: ['?a=1', '/2/?p=1', '/2/more'] },
    { url: `${BASE}?a=1` },
  ],
  [
    'a next URL that is an object',
    { kind: 'next_url', from: path('to') },
    [{ data: [1], to: { href: '/' } }],
    { error: /a JSON object, and not a URL/ },
  ],
  ['a link to itself', AUTO, () => ({ data: [1], next: `${BASE}#again` }), { error: /loop/ }],
  ['a link to a file', AUTO, [{ data: [1], next: 'file:///nowhere.json' }], { error: /file: URL/ }],
  [
    'a link down to plain HTTP elsewhere',
    AUTO,
    [{ data: [1], next: 'http://other.example/' }],
    { error: /from HTTPS to plain HTTP/ },
  ],
  [
    "a link to the host's own plain HTTP is taken over HTTPS",
    AUTO,
    [
      { data: [1], next: 'http://api.example/items?p=2' },
      { data: [2], next: null },
    ],
    { asked: ['', '?p=2'] },
  ],
  [
    'userinfo goes on only within its origin',
    AUTO,
    [{ data: [1], next: `${BASE}/2` }, { data: [2], next: '//other.example/3' }, { data: [] }],
    { asked: ['https://me:pw@api.example/items', 'https://me:pw@api.example/items/2', 'https://other.example/3'] },
    { url: 'https://me:pw@api.example/items' },
  ],
  [
    'AUTO with a cursor',
    AUTO,
    (query) => (query.get('cursor') === '/w8+abc==' ? { data: [2] } : { data: [1], next: '/w8+abc==' }),
    { rows: [1, 2] },
  ],
  [
    'AUTO with only has_more',
    AUTO,
    () => ({ data: [1], has_more: true }),
    { notices: /^warning: .*has_more = true.*found no way/ },
  ],
  [
    'LINK where the link is in the body',
    { kind: 'link' },
    [{ data: [1], next: '/2' }],
    { notices: /^warning: .*Try PAGINATE AUTO/ },
  ],
];
