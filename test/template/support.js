import { expandScript } from '../../src/template/expand.js';
import { compile } from '../../src/transpile/compile.js';
import { folder } from '../support/folder.js';

const empty = folder();

/** A context whose home and working folder are `root`, and which collects its secrets. */
export function contextFor({ root = empty, env, ...rest } = {}) {
  const secrets = new Set();
  const defaults = { cwd: root, vars: {}, dirs: [], extraPaths: [], maxDepth: 10 };
  return { ...defaults, env: { HOME: root, ...env }, onSecret: (value) => secrets.add(value), secrets, ...rest };
}

export async function expand(text, options) {
  return (await expandScript({ text, file: 'q.sql' }, contextFor(options))).text;
}

export function failureOf(promise) {
  return promise.then(
    (text) => Promise.reject(new Error(`Expected an error, but got: ${text}`)),
    (error) => error,
  );
}

/** The first Web CTE of an expanded script, as the compiler reads it. */
export function webOf(text, environment = {}) {
  return compile(text, { given: {}, environment, onUse() {} }).statements[0].sources[0].web;
}
