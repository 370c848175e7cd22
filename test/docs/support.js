import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/cli.js';

const paths = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];

/** The text of each page, by its path in the project. */
export const PAGES = Object.fromEntries(paths.map((path) => [path, readFileSync(join(ROOT, path), 'utf8')]));

/** The fenced blocks of one language. */
export function blocks(text, language) {
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, 'gms'))].map(([, code]) => code);
}

/** Points every HTTPS URL at a test's server, with its host as the first part of the path. */
export function onServer(text, server) {
  return text.replaceAll('https://', `${server.url}/`);
}
