// An API in memory that pages in one of the supported ways, and may go wrong on one page.
import { SqlxError } from '../../src/core/error.js';
import { allPages, inBody, param, path } from './paging-support.js';

const URL_OF = 'https://api.example/items';
const token = (position) => Buffer.from(`at:${position}>?`).toString('base64');
const position = (text) => Number(/^at:(\d+)>\?$/.exec(Buffer.from(text, 'base64').toString())?.[1]);
const idAt = (index) => `r${(index * 7919) % 10_007}`;

export const recordsOf = (count) => Array.from({ length: count }, (_, n) => ({ id: idAt(n), n }));

/** Each way's usual parameter, its clause, the index that a value of the parameter asks for, and how it points on. */
export const WAYS = {
  link: {
    name: 'at',
    clause: () => ({ kind: 'link' }),
    start: position,
    onward: (_, url) => url && { $headers: { link: `<${url}>; rel="next"` } },
  },
  'next URL': {
    name: 'at',
    clause: () => ({ kind: 'next_url', from: path('links.next') }),
    start: position,
    onward: (_, next = null) => ({ links: { next } }),
  },
  cursor: {
    name: 'cursor',
    clause: (target) => ({ kind: 'cursor', from: inBody('next_cursor'), target }),
    start: position,
    onward: (cursor = null) => ({ next_cursor: cursor }),
  },
  key: {
    name: 'starting_after',
    clause: (target) => ({ kind: 'cursor', from: inBody('data[-1].id'), target }),
    start: (id, { count }) => recordsOf(count).findIndex((record) => record.id === id) + 1 || Number.NaN,
  },
  page: {
    name: 'page',
    clause: (target) => ({ kind: 'page', target }),
    start: (number, { size }) => Math.max(0, number - 1) * size,
  },
  'page from 0': {
    name: 'page',
    clause: (target) => ({ kind: 'page', target, start: 0 }),
    start: (number, { size }) => number * size,
  },
  'offset from 1': {
    name: 'offset',
    clause: (target) => ({ kind: 'offset', target, start: 1 }),
    start: (number) => Math.max(0, number - 1),
  },
  offset: { name: 'offset', clause: (target) => ({ kind: 'offset', target }), start: Number },
};

const refuse = (status) => {
  throw new SqlxError('FETCH', `Refused with ${status}`, { status });
};

/** What each fault makes of a good reply. `at(index)` gives the good reply that starts there. */
export const FAULTS = {
  'a failure under 200': () => ({ success: false, error: 'Store is busy', data: [] }),
  'a failure beside some records': ({ reply }) => ({
    ...reply,
    errors: [{ message: 'Lost' }],
    data: reply.data.slice(1),
  }),
  'a status of error': () => ({ status: 'error', data: null }),
  'text for records': ({ reply }) => ({ ...reply, data: 'Slow down' }),
  'a lone message': () => ({ message: 'Slow down' }),
  'not ready': () => ({ $status: 202 }),
  'a time-out': ({ reply }) => ({ ...reply, timed_out: true, data: [] }),
  'a server error': () => refuse(500),
  'an overlap': ({ at, start, reply }) => (start > 1 ? at(start - 1) : reply),
  'a 404 short of the total': ({ api, reply }) => (api.says === 'total' ? refuse(404) : reply),
  'an empty page short of the total': ({ api, reply }) => (api.says === 'total' ? { ...reply, data: [] } : reply),
  // Pages that count from 0 and have the first again at 1 are no different from pages that count from 1.
  'the first page again': ({ api, at, start, reply }) =>
    api.way === 'page from 0' && start === api.size ? reply : at(0),
};

function answer(api, query) {
  const { way, size, count, says, beyond, strangers, fault, faultyPage, extra } = api;
  const { start: startOf, onward, name: usual } = WAYS[way];
  const name = api.name ?? usual;
  const hasStranger = [...query.keys()].some((key) => key !== name);
  if (hasStranger && strangers === 'refused') refuse(400);
  if (hasStranger && strangers === 'filters') return { ...extra, data: [] };
  const at = (start) => {
    const cursor = start + size < count ? token(start + size) : undefined;
    return {
      ...extra,
      data: recordsOf(count).slice(start, start + size),
      ...onward?.(cursor, cursor && `${URL_OF}?${name}=${encodeURIComponent(cursor)}`),
      ...{ total: { total: count }, flag: { has_more: cursor !== undefined } }[says],
    };
  };
  const start = query.has(name) ? startOf(query.get(name), api) : 0;
  if (Number.isNaN(start)) refuse(400);
  if (start >= count + Number(fault === 'an overlap') && beyond === '404') refuse(404);
  if (start >= count && beyond === 'last' && fault !== 'an overlap' && way.startsWith('page'))
    return at((Math.ceil(count / size) - 1) * size);
  // A record that is added at the front pushes every later numbered page on by one.
  if (fault === 'an overlap' && /^page|^offset/.test(way) && faultyPage > 0 && start >= faultyPage * size)
    return at(start - 1);
  const isFaulty = fault && start < count && Math.floor(start / size) === faultyPage;
  return isFaulty ? FAULTS[fault]({ api, at, start, reply: at(start) }) : at(start);
}

/** Reads the API with PAGINATE AUTO, or with its own clause, and adds how many requests were `sent`. */
export async function readModel(api, { isAuto = true, ...options } = {}) {
  let sent = 0;
  const send = async ({ url }, _, consume) => {
    sent++;
    const { $status: status, $headers: headers = {}, ...body } = answer(api, new URL(url).searchParams);
    return consume({ url, status, headers, body: [Buffer.from(JSON.stringify(body))] });
  };
  const { clause, name } = WAYS[api.way];
  const pagination = isAuto ? { kind: 'auto' } : clause(param(api.name ?? name));
  return { ...(await allPages({ url: URL_OF }, pagination, send, { records: 'data', ...options })), sent };
}
