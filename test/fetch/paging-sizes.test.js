// AUTO asks for larger pages, and the rows stay the same however the API answers that.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SqlxError } from '../../src/core/error.js';
import { holds } from '../support/property.js';
import { allPages, param } from './paging-support.js';

const [URL_OF, USUAL, MOST] = ['https://api.example/items', 25, 200];
const refuse = (status) => {
  throw new SqlxError(status < 500 ? 'FETCH' : 'UNAVAILABLE', `api.example answered ${status} to a GET: No`, {
    status,
  });
};

/** What an API makes of a size: how many records it gives, how many it skips for each page, and whether it points on. */
const ANSWERS = {
  caps: (asked) => ({ size: Math.min(asked, MOST) }),
  'caps, but skips by what was asked': (asked) => ({ size: Math.min(asked, MOST), stride: asked }),
  'caps at an odd size, and skips by what was asked': (asked) => ({ size: Math.min(asked, 192), stride: asked }),
  refuses: (asked) => (asked > MOST ? refuse(400) : { size: asked }),
  'times out': (asked) => (asked > MOST ? refuse(504) : { size: asked }),
  'gives its usual page': (asked) => ({ size: asked > MOST ? USUAL : asked }),
};
const LOW_CAPS = {
  'caps at 30': (asked) => ({ size: Math.min(asked, 30) }),
  'caps at 50, but skips by what was asked': (asked) => ({ size: Math.min(asked, 50), stride: asked }),
  'has a cap that varies': (asked, position) => ({
    size: Math.min(asked, position < 2 ? 50 : 43 - 7 * (position % 2)),
    stride: asked,
  }),
};
const LATE_FAULTS = {
  400: (asked, position) => (position > 2 && asked > 50 ? refuse(400) : { size: Math.min(asked, MOST) }),
  502: (asked, position) => (position > 2 && asked > 50 ? refuse(502) : { size: Math.min(asked, MOST) }),
  cap: (asked, position) => ({ size: Math.min(asked, position === 2 ? 150 : MOST), stride: asked }),
};
const USELESS_ANSWERS = {
  ignores: () => ({ size: USUAL }),
  'skips by its usual size': (asked) => ({ size: Math.min(asked, MOST), stride: USUAL }),
  'limits the whole result': (asked) => ({ size: Math.min(asked, 500), isLast: true }),
  'times out on a later page': (asked, position) => (position > 2 ? refuse(504) : { size: Math.min(asked, MOST) }),
  'refuses a later page': (asked, position) => (position > 2 ? refuse(400) : { size: Math.min(asked, MOST) }),
  'sorts larger pages otherwise': (asked) => ({ size: Math.min(asked, MOST), isReversed: true }),
};

const ALL_ANSWERS = { ...ANSWERS, ...USELESS_ANSWERS, ...LOW_CAPS, ...LATE_FAULTS };

async function read({ way, answer, count, hasTotal, name = 'per_page', isStrict, query = '' }, options, clause) {
  let sent = 0;
  const send = async ({ url }, _, consume) => {
    sent++;
    const given = new URL(url).searchParams;
    const positionName = way === 'link' ? 'page' : way;
    if (isStrict && [...given.keys()].some((key) => key !== name && key !== positionName)) refuse(400);
    const position = Number(given.get(positionName)?.replace('c', '') ?? (positionName === 'page' ? 1 : 0));
    const sized = given.has(name) ? ALL_ANSWERS[answer](Number(given.get(name)), position) : {};
    const { size = USUAL, stride = size, isLast, isReversed } = sized;
    const start = positionName === 'page' ? (position - 1) * stride : position;
    const length = isLast && start > 0 ? -1 : Math.max(0, Math.min(size, count - start));
    if (length < 0) refuse(400);
    const data = Array.from({ length }, (_, index) => ({ id: isReversed ? count - 1 - start - index : start + index }));
    const hasMore = start + stride < count && !isLast;
    given.set('page', position + 1);
    const onward = {
      link: { next: hasMore ? `?${given}` : null },
      cursor: { next_cursor: hasMore ? `c${start + stride}` : null },
    };
    const body = { data, ...onward[way], total: hasTotal ? count : undefined };
    return consume({ url, headers: {}, body: [Buffer.from(JSON.stringify(body))] });
  };
  const result = await allPages({ url: URL_OF + query }, { kind: 'auto', ...clause }, send, {
    records: 'data',
    ...options,
  });
  return {
    ...result,
    sent,
    isWhole: result.rows.length === count && result.rows.every(({ id }, index) => id === index),
  };
}

