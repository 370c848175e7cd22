// Runs each test file in a process of its own, several at a time. Arguments keep only the paths that contain them.
import { spawn } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { bundleForTests } from '../test/support/bundle.js';

const FILE_MILLISECONDS = 600_000;
const filters = process.argv.slice(2);
const files = readdirSync('test', { recursive: true })
  .map((file) => join('test', file))
  .filter((file) => file.endsWith('.test.js') && (filters.length === 0 || filters.some((part) => file.includes(part))))
  // The long ones first, so that none is left to run alone at the end.
  .sort((a, b) => statSync(b).size - statSync(a).size);
const totals = { passed: 0, failed: 0, skipped: 0 };

async function runFile(file) {
  const started = Date.now();
  const child = spawn(process.execPath, ['--enable-source-maps', await bundleForTests(file)], {
    // Node parses extra certificates at every start, and no test needs them.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: FILE_MILLISECONDS,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  const code = await new Promise((resolve) => child.on('close', resolve));
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((label) =>
    Number(new RegExp(`^\\s*${label}:\\s+(\\d+)`, 'm').exec(output)?.[1] ?? 0),
  );
  const ok = code === 0 && total + skipped > 0 && passed === total && !(process.env.CI && skipped > 0);
  totals.passed += passed;
  totals.skipped += skipped;
  totals.failed += ok ? 0 : Math.max(1, total - passed);
  console.log(`${ok ? 'ok  ' : 'FAIL'} ${file} (${passed} in ${((Date.now() - started) / 1000).toFixed(1)} s)`);
  for (const line of ok ? (output.match(/^skipped:.*/gm) ?? []) : [output]) console.log(`     ${line}`);
}

await Promise.all(
  // One more than there are cores, since some files mostly wait.
  Array.from({ length: availableParallelism() + 1 }, async () => {
    while (files.length > 0) {
      const file = files.shift();
      await runFile(file).catch((error) => {
        totals.failed++;
        console.log(`FAIL ${file}\n     ${error.message}`);
      });
    }
  }),
);
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;
