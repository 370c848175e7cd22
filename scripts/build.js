// Builds dist/: the command with its bytecode, the library with its types, and the licences of what is bundled.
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
import { deserialize } from 'node:v8';
import { build } from 'esbuild';
import { toChunks, toPack } from './chunks.js';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
process.chdir(root);
/** Only what a common run loads is bundled. The rest stays in node_modules until it is needed. */
const BUNDLED = ['cac', 'chevrotain', 'cosmiconfig', 'smol-toml', 'string-width', 'undici'];
/** cosmiconfig loads these for other formats than TOML, and so never here. */
const UNUSED = ['import-fresh', 'js-yaml', 'parse-json', 'typescript'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
mkdirSync('dist', { recursive: true });
const stage = mkdtempSync(join('dist', '.stage-'));

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  external: [...Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)), ...UNUSED],
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
  plugins: [{ name: 'chevrotain-start', setup: trimChevrotain }],
};

try {
  const [main] = await Promise.all([
    build({
      ...common,
      entryPoints: ['src/cli/main.ts'],
      format: 'esm',
      splitting: true,
      supported: {},
      outdir: stage,
      write: false,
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
  const chunks = toChunks(main.outputFiles);
  writeFileSync(join(stage, 'sqlx.pack'), toPack(chunks));
  chmodSync(join(stage, 'sqlx.cjs'), 0o755);
  writeFileSync(join(stage, 'LICENSES.txt'), licences(Object.keys(main.metafile.inputs)));
  writeFileSync(join(stage, 'sqlx.pack'), toPack(chunks, train()));
  for (const name of ['LICENSES.txt', 'index.cjs', 'sqlx.pack', 'sqlx.cjs'])
    renameSync(join(stage, name), join('dist', name));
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

/** The bytecode of each chunk that a trial run loads. */
function train() {
  const saved = join(root, stage, 'bytecode');
  const { status, stderr } = spawnSync(process.execPath, [join(stage, 'train.cjs'), saved], { encoding: 'utf8' });
  if (status === 0) return deserialize(readFileSync(saved));
  console.warn(`sqlx will start more slowly, since its trial run failed:\n${stderr}`);
  return {};
}

/** Trims what chevrotain does at its start that pays only for long inputs. Without a match, nothing is lost but time. */
function trimChevrotain({ onLoad }) {
  const edits = [
    // A table that only a lexer outside safe mode reads.
    ['initCharCodeToOptimizedIndexMap();', ''],
    // A trick that makes each later change to the parser slow.
    ['toFastProperties(this);', ''],
    // V8 lays a class's prototype out anew for each method that is mixed in, unless a deletion has made it a hash table.
    [/^applyMixins\(Parser,/m, '{ const p = Parser.prototype; p.a = p.b = 0; delete p.a; delete p.b; } $&'],
  ];
  onLoad({ filter: /chevrotain.lib.src.*\b(?:lexer|parser)\.js$/ }, ({ path }) => ({
    contents: edits.reduce((text, [old, mended]) => text.replace(old, mended), readFileSync(path, 'utf8')),
  }));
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