const WAYS = ['page', 'offset', 'cursor', 'link'];

for (const answer of Object.keys(ANSWERS).filter((name) => !name.includes('odd'))) {
  test(`5,000 records take at most 40 requests from an API that ${answer}, and 27 the next time`, async () => {
    for (const [index, way] of WAYS.entries()) {
      const api = { way, answer, count: 5000, hasTotal: (index + answer.length) % 2 === 0 };
      const first = await read(api);
      const again = await read(api, { known: first.discovered });
      assert.equal([first.isWhole, first.notices, again.isWhole], [true, '', true], way);
      assert.ok(first.sent <= 40 && again.sent <= 27, `${way}: ${first.sent} and ${again.sent} requests`);
    }
  });
}

test('whatever an API makes of a size, the rows and their order stay the same', async () => {
  const apis = fc.record({
    way: fc.constantFrom(...WAYS),
    answer: fc.constantFrom(...Object.keys({ ...ANSWERS, ...USELESS_ANSWERS })),
    count: fc.oneof(fc.integer({ min: 130, max: 700 }), fc.constantFrom(200, 400, 500, 1001)),
    hasTotal: fc.boolean(),
    name: fc.constantFrom('limit', 'per_page', 'maxResults'),
    isStrict: fc.boolean(),
  });
  const property = fc.asyncProperty(apis, fc.integer({ min: 26, max: 450 }), async (api, otherCount) => {
    const first = await read(api);
    const other = await read({ ...api, count: otherCount }, { known: first.discovered });
    assert.equal([first.isWhole, first.notices, other.isWhole, other.notices], [true, '', true, '']);
  });
  await holds(120, property);
});

test("no larger size is asked for beside the user's own, under a small LIMIT, or with max_pages", async () => {
  const api = { way: 'cursor', answer: 'caps', count: 500, hasTotal: true };
  assert.is((await read({ ...api, query: '?per_page=50' })).sent, 10);
  assert.is((await read(api, { rowLimit: 60 })).sent, 3);
  assert.is((await read(api, {}, { maxPages: 10 })).rows.length, 250);
});

test('a capped page is not the whole, though the API finds its end by the size that was asked for', async () => {
  const answer = 'caps at an odd size, and skips by what was asked';
  for (const way of WAYS) assert.ok((await read({ way, answer, count: 700 })).isWhole, way);
});

for (const answer of Object.keys(LOW_CAPS)) {
  test(`the user's own size loses no rows at an API that ${answer}`, async () => {
    for (const way of ['page', 'offset']) {
      for (const count of [30, 50, 70, 80, 333]) {
        for (const clause of [{}, { kind: way, target: param(way) }]) {
          const { isWhole, notices } = await read(
            { way, answer, count, hasTotal: count === 80, query: '?per_page=100' },
            {},
            clause,
          );
          assert.equal([isWhole, notices], [true, ''], `${way}, ${count}, ${clause.kind}`);
        }
      }
    }
  });
}

for (const answer of Object.keys(LATE_FAULTS)) {
  test(`larger pages that meet a ${answer} later on give way to smaller ones`, async () => {
    for (const way of ['page', 'link']) {
      const { isWhole, notices, discovered } = await read({ way, answer, count: 2000 });
      assert.equal([isWhole, notices, discovered.pageSize.value > USUAL], [true, '', true], way);
    }
  });
}

test('an API that takes no size is asked for one only once', async () => {
  const api = { way: 'cursor', answer: 'ignores', count: 500, hasTotal: true };
  const { sent, discovered } = await read(api);
  assert.equal([sent, (await read(api, { known: discovered })).sent], [21, 20]);
});

test.run();
