import { setImmediate as tick } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { interrupted, SqlxError } from '../../src/core/error.js';
import { jsonAt, withJsonAt } from '../../src/fetch/json-edit.js';
import { findLink } from '../../src/fetch/response/link-header.js';
import { AUTO, BASE, CASES, OFFSET, PAGE, pages } from './paging-cases.js';
import { allPages, inBody, path } from './paging-support.js';
import { failure } from './support.js';

/** Pages through an API in memory: a list of responses in turn, or a function of the query. `$headers` are a response's headers. */
async function run(pagination, replies, { url = BASE, body, ...options } = {}) {
  const requests = [];
  const send = async (request, signal, consume) => {
    const turn = requests.push(request) - 1;
    await tick();
    const reply = await (Array.isArray(replies) ? replies[turn] : replies(new URL(request.url).searchParams, signal));
    const text = typeof reply === 'string' ? reply : JSON.stringify(reply);
    return consume({ url: request.url, headers: reply.$headers ?? {}, body: [Buffer.from(text)] });
  };
  const request = { url, body: body && { kind: 'text', text: body } };
  const result = await allPages(request, pagination, send, { records: 'data', ...options });
  return { ...result, requests, asked: requests.map((each) => each.url.replace(BASE, '')) };
}

for (const [name, pagination, replies, expected, options] of CASES) {
  test(expected.error ? `${name} is an error` : name, async () => {
    if (expected.error) {
      const error = await failure(run(pagination, replies, options));
      return assert.match(`${error.message} ${error.hint}`, expected.error);
    }
    const result = await run(pagination, replies, options);
    assert.match(result.notices, expected.notices ?? /^$/);
    for (const key of ['rows', 'asked']) if (expected[key]) assert.equal(result[key], expected[key]);
  });
}

const NEXT = `${BASE}?p=2`;
for (const fields of [
  { $headers: { link: `<${NEXT}>; rel="next"` } },
  { next: NEXT },
  { next_url: '?p=2' },
  { nextLink: '/items?p=2' },
  { '@odata.nextLink': NEXT },
  { links: { next: 'items?p=2' } },
  { _links: { next: { href: NEXT } } },
  { paging: { next: NEXT } },
  { info: { next: NEXT } },
]) {
  test(`AUTO follows ${JSON.stringify(fields)}, and a source without PAGINATE is warned of it`, async () => {
    const replies = [{ data: [1], ...fields }, { data: [2] }];
    assert.equal((await run(AUTO, replies)).asked, ['', '?p=2']);
    const { rows, notices } = await run(undefined, replies);
    assert.equal(rows, [1]);
    assert.match(notices, /^warning: This is only the first page.*add PAGINATE AUTO.*PAGINATE OFF$/);
  });
}

test('without PAGINATE, a cursor or a true has_more draws a warning, and their ends do not', async () => {
  const notices = async (fields) => (await run(undefined, [{ data: [1], ...fields }])).notices;
  assert.match(
    await notices({ response_metadata: { next_cursor: 'a' } }),
    'a next cursor at response_metadata.next_cursor',
  );
  assert.match(await notices({ has_more: true }), 'has_more = true');
  const signs = {
    next_max_id: '1_2',
    nextFileName: 'b',
    older_url: '/?b=1',
    list_complete: false,
    totalCnt: 9,
    nhits: 9,
  };
  for (const [key, value] of Object.entries(signs)) assert.match(await notices({ [key]: value }), key);
  for (const fields of [
    { next: null },
    { next: '' },
    { next_cursor: 0 },
    { next: false },
    { has_more: false, next_cursor: 'a' },
    { next_page: 1, total_pages: 1 },
    { next_offset: 1, total: 1 },
    { total: 57, meta: { filtered: 1 } },
    { total: 57, subtotal: 1, page: 1 },
    { $headers: { 'x-total-count': '57', 'x-filtered-count': '1' } },
  ]) {
    assert.is(await notices(fields), '');
  }
  const connection = { data: { issues: { nodes: [1], pageInfo: { hasNextPage: true } } } };
  assert.match(
    (await run(undefined, [connection], { records: 'data.issues.nodes' })).notices,
    'data.issues.pageInfo.hasNextPage = true',
  );
});

