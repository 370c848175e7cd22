import { type JsonPath, passesFilter } from '../core/json/json-path.js';
import type { ProbedValue } from '../core/page-summary.js';

// These work on the text of valid JSON, since parsing it would round its large numbers.

type TextRange = readonly [start: number, end: number];

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s"[\]{},:]+/g;

const KINDS: Readonly<Record<string, ProbedValue['kind']>> = {
  '{': 'object',
  '[': 'array',
  t: 'boolean',
  f: 'boolean',
  n: 'null',
};

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

export function jsonAt(json: string, path: JsonPath): ProbedValue | undefined {
  const [step, ...rest] = path;
  if (!step) {
    const text = json.trim();
    return text[0] === '"'
      ? { kind: 'string', text: JSON.parse(text) }
      : { kind: KINDS[text.charAt(0)] ?? 'number', text };
  }
  const range = memberRange(json, step);
  return range && jsonAt(json.slice(...range), rest);
}

/** The document with `value` at the path, adding the keys that it lacks; undefined if the path does not fit. */
export function withJsonAt(json: string, path: JsonPath, value: string): string | undefined {
  const [step, ...rest] = path;
  if (!step) return value;
  const range = memberRange(json, step);
  const inner = withJsonAt(range ? json.slice(...range) : 'null', rest, value);
  if (inner === undefined) return undefined;
  if (range) return json.slice(0, range[0]) + inner + json.slice(range[1]);
  if (step.kind !== 'key') return undefined;
  const member = `${JSON.stringify(step.key)}:${inner}`;
  if (/^\s*(?:null|\{\s*\})\s*$/.test(json)) return `{${member}}`;
  const close = json.lastIndexOf('}');
  return /^\s*\{/.test(json) ? `${json.slice(0, close)},${member}${json.slice(close)}` : undefined;
}

function memberRange(json: string, step: JsonPath[number]): TextRange | undefined {
  const opening = json.trimStart().charAt(0);
  if (step.kind === 'index' && opening === '[') return children(json).at(step.index);
  if (step.kind === 'filter' && opening === '[') {
    return children(json).find((range) => passesFilter(step, jsonAt(json.slice(...range), step.path)));
  }
  if (step.kind !== 'key' || opening !== '{') return undefined;
  const parts = children(json);
  const key = parts.findLastIndex((range, index) => index % 2 === 0 && JSON.parse(json.slice(...range)) === step.key);
  return key < 0 ? undefined : parts[key + 1];
}

/** An array's elements, or an object's keys and values in turn. */
function children(json: string): TextRange[] {
  const ranges: TextRange[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of json.matchAll(TOKEN)) {
    if (depth === 1) start = index;
    if (token === '{' || token === '[') depth++;
    else {
      if (token === '}' || token === ']') depth--;
      if (depth === 1) ranges.push([start, index + token.length]);
    }
  }
  return ranges;
}
