import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { COMMANDS } from '../../src/cli/command-table.js';
import { FLAGS } from '../../src/cli/flags.js';
import { ENDPOINT_KEYS, KEYS } from '../../src/config/keys.js';
import { cacheListing } from '../../src/engine/report/cache-listing.js';
import { CLAUSES } from '../../src/transpile/clauses/clause-parser.js';
import { PAGINATE_OPTIONS } from '../../src/transpile/clauses/paginate-clause.js';
import { FORMAT_OPTIONS, PATH_OPTIONS } from '../../src/transpile/clauses/read-clauses.js';
import { ROOT } from '../support/cli.js';
import { sourceFiles } from '../support/source.js';
import { PAGES } from './support.js';

const EVERYTHING = Object.values(PAGES).join('\n');
const actions = ([name, { operands }]) =>
  [name, ...(/<(.*)>/.exec(operands)?.[1].split('|') ?? []).map((action) => `${name} ${action}`)].map(
    (words) => `sqlx ${words}`,
  );

const NAMES = {
  command: [Object.entries(COMMANDS).flatMap(actions), EVERYTHING],
  flag: [Object.values(FLAGS).map(([spelling]) => /--[\w-]+/.exec(spelling)[0]), EVERYTHING],
  clause: [Object.keys(CLAUSES), PAGES['docs/dialect.md']],
  'kind of paging': [Object.keys(PAGINATE_OPTIONS).map((kind) => kind.toUpperCase()), PAGES['docs/paging.md']],
  'paging option': [Object.values(PAGINATE_OPTIONS).flatMap(Object.keys), PAGES['docs/paging.md']],
  'format option': [Object.keys(FORMAT_OPTIONS), PAGES['docs/data.md']],
  'path option': [Object.keys(PATH_OPTIONS), PAGES['docs/records.md']],
  'configuration key': [Object.keys({ ...KEYS, ...ENDPOINT_KEYS }), PAGES['docs/configuration.md']],
  'column of __cache__': [cacheListing([]).columns.map(({ name }) => name), PAGES['docs/cache.md']],
  'environment variable': [Object.values(sourceFiles()).flatMap((text) => text.match(/\bSQLX_\w+/g) ?? []), EVERYTHING],
};

for (const [kind, [names, text]] of Object.entries(NAMES)) {
  test(`every ${kind} has docs`, () => {
    const isShown = (name) =>
      new RegExp(`\`(?:[^\`\\n]* )?${name.replaceAll('.', '\\.')}(?![\\w-])[^\`\\n]*\``).test(text);
    assert.ok(names.length > 0);
    assert.equal(
      names.filter((name) => !isShown(name)),
      [],
    );
  });
}

test('every link leads to a file and a heading that exist, and the README lists every page', () => {
  const anchors = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = Object.entries(PAGES).flatMap(([path, text]) =>
    [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path;
      const isSound = existsSync(join(ROOT, target)) && (!anchor || anchors(PAGES[target]).includes(anchor));
      return isSound ? [] : `${path}: ${link}`;
    }),
  );
  assert.equal(broken, []);
  assert.equal(
    Object.keys(PAGES).filter((path) => !PAGES['README.md'].includes(`(${path})`)),
    ['README.md'],
  );
});

test.run();
