import { answer, place } from '../support/engine.js';
import { serve } from '../support/server.js';

export const CLAUSE = "INCREMENTAL (key = 'id', cursor = 'at', param = 'since')";
export const iso = (time) => new Date(time).toISOString();

/** Settings under which a failure is not tried again, and pages are asked for one at a time. */
export const ONE_TRY = { 'own.toml': '[retry]\nmax_retries = 0\n[rate_limiting]\nmax_concurrency = 1\n' };
export const OWN = { configFile: 'own.toml' };

/** A server that gives each of `replies` in turn, and then the last again. Text is sent as it is, and a number is a status. */
export async function scripted(replies, clauses = CLAUSE, here = place()) {
  const server = await serve((_, response) => {
    const reply = replies[Math.min(server.requests.length, replies.length) - 1];
    if (typeof reply === 'number') return answer(response, reply);
    return typeof reply === 'string' ? answer(response, 200, {}, reply) : reply;
  });
  const sql = (select = 'FROM t ORDER BY 1') => `WITH WEB t AS (URL '${server.url}/t' ${clauses} CACHE '1m') ${select}`;
  return {
    here,
    server,
    sql,
    /** Runs the query once the entry has expired. */
    next(select, options) {
      here.wait(61);
      return here.values(sql(select), options);
    },
  };
}

/**
 * An API over `rows`, by id, that pages by offset and gives the rows changed after `since`. `onRequest` runs first, and
 * may give a status to fail with, or a promise to wait for.
 */
export async function shop({ size = 3, order = 'id', isInclusive = false, rank = Date.parse } = {}) {
  const orders = {
    id: (a, b) => a.id - b.id,
    oldest: (a, b) => rank(a.at) - rank(b.at) || a.id - b.id,
    newest: (a, b) => rank(b.at) - rank(a.at) || a.id - b.id,
  };
  const self = { rows: new Map(), onRequest: undefined };
  const server = await serve(async (request, response) => {
    const status = await self.onRequest?.(request);
    if (status) return answer(response, status, {}, '{"error": "no"}');
    const since = request.query.has('since') ? rank(request.query.get('since')) : -Infinity;
    const rows = [...self.rows.values()].filter(({ at }) => rank(at) > since || (isInclusive && rank(at) === since));
    const offset = Number(request.query.get('offset'));
    return { data: rows.sort(orders[order]).slice(offset, offset + size), more: offset + size < rows.length };
  });
  const paging = "JSON_PATH 'data' PAGINATE OFFSET (param = 'offset', has_more = 'more')";
  return Object.assign(self, {
    server,
    put: (row) => void self.rows.set(row.id, row),
    sql: (clauses = CLAUSE, select = 'FROM t ORDER BY id') =>
      `WITH WEB t AS (URL '${server.url}/t' ${paging} ${clauses} CACHE '1m') ${select}`,
    /** A parameter of each request since the last call. */
    asked: (name) => server.requests.splice(0).map(({ query }) => query.get(name)),
  });
}

export const historyOf = ({ home }) => `${home}/.local/share/sqlx/history`;
