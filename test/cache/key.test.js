import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cacheKey, isKey } from '../../src/cache/key.js';
import { requestKey } from '../../src/cache/key-shape.js';
import { holds } from '../support/property.js';

test('a key is the SHA-256 of a fixed encoding', () => {
  assert.is(
    cacheKey({ b: [1, 'x', null], a: true }),
    'a144dac9657f9c4b949d89c845477e0004415445d58f2ef674a44a8fc0ac0dec',
  );
});

test('the order of members, and undefined ones, do not matter', () => {
  assert.is(cacheKey({ a: 1, b: { c: 2, d: 3 } }), cacheKey({ b: { d: 3, c: 2, e: undefined }, a: 1 }));
});

test('values that a careless encoding would confuse have keys of their own', () => {
  const values = [
    ...[1, '1', 1n, '1n', [1], { 0: 1 }, 0, -0, Number.NaN, Infinity, null, 'null', undefined, '', [], {}, [[]]],
    ...[[null], [undefined], ['a', 'b'], ['a,b'], ['a","b'], ['ab', ''], ['b', 'a'], { a: 'b' }, { 'a":"b': '' }],
    ...['\ud800', '\ud801', '\ufffd', 'é', 'e\u0301', Buffer.from('a'), Buffer.from('b'), 'a', [97]],
    ...[new URL('http://a/'), 'http://a/', new URL('http://a/?')],
  ];
  assert.is(new Set(values.map(cacheKey)).size, values.length);
});

test("a request's key is that of its parts, whatever characters they have", () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string());
  const maybe = fc.option(text, { nil: undefined });
  holds(
    300,
    fc.property(text, maybe, maybe, maybe, maybe, (url, header, body, credential, row) => {
      const [source, headers] = [cacheKey(1), header === undefined ? [] : [['a', header]]];
      const spelt = (value) => String(JSON.stringify(value));
      const request = `["GET",${spelt(url)},${spelt(headers)},${spelt(body)}]`;
      const expected = hash('sha256', `["${source}",${request},${spelt(credential)},${spelt(row ?? false)}]`);
      assert.is(cacheKey([source, ['GET', url, headers, body], credential, row ?? false]), expected);
      assert.is(requestKey(source, { method: 'GET', url, headers, body }, { credential, row }), expected);
    }),
  );
});

test('two JSON values share a key only if they are equal', () => {
  const small = fc
    .jsonValue({ maxDepth: 2, stringUnit: fc.constantFrom('"', ',', ':', '\\') })
    .map((value) => structuredClone(value));
  holds(
    500,
    fc.property(
      small,
      small,
      (first, second) => (cacheKey(first) === cacheKey(second)) === isDeepStrictEqual(first, second),
    ),
  );
});

test('a value whose content would be left out is refused', () => {
  for (const value of [new Map([['a', 1]]), new Headers({ a: '1' }), new Date(0), () => 1, Symbol('a')]) {
    assert.throws(() => cacheKey({ value }), /cannot be made/);
  }
});

test('only a whole digest passes for a key', () => {
  const key = cacheKey('a');
  assert.equal([key, key.slice(1), `${key}\n`, key.toUpperCase(), `../${key}`].filter(isKey), [key]);
});

test.run();
