// Installs the build's tools if they are missing, then builds. It needs nothing but Node and npm.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const isWindows = process.platform === 'win32';

function run(command, args, options) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function install(cwd, which) {
  // An install from git passes its own settings down, and with --global they would put the packages elsewhere.
  const inherited = /^npm_config_(?:global|location|prefix|local_prefix|include|omit|production|only|dry_run)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  const flags = [which, '--ignore-scripts', '--no-audit', '--no-fund', '--global=false', '--loglevel=error'];
  run('npm', ['ci', ...flags], { cwd, env, shell: isWindows });
}

/**
 * `npm install -g GIT-URL` prepares its temporary clone with a second npm, which is global too. That one replaces the
 * half-made package with a link to the clone, which is about to be deleted. This gives the link's path, if so.
 */
function linkToClone() {
  const { _PACOTE_NO_PREPARE_: isGitClone, npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
  if (!isGitClone || !prefix || !name) return undefined;
  const path = join(prefix, isWindows ? '' : 'lib', 'node_modules', name);
  return existsSync(path) && realpathSync(path) === realpathSync(root) ? path : undefined;
}

const destination = linkToClone();
if (destination) {
  unlinkSync(destination);
  mkdirSync(destination, { recursive: true });
}
if (!['esbuild', 'typescript', 'uvu'].every((name) => existsSync(join(root, 'node_modules', name, 'package.json'))))
  install(root, '--include=dev');
run(process.execPath, [join('scripts', 'build.js')]);
if (destination) {
  for (const name of ['package.json', 'package-lock.json']) copyFileSync(join(root, name), join(destination, name));
  install(destination, '--omit=dev');
}