test('a cursor goes into a JSON body with every digit, however the response was split', async () => {
  const body = '{"id": 98765432109876543210, "size": 1.10}';
  const sort = '[9007199254740993, "é\\"]", {"a": null}]';
  for (const chunk of [1, 7, 1000]) {
    for (const [from, reply] of [
      ['data[-1].sort', `{"data": [{"sort": [0]}, {"sort": ${sort}}]}`],
      ['meta.after', `{"data": [1], "meta": {"after": ${sort}}}`],
    ]) {
      const pagination = { kind: 'cursor', from: inBody(from), target: inBody('search_after') };
      const { requests } = await run(pagination, [reply, { data: [] }], { body, chunk });
      assert.equal(
        requests.map((request) => request.body.text),
        [body, `${body.slice(0, -1)},"search_after":${sort}}`],
      );
    }
  }
});

test('a number in a body keeps the type that it had, and a body that cannot take it fails unsent', async () => {
  const pagination = { kind: 'page', target: inBody('v.page') };
  const bodies = async (body) =>
    (await run(pagination, pages([1], []), { body })).requests.map((request) => request.body.text);
  assert.equal(await bodies('{"v": {"page": "3"}}'), ['{"v": {"page": "3"}}', '{"v": {"page": "4"}}']);
  assert.equal(await bodies('{}'), ['{"v":{"page":1}}', '{"v":{"page":2}}']);
  for (const body of ['some words', '{"v": 5}', '<v2/>']) assert.is((await failure(bodies(body))).code, 'SQL');
});

for (const [body, place, second] of [
  ['a=b+c&ofs=0&z', 'ofs', 'a=b+c&ofs=1&z'],
  ['a=1', 'ofs', 'a=1&ofs=1'],
  ['<q><s:From> 0 </s:From><!-- <From>7</From> --></q>', 'q.From', '<q><s:From>1</s:From><!-- <From>7</From> --></q>'],
  ['<?xml version="1.0"?><a><b><From/></b></a>', 'From', '<?xml version="1.0"?><a><b><From>1</From></b></a>'],
  ['<a><View max="9>" from=\'0\'/></a>', 'View.@from', '<a><View max="9>" from=\'1\'/></a>'],
  ['<a><b><c>0</c></b></a>', 'a.b.From', '<a><b><c>0</c><From>1</From></b></a>'],
]) {
  test(`an offset goes to ${place} in ${body}`, async () => {
    const { requests } = await run({ kind: 'offset', target: inBody(place) }, pages([1], []), { body });
    assert.is(requests[1].body.text, second);
  });
}

test('a cursor stays text in a form and in XML', async () => {
  const pagination = { kind: 'cursor', from: inBody('next'), target: inBody('c') };
  const second = async (body) =>
    (await run(pagination, [{ data: [1], next: '</c>&x=$&' }, { data: [] }], { body })).requests[1].body.text;
  assert.is(await second('c='), 'c=%3C%2Fc%3E%26x%3D%24%26');
  assert.is(await second('<q><c/></q>'), '<q><c>&#60;/c&#62;&#38;x=$&#38;</c></q>');
});

test('no cursor is sought in the records of a response that is longer than any page', async () => {
  const asked = async (length) => {
    const data = Array.from({ length }, (_, id) => ({ id }));
    return (await run(AUTO, () => ({ data }), { url: `${BASE}?after=` })).asked;
  };
  assert.equal(await asked(9_999).then((all) => all.includes('?after=9997')), true);
  assert.equal(await asked(10_001), ['?after=']);
});

