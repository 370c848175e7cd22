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
