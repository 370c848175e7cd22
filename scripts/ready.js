// Installs the build's tools if they are missing, then builds. It needs nothing but Node and npm.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');

function run(command, args, options) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

if (!['esbuild', 'typescript', 'uvu'].every((name) => existsSync(join(root, 'node_modules', name, 'package.json')))) {
  // An install from git passes its own settings down, and with --global they would put the tools elsewhere.
  const inherited = /^npm_config_(?:global|location|prefix|local_prefix|omit|production|only|dry_run)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--global=false', '--loglevel=error'];
  run('npm', ['ci', ...flags], { env, shell: process.platform === 'win32' });
}
run(process.execPath, [join('scripts', 'build.js')]);
