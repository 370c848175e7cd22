import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
// Under node_modules, so that a bundle finds the other packages.
const parent = join(ROOT, 'node_modules', '.cache');
mkdirSync(parent, { recursive: true });
const folder = mkdtempSync(join(parent, 'sqlx-tests-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

/** Compiles a script and the sources that it imports into one file, and gives its path. It lasts until this process ends. */
export async function bundleForTests(path) {
  const outfile = join(folder, `${relative(ROOT, path)}.mjs`);
  await build({
    entryPoints: [path],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    sourcemap: true,
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [{ name: 'in-place', setup: keepInPlace }],
  });
  return outfile;
}

/** Lets each file keep its own `import.meta.url`. Of the packages, it bundles only chevrotain, which is 700 modules. */
function keepInPlace({ onResolve, onLoad }) {
  onResolve({ filter: /^[^./]/ }, ({ path, kind, importer }) =>
    kind === 'entry-point' || path === 'chevrotain' || importer.includes('node_modules')
      ? undefined
      : { path, external: true },
  );
  onLoad({ filter: /\.[jt]s$/ }, ({ path }) => ({
    contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path).href)),
    loader: 'default',
  }));
}
