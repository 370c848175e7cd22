import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cachePolicy } from '../../src/engine/cache-policy.js';
import { decide } from '../../src/engine/source/decide.js';

const NOW = 1_000_000_000;
const TAGGED = { etag: '"a"' };
const UPDATES = { canUpdate: true };
const saved = (age, more) => ({ saved: { savedAt: NOW - age * 1000, ...more } });

// The entry's age in seconds, of a lifetime of 100, and its details; the command and its options; the rest of the situation.
const CASES = [
  ['no entry', undefined, {}, 'run', {}, {}, 'fetch'],
  ['a fresh entry', 99, {}, 'run', {}, {}, 'use fresh'],
  ['an expired entry', 100, {}, 'run', {}, {}, 'fetch'],
  ['expired, with an ETag', 100, TAGGED, 'run', {}, {}, 'revalidate If-None-Match'],
  ['expired, with a date', 100, { lastModified: 'then' }, 'run', {}, {}, 'revalidate If-Modified-Since'],
  ['expired, where a 304 is of no use', 100, TAGGED, 'run', {}, { canRevalidate: false }, 'fetch'],
  ['no-store', 1, { ...TAGGED, noStore: true }, 'run', {}, {}, 'fetch'],
  ['no-store under a CACHE clause', 1, { noStore: true }, 'run', {}, { hasCacheClause: true }, 'use fresh'],
  ['a login whose token was refused', 1, TAGGED, 'run', {}, { isRejected: true }, 'fetch'],
  ['--refresh', 1, TAGGED, 'run', { refresh: true }, {}, 'fetch'],
  ['--refresh, of what this run stored', 1, {}, 'run', { refresh: true }, { isOwn: true }, 'use fresh'],
  ['--offline, fresh', 1, {}, 'run', { offline: true }, {}, 'use fresh'],
  ['--offline, expired', 500, TAGGED, 'run', { offline: true }, {}, 'use offline'],
  ['--offline, no entry', undefined, {}, 'run', { offline: true }, {}, 'unavailable'],
  ['explain, fresh', 1, {}, 'explain', {}, {}, 'use fresh'],
  ['explain, expired', 100, TAGGED, 'explain', {}, {}, 'unavailable'],
  ['warm, early in the lifetime', 74, {}, 'warm', {}, {}, 'use fresh'],
  ['warm, in its last quarter', 76, {}, 'warm', {}, {}, 'fetch'],
  ['warm, of what this run stored', 76, {}, 'warm', {}, { isOwn: true }, 'use fresh'],
  ['INCREMENTAL, fresh', 1, {}, 'run', {}, UPDATES, 'use fresh'],
  ['INCREMENTAL, expired', 100, TAGGED, 'run', {}, UPDATES, 'update'],
  ['INCREMENTAL, no entry', undefined, {}, 'run', {}, UPDATES, 'fetch'],
  ['INCREMENTAL, --refresh', 100, {}, 'run', { refresh: true }, UPDATES, 'fetch'],
  ['INCREMENTAL, warm', 76, {}, 'warm', {}, UPDATES, 'update'],
  ['saved pages', undefined, {}, 'run', {}, saved(99), 'resume'],
  ['saved pages that have expired', undefined, {}, 'run', {}, saved(100), 'fetch'],
  ['saved pages and a fresh entry', 50, {}, 'run', {}, saved(1), 'use fresh'],
  ['saved pages from before the entry', 80, {}, 'warm', {}, saved(90), 'fetch'],
  ['saved pages, --offline', undefined, {}, 'run', { offline: true }, saved(1), 'unavailable'],
  ['saved pages, --refresh', 1, {}, 'run', { refresh: true }, saved(0), 'fetch'],
  ['saved pages of a --refresh, --refresh', 1, {}, 'run', { refresh: true }, saved(0, { isRefresh: true }), 'resume'],
  ['saved pages of this update', 200, {}, 'run', {}, { ...UPDATES, ...saved(1, { baseAt: NOW - 200_000 }) }, 'resume'],
  ['saved pages of a full load, for an update', 200, {}, 'run', {}, { ...UPDATES, ...saved(1) }, 'update'],
  [
    'saved pages of an update whose table is gone',
    undefined,
    {},
    'run',
    {},
    { ...UPDATES, ...saved(1, { baseAt: 1 }) },
    'fetch',
  ],
];

for (const [name, age, details, command, options, rest, expected] of CASES) {
  test(`${name}: ${expected}`, () => {
    const entry = age === undefined ? undefined : { metadata: { createdAt: NOW - age * 1000, details } };
    const usual = { now: NOW, lifetime: { seconds: 100 }, canRevalidate: true, isOwn: false };
    const { kind, outcome, conditions } = decide(entry, { ...usual, policy: cachePolicy(command, options), ...rest });
    assert.is([kind, outcome ?? conditions?.[0][0]].filter(Boolean).join(' '), expected);
  });
}

test.run();
