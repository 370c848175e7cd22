import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sourceFiles } from '../support/source.js';
import { PAGES } from './support.js';

const FILES = Object.entries(sourceFiles());
const layerOf = (path) => path.split('/')[0];
const importsOf = (text) => [...text.matchAll(/(?:from |import\()'([^' ]+)'/g)].map(([, target]) => target);
const filesThat = (holds) => FILES.filter(([path, text]) => holds(text, layerOf(path))).map(([path]) => path);

test('the layers import what the architecture page says, and only from above them in its table', () => {
  const rows = [...PAGES['docs/architecture.md'].matchAll(/^\| `(\w+)` \|[^|]*\|([^|]*)\|$/gm)];
  const stated = Object.fromEntries(rows.map(([, layer, uses]) => [layer, (uses.match(/\w+/g) ?? []).sort()]));
  const found = {};
  for (const [path, text] of FILES.filter(([path]) => path !== 'index.ts')) {
    const layer = layerOf(path);
    const used = importsOf(text).flatMap((target) =>
      /^\..*\.js$/.test(target) ? layerOf(join(dirname(path), target)) : [],
    );
    found[layer] = [...new Set([...(found[layer] ?? []), ...used])]
      .filter((to) => to !== layer && to !== 'core')
      .sort();
  }
  assert.equal(found, stated);
  const order = Object.keys(stated);
  for (const [layer, uses] of Object.entries(stated))
    for (const used of uses) assert.ok(order.indexOf(used) < order.indexOf(layer), `${layer} imports ${used}`);
});

const IMPORTS = new Map(
  FILES.map(([path, text]) => [
    path,
    importsOf(text).flatMap((target) =>
      /^\..*\.js$/.test(target) ? join(dirname(path), target).replace(/js$/, 'ts') : [],
    ),
  ]),
);

test('no file imports itself by way of others, even for a type or lazily', () => {
  const [visited, cycles] = [new Set(), []];
  const visit = (path, trail) => {
    if (trail.includes(path)) cycles.push(trail.slice(trail.indexOf(path)).join(' → '));
    if (visited.has(path)) return;
    visited.add(path);
    for (const target of IMPORTS.get(path) ?? []) visit(target, [...trail, path]);
  };
  for (const path of IMPORTS.keys()) visit(path, []);
  assert.equal(cycles, []);
});

test("each of the engine's folders imports only those after it", () => {
  const order = ['commands', 'script', 'statement', 'scan', 'query-cache', 'source', 'tables', 'report'];
  const rankOf = (path) => (layerOf(path) === 'engine' ? order.indexOf(path.split('/')[1]) : -1);
  const upward = [...IMPORTS].flatMap(([path, targets]) =>
    targets
      .filter((target) => rankOf(target) >= 0 && rankOf(target) < rankOf(path))
      .map((target) => `${path} → ${target}`),
  );
  assert.equal(upward, []);
});

test('only the fronts touch the process, only one layer has the binding, and the compiler does no I/O', () => {
  const touchesProcess = /\bprocess\.(?:env|argv|exit|std(?:in|out|err))|\bconsole\./;
  assert.equal(
    filesThat((text, layer) => touchesProcess.test(text) && !/^(?:cli|server|index\.ts)$/.test(layer)),
    [],
  );
  assert.equal(
    filesThat((text, layer) => /@duckdb\/|duckdb\/binding/.test(text) && layer !== 'duckdb'),
    [],
  );
  assert.equal(
    filesThat((text, layer) => layer === 'transpile' && text.includes("'node:")),
    [],
  );
});

test('each export is named by another file of the source', () => {
  const unused = FILES.filter(([path]) => path !== 'index.ts' && !path.endsWith('.d.ts')).flatMap(([path, text]) =>
    [...text.matchAll(/^export (?:async |abstract )?[a-z*]+ (\w+)/gm)]
      .map(([, name]) => name)
      .filter((name) => FILES.every(([other, words]) => other === path || !new RegExp(`\\b${name}\\b`).test(words))),
  );
  // Only a test pays for chevrotain's checks of the grammar.
  assert.equal(unused, ['validateGrammar']);
});

test.run();
