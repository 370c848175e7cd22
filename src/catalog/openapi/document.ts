import { messageOf, SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import { formatBytes } from '../../core/quantity.js';

/** An object of a document. Nothing about its members is known, since a document may hold anything anywhere. */
export type Node = Readonly<Record<string, unknown>>;

export const MAX_DOCUMENT_BYTES = 64 * 1024 * 1024;
const MAX_DEPTH = 200;
const MAX_REFERENCE_HOPS = 20;
const EMPTY: Node = {};

/** A Swagger 2 or OpenAPI 3 document, whose `$ref`s are followed only when they are needed. */
export class Document {
  readonly #targets = new Map<string, unknown>();

  constructor(readonly root: Node) {}

  /** The object that a value is or refers to. A remote, dangling or circular `$ref` gives an empty one. */
  resolve(value: unknown): Node {
    let node = nodeOf(value);
    for (let hops = 0; typeof node.$ref === 'string'; hops++) {
      if (hops === MAX_REFERENCE_HOPS) return EMPTY;
      node = nodeOf(this.#target(node.$ref));
    }
    return node;
  }

  #target(reference: string): unknown {
    if (reference.startsWith('#/') && !this.#targets.has(reference)) {
      const keys = reference.slice(2).split('/');
      const step = (parent: unknown, key: string): unknown =>
        (parent as Node | undefined)?.[percentDecoded(key).replaceAll('~1', '/').replaceAll('~0', '~')];
      this.#targets.set(reference, keys.reduce(step, this.root));
    }
    return this.#targets.get(reference);
  }
}

export function nodeOf(value: unknown): Node {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Node) : EMPTY;
}

export function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

export function textOf(value: unknown): string {
  return typeof value === 'object' || typeof value === 'function' ? '' : String(value ?? '');
}

/** Whether a text states a version of OpenAPI, as a document must. Data may do so too, and only parsing tells. */
export function mayBeDocument(text: string): boolean {
  return /(?:^|[{,]\s{0,200})["']?(?:openapi|swagger)["']? ?:\s{0,200}["']?\d/m.test(text);
}

/** Parses JSON or YAML. It gives undefined for valid text that is not an OpenAPI document. */
export async function parseDocument(text: string, name: string): Promise<Document | undefined> {
  if (Buffer.byteLength(text) > MAX_DOCUMENT_BYTES) throw tooLarge(`${name} is larger than`);
  const root = nodeOf(await parse(text, name));
  const version = textOf(root.openapi ?? root.swagger ?? root.swaggerVersion);
  if (version === '' || !(root.paths ?? root.info ?? root.apis)) return undefined;
  if (/^[23](?:\.|$)/.test(version)) return new Document(root);
  throw new SqlxError('USAGE', `${name} is neither Swagger 2 nor OpenAPI 3`, { hint: 'Convert it to one of those.' });
}

export function tooLarge(subject: string): SqlxError {
  return new SqlxError('USAGE', `${subject} ${formatBytes(MAX_DOCUMENT_BYTES)}, the limit for an OpenAPI document`);
}

async function parse(text: string, name: string): Promise<unknown> {
  try {
    return JSON.parse(text);
  } catch {
    // JSON is a subset of YAML, so YAML's parser has the last word, and names the line of a fault.
  }
  const { load, CORE_SCHEMA, mergeTag } = await import('js-yaml');
  let value: unknown;
  try {
    const schema = CORE_SCHEMA.withTags(mergeTag);
    value = load(text, { schema, json: true, maxDepth: MAX_DEPTH, maxTotalMergeKeys: 1_000_000 });
  } catch (cause) {
    const [reason] = messageOf(cause).split('\n');
    throw new SqlxError('USAGE', `${name} cannot be read as JSON or YAML: ${reason}`, { cause });
  }
  if (expandedSize(value, new Map(), 0) > MAX_DOCUMENT_BYTES) throw tooLarge(`The aliases of ${name} expand it past`);
  return value;
}

/** The least size of a value with its YAML aliases written out. An alias that holds itself has no end. */
function expandedSize(value: unknown, known: Map<object, number>, depth: number): number {
  if (typeof value !== 'object' || value === null) return String(value).length + 1;
  if (!known.has(value)) {
    known.set(value, Infinity);
    if (depth > MAX_DEPTH) return Infinity;
    const parts = Array.isArray(value) ? value : Object.entries(value).flat();
    known.set(
      value,
      parts.reduce((sum: number, part) => sum + expandedSize(part, known, depth + 1), 2),
    );
  }
  return known.get(value) ?? Infinity;
}
