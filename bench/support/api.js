// The benchmarks' API: files from the folder that it is given, and pages and items that each take `?wait=` milliseconds.
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { trades } from './data.js';

const [PAGES, PAGE_ROWS] = [200, 100];
const item = (id) => ({ id, name: `item ${id}`, price: (id % 1000) / 4, tags: ['a', 'b'] });
const items = (first) => Array.from({ length: PAGE_ROWS }, (_, index) => item(first + index));

/** The same hundred trades, from all over a file of that many, as changed just now. */
const amended = (rows) =>
  [...trades(100)].map((trade) => ({
    ...trade,
    id: (trade.id * rows) / 100,
    venue: 'AMENDED',
    executed_at: new Date().toISOString(),
  }));

/** 5,000 records that come 25 a page, or up to 200 if `per_page` asks. `/sent` counts the requests for them. */
let sizedRequests = 0;
function sized(query, hasTotal) {
  sizedRequests++;
  const size = Math.min(Number(query.get('per_page') ?? 25), 200);
  const first = (Number(query.get('page') ?? 1) - 1) * size;
  const data = Array.from({ length: Math.min(size, 5000 - first) }, (_, index) => item(first + index));
  return { total: hasTotal ? 5000 : undefined, data };
}

const server = createServer(async (request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost');
  const [, route, rest] = pathname.split('/');
  if (searchParams.has('since'))
    return void response.end(JSON.stringify({ data: amended(Number(searchParams.get('rows'))) }));
  if (route === 'files') {
    const path = join(process.argv[2], basename(rest));
    const type = rest.endsWith('.csv') ? 'text/csv' : 'application/json';
    response.writeHead(200, { 'content-type': type, 'content-length': statSync(path).size });
    if (request.method === 'HEAD') response.end();
    else createReadStream(path, { highWaterMark: 1 << 20 }).pipe(response);
    return;
  }
  if (searchParams.has('wait')) await sleep(Number(searchParams.get('wait')));
  response.setHeader('content-type', 'application/json');
  if (route === 'sized') return void response.end(JSON.stringify(sized(searchParams, rest === 'total')));
  if (route === 'sent') return void response.end(String(sizedRequests));
  if (route === 'cursor') {
    const after = Number(searchParams.get('after'));
    const next = after + PAGE_ROWS < Number(rest) * PAGE_ROWS ? String(after + PAGE_ROWS) : null;
    response.end(JSON.stringify({ data: items(after), next }));
    return;
  }
  const first = (Number(searchParams.get('page')) - 1) * PAGE_ROWS;
  response.end(JSON.stringify(route === 'pages' ? { pages: PAGES, data: items(first) } : item(Number(rest))));
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('disconnect', () => process.exit());
