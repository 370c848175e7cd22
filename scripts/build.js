// Builds dist/: the command with its code cache, the library with its types, and the licences of what is bundled.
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
const BUNDLED = ['cac', 'chevrotain', 'cosmiconfig', 'jsonc-parser', 'p-limit', 'smol-toml', 'string-width', 'undici'];
/** cosmiconfig loads these for other formats than TOML, and so never here. */
const UNUSED = ['import-fresh', 'js-yaml', 'parse-json', 'typescript'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
mkdirSync('dist', { recursive: true });
const stage = mkdtempSync(join(root, 'dist', '.stage-'));

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  format: 'cjs',
  external: [...Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)), ...UNUSED],
  // Its main file is a UMD module, whose requires esbuild cannot follow.
  alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  legalComments: 'none',
  logLevel: 'warning',
};
const bundle = (entry, name, options) =>
  build({ ...common, entryPoints: [entry], outfile: join(stage, name), ...options });

try {
  const [main] = await Promise.all([
    bundle('src/cli/main.ts', 'main.js', {
      // The function that src/cli/code-cache.ts calls.
      banner: { js: '(function (module, require, __filename) {' },
      footer: { js: '})' },
      // So that String.raw is given plain strings, which toAscii leaves alone.
      supported: { ...common.supported, 'template-literal': false },
      minify: true,
      lineLimit: 200,
      metafile: true,
      write: false,
    }),
    bundle('src/cli/launch.ts', 'sqlx.cjs', { banner: { js: '#!/usr/bin/env node' } }),
    bundle('src/index.ts', 'index.cjs'),
    bundle('scripts/train.js', 'train.cjs'),
  ]);
  writeFileSync(join(stage, 'main.js'), toAscii(main.outputFiles[0].text));
  writeFileSync(join(stage, 'LICENSES.txt'), licences(Object.keys(main.metafile.inputs)));
  chmodSync(join(stage, 'sqlx.cjs'), 0o755);
  train();
  const built = readdirSync(stage).filter((name) => name !== 'train.cjs');
  for (const name of built) renameSync(join(stage, name), join('dist', name));
  for (const name of readdirSync('dist'))
    if (!built.includes(name) && !/^(?:types$|\.stage-)/.test(name)) rmSync(join('dist', name), { force: true });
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

/** esbuild leaves other characters only in regular expressions, where an escape means the same. */
function toAscii(text) {
  return text.replace(/[^\0-\x7f]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function train() {
  // V8 refuses a cache that was made under other flags.
  const env = { ...process.env, NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined };
  for (const [name, ...args] of [['sqlx.cjs', '--help'], ['train.cjs']]) {
    const { status, stderr } = spawnSync(process.execPath, [join(stage, name), ...args], { encoding: 'utf8', env });
    if (status !== 0) console.warn(`A trial run failed, so sqlx will make its code cache on first use:\n${stderr}`);
  }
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
