// Builds dist/: the command, its bytecode, the library with its types, and the licences of what is bundled.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
process.chdir(root);
/** Only what a common run loads is bundled. The rest stays in node_modules until it is needed. */
const BUNDLED = ['cac', 'chevrotain', 'cosmiconfig', 'smol-toml', 'string-width', 'undici'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
mkdirSync('dist', { recursive: true });
const stage = mkdtempSync(join('dist', '.stage-'));

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
};

try {
  const [main] = await Promise.all([
    build({
      ...common,
      entryPoints: ['src/cli/main.ts'],
      outfile: join(stage, 'main.cjs'),
      banner: { js: '(function (module, require, __filename) {"use strict";' },
      footer: { js: '})' },
    }),
    build({
      ...common,
      entryPoints: ['src/cli/launch.ts'],
      outfile: join(stage, 'sqlx.cjs'),
      banner: { js: '#!/usr/bin/env node' },
    }),
    build({
      ...common,
      entryPoints: ['src/index.ts'],
      outfile: join(stage, 'index.cjs'),
      lineLimit: 0,
      minifyWhitespace: false,
    }),
    build({ ...common, entryPoints: ['scripts/train.js'], outfile: join(stage, 'train.cjs') }),
  ]);
  toAscii(join(stage, 'main.cjs'));
  chmodSync(join(stage, 'sqlx.cjs'), 0o755);
  writeFileSync(join(stage, 'LICENSES.txt'), licences(Object.keys(main.metafile.inputs)));
  const training = spawnSync(process.execPath, [join(stage, 'train.cjs')], { encoding: 'utf8' });
  if (training.status !== 0)
    console.warn(`sqlx will start more slowly, since its trial run failed:\n${training.stderr}`);
  rmSync(join(stage, 'train.cjs'));
  // V8 checks only the source's length, so old bytecode must never stand beside a new bundle.
  rmSync(join('dist', 'main.bytecode'), { force: true });
  for (const name of readdirSync(stage).sort().reverse()) renameSync(join(stage, name), join('dist', name));
} finally {
  rmSync(stage, { recursive: true, force: true });
}

if (!process.argv.includes('--no-types')) {
  rmSync(join('dist', 'types'), { recursive: true, force: true });
  const flags = [
    '--noEmit',
    'false',
    '--noCheck',
    '--declaration',
    '--emitDeclarationOnly',
    '--rootDir',
    'src',
    '--outDir',
    'dist/types',
  ];
  const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { stdio: 'inherit' });
  process.exitCode = status ?? 1;
}

/** One byte a character reads fastest. esbuild leaves other characters only in regular expressions, where an escape means the same. */
function toAscii(path) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(path, readFileSync(path, 'utf8').replace(/[^\0-\x7f]/g, escaped));
}

function licences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const texts = [...folders].sort().map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[sc]e/i.test(name));
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8').trim() : ''}\n`;
  });
  return `The bundles in this folder hold these packages.\n\n${texts.join(`\n${'-'.repeat(72)}\n\n`)}`;
}
