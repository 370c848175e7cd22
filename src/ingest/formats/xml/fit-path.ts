import type { JsonPath, PathStep } from '../../../core/json/json-path.js';
import { isJsonLiteral } from './xml-document.js';
import type { XmlNode } from './xml-node.js';

export interface FittedPath {
  /** The same place in the document's JSON. */
  readonly path: JsonPath;
  /** The last node that the path reached, and the key that it lacks if that is not the path's end. */
  readonly node: XmlNode;
  readonly missing?: string;
}

/**
 * XML does not show a list of one, so a node becomes a list wherever a path takes it for one. The path to the records
 * ends in a list, and goes through every element that repeats on its way.
 */
export function fitPath(root: XmlNode, path: JsonPath, leadsToRecords: boolean): FittedPath {
  const fitted: PathStep[] = [];
  let nodes = [root];
  for (const [index, step] of path.entries()) {
    if (step.kind !== 'key') {
      fitted.push(withLiteral(step));
      continue;
    }
    const fields = nodes.flatMap((node) => node.fields);
    const found = fields.find(({ key }) => key === step.key) ?? fields.find(({ name }) => name === step.key);
    if (!found) return { path: [...fitted, ...path.slice(index)], node: nodes[0] ?? root, missing: step.key };
    nodes = fields.filter(({ key }) => key === found.key);
    fitted.push({ kind: 'key', key: found.key });
    const next = path[index + 1];
    const passesThrough = leadsToRecords && next?.kind === 'key' && nodes.some(({ repeats }) => repeats);
    if (passesThrough) fitted.push({ kind: 'each' });
    if (passesThrough || (next ? next.kind !== 'key' : leadsToRecords)) for (const node of nodes) node.isIndexed = true;
  }
  return { path: fitted, node: nodes[0] ?? root };
}

/** XML has only text, so a filter's `"5"` and `5` mean the same. */
function withLiteral(step: PathStep): PathStep {
  if (step.kind !== 'filter' || step.value?.kind !== 'string' || !isJsonLiteral(step.value.text)) return step;
  const { text } = step.value;
  return { ...step, value: { kind: /\d/.test(text) ? 'number' : 'boolean', text } };
}
