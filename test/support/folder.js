import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'test-sqlx-')));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

/** A new folder holding `files` (path to content), removed when the test process ends. */
export function folder(files = {}) {
  const path = mkdtempSync(join(root, 'f'));
  writeFiles(path, files);
  return path;
}

export function writeFiles(path, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content, { mode: 0o600 });
  }
}
