import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli.js';

/** The text of each TypeScript file, by its path under `src`. */
export function sourceFiles() {
  const paths = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'));
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(ROOT, 'src', path), 'utf8')]));
}
