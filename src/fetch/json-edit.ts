import { type Node, parseTree } from 'jsonc-parser';
import { ifPossible } from '../core/files/private-files.js';
import { type JsonPath, type PathStep, passesFilter } from '../core/json/json-path.js';
import type { ProbedValue } from '../core/page-summary.js';

// These work on the text of valid JSON, since parsing it to values would round its large numbers.

export function isJson(text: string): boolean {
  return ifPossible(() => JSON.parse(text)) !== undefined;
}

export function jsonAt(json: string, path: JsonPath, root = parseTree(json)): ProbedValue | undefined {
  const node = path.reduce((parent, step) => parent && childAt(json, parent, step), root);
  if (!node || node.type === 'property') return undefined;
  return { kind: node.type, text: node.type === 'string' ? node.value : json.slice(node.offset, endOf(node)) };
}

/** The document with `value` at the path, adding the keys that it lacks; undefined if the path does not fit. */
export function withJsonAt(json: string, path: JsonPath, value: string, node = parseTree(json)): string | undefined {
  if (!node) return undefined;
  const [step, ...rest] = path;
  const child = step && childAt(json, node, step);
  if (child) return withJsonAt(json, rest, value, child);
  const keys = path.filter((each) => each.kind === 'key');
  if (keys.length < path.length || (step && node.type !== 'object' && node.type !== 'null')) return undefined;
  const nested = keys.reduceRight((inner, { key }) => `{${JSON.stringify(key)}:${inner}}`, value);
  const head =
    step && node.children?.length
      ? `${json.slice(0, endOf(node) - 1)},${nested.slice(1)}`
      : json.slice(0, node.offset) + nested;
  return head + json.slice(endOf(node));
}

function childAt(json: string, { type, children = [] }: Node, step: PathStep): Node | undefined {
  if (step.kind === 'key' && type === 'object')
    return children.findLast((property) => property.children?.[0]?.value === step.key)?.children?.[1];
  if (type !== 'array') return undefined;
  if (step.kind === 'filter') return children.find((item) => passesFilter(step, jsonAt(json, step.path, item)));
  return step.kind === 'index' ? children.at(step.index) : undefined;
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}
