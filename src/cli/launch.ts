import { CachedBundle, type Workload } from './code-cache.js';
import type * as Main from './main.js';

const argv = process.argv.slice(2);
const expected: Workload = argv.some((word) => /^(?:-h|--help|--version)$/.test(word)) ? 'help' : 'run';
const bundle = new CachedBundle(`${__dirname}/main.js`, expected);
const { main } = bundle.load() as typeof Main;

function saveCacheAfter(done: Workload): void {
  if (done === expected && bundle.needsCache) bundle.saveCache();
}

// Nothing is left to wait for once `main` is done, and stdin or a hung store must not keep the process.
main(argv, saveCacheAfter).then((code) => process.exit(code));
