import { spawnSync } from 'node:child_process';

/** `test` itself where `command` is installed, and otherwise a stand-in that skips and says why. */
export function needing(command, test) {
  if (!spawnSync(command, ['--version']).error) return test;
  console.log(`skipped: tests that need ${command}, which is not installed`);
  return test.skip;
}