test('a run that has spent its requests is not taken for a wrong guess', async () => {
  const api = (query) => {
    if (query.size > 0) throw new SqlxError('REQUEST_LIMIT', 'Spent');
    return { data: [1, 2], has_more: true };
  };
  assert.is((await failure(run(AUTO, api))).code, 'REQUEST_LIMIT');
});

for (const [json, place, edited] of [
  ['{"a": null}', 'a.b', '{"a": {"b":"$&"}}'],
  ['{"a": {"b": [1, {}]}, "c": "}"} ', 'a.b', '{"a": {"b": "$&"}, "c": "}"} '],
  ['{"x": "a", "\\u0061": 1}', 'a', '{"x": "a", "\\u0061": "$&"}'],
  ['{"a": 1, "a": 2}', 'a', '{"a": 1, "a": "$&"}'],
  ['[{"a": "\\\\"}, { }]', '[-1].a', '[{"a": "\\\\"}, {"a":"$&"}]'],
  ['[1]', '[1]', undefined],
  ['[{}]', 'a', undefined],
]) {
  test(`${place} in ${json}`, () => {
    assert.is(withJsonAt(json, path(place), '"$&"'), edited);
    if (edited) assert.equal(jsonAt(edited, path(place)), { kind: 'string', text: '$&' });
  });
}

for (const [header, target] of [
  ['</1>; rel="prev", </3?a=1,2;3>; rel="next"', '/3?a=1,2;3'],
  ['</2>;REL=Next,</9>;rel=last', '/2'],
  ['</2>; title="a, <b>; rel=next"; rel="last", </3>; rel="first next"', '/3'],
  ['</2>; rel="next"; rel="prev"', '/2'],
  ['</2>; rel="next-archive"', undefined],
  ['nonsense', undefined],
]) {
  test(`the next link of ${header}`, () => assert.is(findLink(header, 'next')?.url, target));
}

test('with a total, pages go in parallel up to the concurrency, and each is asked for once', async () => {
  for (const [pagination, name] of [
    [{ ...PAGE, start: 0, totalPages: path('n') }, 'page'],
    [{ ...OFFSET, total: path('n') }, 'offset'],
  ]) {
    let [open, most] = [0, 0];
    const api = async (query) => {
      const number = Number(query.get(name));
      most = Math.max(most, ++open);
      for (let turn = 0; turn < 5 - (number % 4); turn++) await tick();
      open--;
      return { n: 60, data: [number] };
    };
    const { rows, requests } = await run(pagination, api, { concurrency: 5 });
    assert.equal([rows, requests.length, most], [[...Array(60).keys()], 60, 5]);
  }
});

test('a page that fails is the failure of the source, ends the others, and is no 404', async () => {
  let open = 0;
  const api = (failing) => async (query, signal) => {
    const number = Number(query.get('page'));
    if (number === failing) throw new SqlxError('FETCH', 'gone', { status: 404 });
    if (number < failing) return { n: 50, data: [number] };
    open++;
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
    open--;
    throw interrupted();
  };
  const pagination = { ...PAGE, totalPages: path('n') };
  const error = await failure(run(pagination, api(4)));
  assert.equal([error.message, error.status, open], ['Page 4 failed. gone', undefined, 0]);
  assert.is((await failure(run(pagination, api(1)))).status, 404);
});

test('an abort ends paging', async () => {
  const controller = new AbortController();
  const api = (query) => {
    if (query.get('page') === '3') controller.abort();
    return { data: [query.get('page')] };
  };
  assert.is((await failure(run(PAGE, api, { signal: controller.signal }))).code, 'INTERRUPTED');
});

test('passing 10,000 pages without max_pages is an error', async () => {
  let sent = 0;
  const error = await failure(
    run({ kind: 'link' }, () => ({ data: [++sent], $headers: { link: `<?p=${sent}>; rel=next` } })),
  );
  assert.equal([sent, error.message], [10_000, 'The API has more pages than the limit of 10,000']);
});

test.run();
