import { SqlxError } from './error.js';

export type PathStep =
  | { readonly kind: 'key'; readonly key: string }
  /** A negative index counts from the end. */
  | { readonly kind: 'index'; readonly index: number }
  | { readonly kind: 'each' };

/** No steps means the document itself. */
export type JsonPath = readonly PathStep[];

const STEP = /\.?\[\s*(?:(\*?)|(-?\d+)|'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")\s*\]|(?:^|\.)([^.[\]]+)/y;

export function parseJsonPath(text: string): JsonPath {
  const path = text.trim().replace(/^\$(?=$|[.[])/, '');
  const steps: PathStep[] = [];
  STEP.lastIndex = 0;
  while (path !== '.' && STEP.lastIndex < path.length) {
    const rest = path.slice(STEP.lastIndex);
    const match = STEP.exec(path);
    if (!match) {
      throw new SqlxError('SQL', `The path '${text}' cannot be read from '${rest}' on`, {
        hint: "A path looks like data.items, hits.hits[]._source, data[-1].id or ['@odata.nextLink'].",
      });
    }
    const [, each, index, single, double, bare] = match;
    if (each !== undefined) steps.push({ kind: 'each' });
    else if (index !== undefined) steps.push({ kind: 'index', index: Number(index) });
    else steps.push({ kind: 'key', key: bare ?? (single ?? double ?? '').replace(/\\(.)/g, '$1') });
  }
  return steps;
}

/** The inverse of `parseJsonPath`. */
export function formatJsonPath(path: JsonPath): string {
  const spelt = path.map((step) => {
    if (step.kind === 'each') return '[]';
    if (step.kind === 'index') return `[${step.index}]`;
    return /^[\w@-]+$/.test(step.key) ? `.${step.key}` : `["${step.key.replace(/["\\]/g, '\\$&')}"]`;
  });
  return spelt.join('').replace(/^\./, '') || '$';
}
