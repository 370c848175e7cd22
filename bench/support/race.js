import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { closeSync, createReadStream, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PEAK = fileURLToPath(new URL('peak.cjs', import.meta.url));

/**
 * Times whole processes, the sides taking turns. A side is `{ steps, before?, answer? }`: commands run one after another,
 * untimed work ahead of them, and how to read the answer from the file that holds the last one's stdout. A first, untimed
 * round takes peak memory and, unless `compare` is false, checks that all sides give one answer.
 */
export async function race(place, sides, { runs = 7, compare = true } = {}) {
  const [output, peaks] = [join(place.folder, 'stdout'), join(place.folder, 'peaks')];
  const results = [];
  for (const side of sides) {
    rmSync(peaks, { force: true });
    await runSide(place, side, output, { NODE_OPTIONS: `--require ${JSON.stringify(PEAK)}`, BENCH_PEAKS: peaks });
    const peak = Math.round(Math.max(...readFileSync(peaks, 'utf8').trim().split('\n').map(Number)) / 1024);
    results.push({ times: [], peak, answer: await (side.answer ?? digest)(output) });
  }
  if (compare && new Set(results.map(({ answer }) => answer)).size > 1)
    throw new Error(`The sides disagree:\n${results.map(({ answer }) => answer).join('\n')}`);
  for (let round = 0; round < Number(process.env.RUNS ?? runs); round++)
    for (const [index, side] of sides.entries()) results[index].times.push(await runSide(place, side, output));
  return results;
}

async function runSide(place, { steps, before }, output, env) {
  await before?.();
  const descriptor = openSync(output, 'w');
  const started = performance.now();
  try {
    for (const step of steps) await runCommand(place, step, descriptor, env);
  } finally {
    closeSync(descriptor);
  }
  return performance.now() - started;
}

/** Runs a command to its end, and gives its stderr. */
export function runCommand(place, [command, ...args], stdout = 'ignore', env = {}) {
  const child = spawn(command, args, {
    cwd: place.folder,
    env: { ...place.env, ...env },
    stdio: ['ignore', stdout, 'pipe'],
  });
  let said = '';
  child.stderr.on('data', (chunk) => {
    said += chunk;
  });
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code) => (code === 0 ? resolve(said) : reject(new Error(`${args.join(' ')}\n${said}`))));
  });
}

async function digest(path) {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}
