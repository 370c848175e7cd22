import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { folder } from '../support/folder.js';

// Bundled, since compiling the sources again in each of a hundred processes would take most of the time.
const bundle = join(folder(), 'worker.cjs');
const entry = fileURLToPath(new URL('worker.js', import.meta.url));
buildSync({ entryPoints: [entry], outfile: bundle, bundle: true, platform: 'node', logLevel: 'error' });

const running = new Set();
process.on('exit', stopWorkers);

/** Ends the workers that a failed test left running. */
export function stopWorkers() {
  for (const child of running) child.kill('SIGKILL');
}

/** Starts a role of worker.js, after the words of `wrapper`. `done` gives its `result` and `warnings`, or its `signal`. */
export function startWorker(role, options, { wrapper = [], cwd, env } = {}) {
  const [command, ...parameters] = [...wrapper, process.execPath, bundle, JSON.stringify({ role, ...options })];
  const child = spawn(command, parameters, {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['pipe', 'pipe', 2],
    timeout: 120_000,
  });
  running.add(child);
  const lines = createInterface(child.stdout);
  let last;
  lines.on('line', (line) => {
    last = JSON.parse(line);
  });
  const done = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    if (code) throw new Error(`The ${role} worker ended with ${code}`);
    return signal ? { signal } : last;
  });
  return {
    ready: Promise.race([once(lines, 'line'), done]),
    done,
    /** Ends its input, which is its cue. */
    cue() {
      child.stdin.end();
      return done;
    },
    kill() {
      child.kill('SIGKILL');
      return done;
    },
  };
}
