import { parseJsonPath } from '../../src/core/json/json-path.js';
import { formatPagination } from '../../src/fetch/paging/format-clause.js';
import { pages } from '../../src/fetch/paging/pages.js';
import { Reader } from '../../src/ingest/reader.js';
import { linesOf } from '../../src/ingest/spool/lines.js';
import { folder } from '../support/folder.js';

export const path = parseJsonPath;
export const param = (name) => ({ kind: 'param', name });
export const inBody = (text) => ({ kind: 'body', path: path(text) });

const directory = folder();

/**
 * Pages as the engine does, with the real reader, and gives the records at `records` (a top-level key).
 * `send(request, signal, consume)` fetches. The reader gets the body in pieces of `chunk` bytes.
 */
export async function allPages(request, pagination, send, { records, concurrency = 8, chunk = 65_536, ...rest } = {}) {
  const { signal = new AbortController().signal } = rest;
  const recordsPath = records === undefined ? undefined : path(records);
  const reader = new Reader({ format: 'json', path: recordsPath }, { directory, signal, notify: () => {} });
  const read = async ({ body, url, status = 200, headers }, probes) => {
    const bytes = Buffer.concat(await collect(body));
    async function* pieces() {
      for (let at = 0; at < bytes.length; at += chunk) yield bytes.subarray(at, at + chunk);
    }
    const page = await reader.read({ body: pieces(), name: '/', lenient: true }, probes);
    return { page, url, status, headers };
  };
  const steps = await collect(
    pages({ method: 'GET', headers: [], ...request }, pagination, {
      send: (next, probes, own) => send(next, own, (reply) => read(reply, probes)),
      concurrency,
      signal,
      known: rest.known,
      rowLimit: rest.rowLimit,
    }),
  );
  const {
    state: { notices, found },
    discovered,
  } = steps.at(-1);
  const table = steps.slice(steps.findLastIndex(({ page, state }) => page && state.pages === 1));
  return {
    rows: table.flatMap(({ page }) => (page ? Array.from(linesOf(page.stored), (line) => JSON.parse(line)) : [])),
    discovered,
    found: found && formatPagination(found),
    notices: notices
      .filter(({ isFinding }) => !isFinding)
      .map(({ level, message }) => `${level}: ${message}`)
      .join('\n'),
  };
}

export function through(fetcher, home) {
  return (request, signal, consume) => fetcher.send(request, { signal, notify: () => {}, home }, consume);
}

async function collect(body) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  return chunks;
}
