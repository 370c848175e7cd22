import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { globalAgent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { EMPTY_NODE, peer, sqlx } from '../support/place.js';
import { race } from '../support/race.js';
import { median, percentile } from '../support/report.js';

const [CLIENTS, SECONDS] = [32, 30];

export default async function server(place, report) {
  report.heading('The server');
  place.env.SQLX_SERVER_TOKEN = 'a-token-for-the-benchmark';
  const [command, ...args] = sqlx('serve', '--port', '0');
  const child = spawn(command, args, { cwd: place.folder, env: place.env, stdio: ['ignore', 'ignore', 'pipe'] });
  try {
    const [address] = /127\.0\.0\.1:\d+/.exec((await once(child.stderr, 'data'))[0]);
    child.stderr.resume();
    const query = `WITH WEB t AS (URL '${place.url}/pages?page=1' JSON_PATH 'data' ON STATUS 200 STOP CACHE '1h') SELECT count(*) AS n FROM t`;
    const connect = { steps: [sqlx('-q', query, '--connect', address)] };
    const [direct, connected] = await race(place, [{ steps: [sqlx('-q', query)] }, connect], { runs: 11 });
    report.ratio('warm --connect, against a direct hit', connected, direct);
    // A person's queries have pauses between them.
    const rested = (side) => ({ ...side, before: () => new Promise((resolve) => setTimeout(resolve, 100)) });
    const withVariable = {
      steps: [sqlx('-q', query.replace(place.url, '${API}'), '--var', `API=${place.url}`, '--connect', address)],
    };
    const sides = [connect, withVariable, { steps: [EMPTY_NODE] }].map(rested);
    const [ours, compiled, empty] = await race(place, sides, { runs: 31, compare: false });
    report.ratio('warm --connect, against an empty Node process', ours, empty, { atMost: 3.2 });
    report.ratio('  with a variable, which the client compiles for', compiled, empty);
    const large = `WITH WEB t AS (URL '${place.url}/cursor/100' JSON_PATH 'data'
      PAGINATE CURSOR (from = 'next', param = 'after') CACHE '1h') SELECT count(*) AS n FROM t`;
    for (const [sql, rows, limits] of [
      [query, 100, { atLeast: 0.135 }],
      [large, 10_000, {}],
    ]) {
      let count = 0;
      const before = bareRate(place, sql.replace('count(*) AS n', '*'));
      const send = async () =>
        (await ask(address, place.env.SQLX_SERVER_TOKEN, `${sql} WHERE id > -${++count}`))[0]?.n === rows;
      const rate = await load(report, child.pid, rows, send);
      // The machine's speed drifts, so the other side runs both before and after.
      const bare = (before + bareRate(place, sql.replace('count(*) AS n', '*'))) / 2;
      report.figure('  against new connections to one DuckDB', rate / bare, '×', limits, `${Math.round(bare)} per s`);
    }
  } finally {
    child.kill();
    await once(child, 'exit');
  }
}

/** Queries a second from a new connection each to one open DuckDB, over the same rows. */
function bareRate({ folder, env }, rows) {
  const run = ([command, ...args]) => execFileSync(command, args, { cwd: folder, env });
  run(sqlx('-q', rows, '-o', 'rows.parquet', '--quiet'));
  return Number(run(peer('connections.cjs', "SELECT count(*) AS n FROM 'rows.parquet' WHERE id > -$N", CLIENTS, 10)));
}

/** Not `fetch`, which would take as much of the cores as the server does. */
async function ask(address, token, query) {
  const headers = { authorization: `Bearer ${token}` };
  const sent = request(`http://${address}/query`, { method: 'POST', headers }).end(JSON.stringify({ query }));
  return json((await once(sent, 'response'))[0]);
}

async function load(report, pid, rows, send) {
  const [latencies, sizes] = [[], []];
  let errors = 0;
  const sampler = setInterval(() => sizes.push(Number(execFileSync('ps', ['-o', 'rss=', '-p', pid])) / 1024), 1000);
  const end = performance.now() + SECONDS * 1000;
  const client = async () => {
    for (let started = performance.now(); started < end; started = performance.now()) {
      if (!(await send().catch(() => false))) errors++;
      latencies.push(performance.now() - started);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  clearInterval(sampler);
  // The server would close them while this process waits for the other side, unheard.
  globalAgent.destroy();
  report.figure(
    `${CLIENTS} clients for ${SECONDS} s, each query different, ${rows} rows`,
    latencies.length / SECONDS,
    'per s',
  );
  report.figure('  errors', errors, '', { atMost: 0 });
  for (const rank of [50, 99]) report.figure(`  p${rank}`, percentile(latencies, rank / 100), 'ms');
  const [middle, last] = [sizes.slice(10, 20), sizes.slice(20)].map(median);
  const detail = `${Math.round(last)} MB against ${Math.round(middle)} MB`;
  report.figure('  memory, the last 10 s against the 10 s before', last / middle, '×', { atMost: 1.1 }, detail);
  return latencies.length / SECONDS;
}
