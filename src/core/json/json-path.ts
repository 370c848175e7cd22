import { SqlxError } from '../error.js';

/** `[?(@.path == value)]`, or `[?(@.path)]` to ask only that the path exists. */
export interface FilterStep {
  readonly kind: 'filter';
  readonly path: JsonPath;
  readonly operator?: '==' | '!=' | '<' | '<=' | '>' | '>=';
  readonly value?: { readonly kind: 'string' | 'number' | 'boolean' | 'null'; readonly text: string };
}

export type PathStep =
  | { readonly kind: 'key'; readonly key: string }
  /** A negative index counts from the end. */
  | { readonly kind: 'index'; readonly index: number }
  | { readonly kind: 'each' }
  | FilterStep;

/** No steps means the document itself. */
export type JsonPath = readonly PathStep[];

const STEP = /\.?\[\s*(?:(\*?)|(-?\d+)|('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"))\s*\]|(?:^|\.)([^.[\]]+)/y;
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/.source;
const SUBJECT = String.raw`(?:\.[^\s.[\]()=!<>&|]+|\.?\[\s*(?:-?\d+|${QUOTED})\s*\])*`;
const LITERAL = String.raw`${QUOTED}|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null`;
const TEST = String.raw`\s*@(${SUBJECT})\s*(?:(===?|=|!==?|<>|[<>]=?)\s*(${LITERAL})\s*)?`;
const FILTER = new RegExp(String.raw`\.?\[\s*\?\s*(?:\(${TEST}\)\s*|${TEST})\]`, 'y');

export function parseJsonPath(text: string): JsonPath {
  const path = text.trim().replace(/^\$(?=$|[.[])/, '');
  const steps: PathStep[] = [];
  for (let at = 0; path !== '.' && at < path.length; ) {
    const pattern = /^\.?\[\s*\?/.test(path.slice(at)) ? FILTER : STEP;
    pattern.lastIndex = at;
    const match = pattern.exec(path);
    if (!match) {
      throw new SqlxError('SQL', `The path '${text}' cannot be read from '${path.slice(at)}' on`, {
        hint:
          pattern === FILTER
            ? 'A filter makes one comparison, such as [?(@.relation == "next")].'
            : "A path looks like data.items, hits.hits[]._source, data[-1].id or ['@odata.nextLink'].",
      });
    }
    at += match[0].length;
    steps.push(pattern === FILTER ? filterStep(match) : plainStep(match));
  }
  return steps;
}

function plainStep([, each, index, quoted, bare]: RegExpExecArray): PathStep {
  if (each !== undefined) return { kind: 'each' };
  return index === undefined ? keyStep(bare ?? unquote(quoted)) : { kind: 'index', index: Number(index) };
}

function filterStep(match: RegExpExecArray): FilterStep {
  const [subject, sign, literal] = match.slice(match[1] === undefined ? 4 : 1);
  const path = parseJsonPath(`$${subject}`);
  if (sign === undefined || literal === undefined) return { kind: 'filter', path };
  const operator = /^=/.test(sign) ? '==' : /^!|<>/.test(sign) ? '!=' : (sign as FilterStep['operator']);
  if (/^['"]/.test(literal))
    return { kind: 'filter', path, operator, value: { kind: 'string', text: unquote(literal) } };
  const kind = literal === 'null' ? 'null' : /^[tf]/.test(literal) ? 'boolean' : 'number';
  return { kind: 'filter', path, operator, value: { kind, text: literal } };
}

function unquote(quoted = ''): string {
  return quoted.slice(1, -1).replace(/\\(.)/g, '$1');
}

function quote(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** The inverse of `parseJsonPath`. */
export function formatJsonPath(path: JsonPath): string {
  return path.map(formatStep).join('').replace(/^\./, '') || '$';
}

function formatStep(step: PathStep): string {
  switch (step.kind) {
    case 'each':
      return '[]';
    case 'index':
      return `[${step.index}]`;
    case 'key':
      return /^[\w@-]+$/.test(step.key) ? `.${step.key}` : `[${quote(step.key)}]`;
    case 'filter': {
      const { path, operator, value } = step;
      const test = value ? ` ${operator} ${value.kind === 'string' ? quote(value.text) : value.text}` : '';
      return `[?(@${path.map(formatStep).join('')}${test})]`;
    }
  }
}

export function keyStep(key: string): PathStep {
  return { kind: 'key', key };
}

/** The key or the index of the one member that a step takes. */
export function keyOf(step: PathStep | undefined): string | number | undefined {
  return step?.kind === 'key' ? step.key : step?.kind === 'index' ? step.index : undefined;
}

/** Whether a step takes many members of a container. */
export function isWildcard(step: PathStep | undefined): boolean {
  return step?.kind === 'each' || step?.kind === 'filter';
}

/** `found` is an element's value at the filter's path. As in RFC 9535 2.3.5.2.2, values of different kinds only differ. */
export function passesFilter(
  { operator, value }: FilterStep,
  found: { readonly kind: string; readonly text?: string } | undefined,
): boolean {
  if (!operator || !value) return found !== undefined;
  if (found?.kind !== value.kind) return operator === '!=';
  const [left, right] = [found.text ?? '', value.text].map((text) =>
    value.kind !== 'number' ? text : /^-?\d+$/.test(text) ? BigInt(text) : Number(text),
  ) as [string | number | bigint, string | number | bigint];
  if (!(left < right || left > right)) return operator !== '!=' && operator.endsWith('=');
  if (operator === '!=') return true;
  return (value.kind === 'number' || value.kind === 'string') && operator.startsWith(left < right ? '<' : '>');
}
