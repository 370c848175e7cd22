import { decodingsOf } from './escapes.js';

// By pattern and not by parsing, since a malformed body is the likeliest one to be echoed. Every repeat has a bound,
// so that a huge body can neither take long nor overflow the stack.

const NAME = /(?<![\w-])([\w-]{1,64})["']?\s{0,80}:\s{0,80}|<(?:\w{1,32}:)?([\w-]{1,64})(?:\s[^<>]{0,300})?>/g;
const SCALAR = /"((?:[^"\\]|\\.){0,16384})"|(-?\d[\d.eE+-]{0,80})/g;
const MEMBER_VALUE = new RegExp(`${SCALAR.source}|\\[[^[\\]{}]{0,16384}\\]`, 'y');
const ELEMENT_TEXT = /[^<]{0,16384}(?=<\/)/y;

/** The values with a wanted name in JSON, GraphQL or XML, even inside a JSON string; each as spelt and as meant. */
export function* namedValues(body: string, isWanted: (name: string) => boolean): Generator<string> {
  const verdicts = new Map<string, boolean>();
  for (const text of new Set([body, body.replace(/\\(["\\])/g, '$1')])) {
    for (const { 0: label, 1: member, 2: element = '', index } of text.matchAll(NAME)) {
      const name = member ?? element;
      if (!verdicts.has(name)) verdicts.set(name, isWanted(name));
      if (!verdicts.get(name)) continue;
      const pattern = member ? MEMBER_VALUE : ELEMENT_TEXT;
      pattern.lastIndex = index + label.length;
      const spelt = pattern.exec(text)?.[0] ?? '';
      const values = member ? [...spelt.matchAll(SCALAR)].map(([, string, number]) => string ?? number ?? '') : [spelt];
      for (const decoding of values.flatMap(decodingsOf)) yield decoding.text;
    }
  }
}
