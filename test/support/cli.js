import { spawn } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inflateRawSync } from 'node:zlib';
import * as assert from 'uvu/assert';
import { folder, writeFiles } from './folder.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'dist', 'sqlx.cjs');

/** A new user of the built command, with a home, a working folder that holds `files`, and nothing in the cache. */
export function user(files = {}, variables = {}) {
  const home = folder();
  const [cwd, temporary] = ['work', 'tmp'].map((name) => join(home, name));
  for (const path of [cwd, temporary]) mkdirSync(path);
  writeFiles(cwd, files);
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    TMPDIR: temporary,
    TZ: 'UTC',
    SQLX_AUTOINSTALL_EXTENSIONS: '0',
    AWS_EC2_METADATA_DISABLED: 'true',
    ...variables,
  };

  /** Starts `sqlx …args`. `done` gives `{ code, stdout, stderr, bytes }`. */
  function start(args, options = {}) {
    const child = spawn(process.execPath, [BIN, ...args], { cwd: options.cwd ?? cwd, env: { ...env, ...options.env } });
    const [out, err] = [[], []];
    child.stdout.on('data', (chunk) => out.push(chunk));
    child.stderr.on('data', (chunk) => err.push(chunk));
    child.stdin.on('error', () => {});
    if (options.input !== null) child.stdin.end(options.input);
    const done = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        const bytes = Buffer.concat(out);
        resolve({ code: code ?? signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
      });
    });
    return { child, done };
  }

  const sqlx = (args, options) => start(args, options).done;

  /** Runs SQL that must succeed, and adds the `rows` of its one result. */
  async function query(sql, args = [], options = {}) {
    const result = await sqlx(['run', '-q', sql, '-f', 'json', ...args], options);
    assert.is(result.code, 0, result.stderr);
    return { ...result, rows: JSON.parse(result.stdout) };
  }

  return {
    home,
    cwd,
    env,
    temporary,
    cache: join(home, '.cache', 'sqlx'),
    start,
    sqlx,
    query,
    write: (more) => writeFiles(cwd, more),
  };
}

/** Every file under a folder, by path, as Latin-1 text. */
export function filesUnder(path) {
  const entries = readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name));
  const textsOf = (file) => (file.endsWith('.batch') ? unpackBatch(file) : [[file, readFileSync(file, 'latin1')]]);
  return Object.fromEntries(paths.flatMap(textsOf));
}

/** A cache's batch as two files, its metadata and its data, so that a search sees into it. Follows docs/cache-format.md. */
function unpackBatch(file) {
  const bytes = readFileSync(file);
  const texts = ['', ''];
  for (let at = 0; at < bytes.length; ) {
    const [count, ...lengths] = [8, 12, 16].map((field) => bytes.readUInt32BE(at + field));
    at += 20 + 4 * count;
    for (const [index, length] of lengths.entries()) {
      texts[index] += inflateRawSync(bytes.subarray(at, at + length)).toString('latin1');
      at += length;
    }
  }
  return [file, `${file}.records`].map((name, index) => [name, texts[index]]);
}
