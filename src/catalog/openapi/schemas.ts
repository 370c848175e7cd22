import { formatJsonPath } from '../../core/json/json-path.js';
import { remembered } from '../../core/remembered.js';
import { identityOf } from '../../core/vocabulary/identity.js';
import { isListName, isSideList } from '../../core/vocabulary/lists.js';
import { isMetadata, roleOf } from '../../core/vocabulary/roles.js';
import { normalize } from '../../core/vocabulary/spelling.js';
import { type Document, listOf, type Node, nodeOf, textOf } from './document.js';
import { isPlain, lettersOf, prose } from './text.js';

export interface Column {
  readonly name: string;
  /** The name's letters and digits, in lower case. */
  readonly letters: string;
  readonly type: string;
  readonly description: string;
}

/** What a response's schema suggests about its records. */
export interface Records {
  readonly kind: 'list' | 'single' | 'unknown';
  readonly columns: readonly Column[];
  /** The path to write, if it is sure and AUTO might choose another. */
  readonly path?: string;
  /** The members beside the list. */
  readonly envelope: readonly Column[];
}

/** A schema with its `$ref`, `allOf`, `oneOf` and `anyOf` worked in. */
export interface Schema extends Node {
  readonly type: string;
  readonly properties?: ReadonlyMap<string, unknown>;
}

/** Members and headers from which AUTO can tell that there is another page. */
export const PAGE_FIELD =
  /^_?links?$|next|more|total_?(?:count|items|results|records|pages|size)?$|cursor|pag(?:es|in)|^_?meta$/i;
const MAX_PROPERTIES = 500;
const MAX_DEPTH = 30;
const UNKNOWN: Schema = { type: '' };
const TYPES = new Map([
  ['integer', 'BIGINT'],
  ['number', 'DOUBLE'],
  ['boolean', 'BOOLEAN'],
  ['string', 'VARCHAR'],
]);
const FORMATS = new Map<unknown, string>([
  ['date', 'DATE'],
  ['date-time', 'TIMESTAMPTZ'],
]);

/** Reads a document's schemas, each of them once. */
export class Schemas {
  readonly #flat = new Map<Node, Schema>();
  readonly #columns = new Map<Schema, readonly Column[]>();

  constructor(readonly document: Document) {}

  read(value: unknown, depth = 0): Schema {
    const node = this.document.resolve(value);
    const hasParts = ['properties', 'allOf', 'oneOf', 'anyOf'].some((keyword) => keyword in node);
    if (!hasParts && typeof node.type === 'string') return node as Schema;
    if (!this.#flat.has(node) && depth < MAX_DEPTH) {
      // A schema that is a part of itself finds this in its place.
      this.#flat.set(node, UNKNOWN);
      this.#flat.set(node, this.#flatten(node, depth));
    }
    return this.#flat.get(node) ?? UNKNOWN;
  }

  /** The DuckDB type of a schema's values. What is nested is JSON, so that a declaration stays short. */
  typeOf(schema: Schema): string {
    const scalar = ({ type, format }: Schema): string =>
      (type === 'string' ? FORMATS.get(format) : undefined) ?? TYPES.get(type) ?? 'JSON';
    return schema.type === 'array' ? `${scalar(this.read(schema.items))}[]` : scalar(schema);
  }

  /** `name` is the last word of the operation's path, and `isPaged` says that it has paging parameters. */
  recordsOf(value: unknown, name: string, isPaged: boolean, depth = 0): Records {
    const schema = this.read(value);
    if (schema.type === 'array') return { kind: 'list', columns: this.columnsOf(schema.items), envelope: [] };
    const columns = this.columnsOf(value);
    if (!columns.some(({ type }) => type.startsWith('JSON')))
      return { kind: isPaged || columns.length === 0 ? 'unknown' : 'single', columns, envelope: [] };

    const lists = columns.filter((column) => column.type === 'JSON[]' && !isSideList(column.name, name));
    const data = columns.filter((column) => column.name === 'result' || !describesResponse(column.name));
    const own = data.filter((column) => !column.type.startsWith('JSON') && column.name !== 'result');
    const isNamed = (column: Column): boolean => normalize(column.name) === name || isListName(normalize(column.name));
    const list = lists.find(isNamed) ?? (lists.length === 1 ? lists[0] : undefined);
    const hasIdentity = own.some((column) => identityOf(column.name) === 'primary');
    // Many documents describe a page by the schema of one of its records, whose own lists are not the rows.
    const isSure = list && (isNamed(list) || columns.some((column) => PAGE_FIELD.test(column.name)));
    if (list && ((isPaged && isSure) || (!hasIdentity && own.length <= (isNamed(list) ? 3 : 1)))) {
      const { columns: fields } = this.recordsOf(schema.properties?.get(list.name), name, isPaged);
      const envelope = columns.filter((column) => column !== list);
      // AUTO would take an envelope with fields of its own for one record.
      const needsPath = envelope.some(({ name, type }) => !type.startsWith('JSON') && !describesResponse(name));
      const isWritten = needsPath && isPaged && isSure && lists.length === 1;
      const path = isWritten ? formatJsonPath([{ kind: 'key', key: list.name }]) : undefined;
      return { kind: 'list', columns: fields, envelope, path };
    }

    const [inner, other] = data;
    const kind = isPaged || (lists.length > 0 && !hasIdentity) ? 'unknown' : 'single';
    if (inner?.type !== 'JSON' || other || depth > 1) return { kind, columns, envelope: [] };
    const records = this.recordsOf(schema.properties?.get(inner.name), name, isPaged, depth + 1);
    return { ...records, path: undefined };
  }

  /** Two values that refer to one schema give the very same list. */
  columnsOf(value: unknown): readonly Column[] {
    const schema = this.read(value);
    return remembered(this.#columns, schema, () => this.#listColumns(schema));
  }

  #listColumns(schema: Schema): Column[] {
    // DuckDB's names ignore case, so only the first of `id` and `ID` is kept.
    const columns = new Map<string, Column>();
    for (const [name, value] of schema.properties ?? []) {
      const field = this.read(value);
      if (!isPlain(name) || field.writeOnly === true || columns.has(name.toLowerCase())) continue;
      const description = prose(nodeOf(value).description ?? field.description, 120);
      columns.set(name.toLowerCase(), { name, letters: lettersOf(name), type: this.typeOf(field), description });
    }
    return [...columns.values()];
  }

  #flatten(node: Node, depth: number): Schema {
    const read = (parts: unknown): Schema[] =>
      listOf(parts)
        .slice(0, MAX_PROPERTIES)
        .map((part) => this.read(part, depth + 1));
    const choices = read(node.oneOf ?? node.anyOf).filter(({ type }) => type !== 'null');
    const parts = read(node.allOf).concat(choices.every(({ type }) => type === choices[0]?.type) ? choices : []);
    const members = parts
      .flatMap(({ properties = [] }) => [...properties])
      .concat(Object.entries(nodeOf(node.properties)));
    const properties = new Map(members.slice(0, MAX_PROPERTIES));
    const types = Array.isArray(node.type) ? node.type.filter((each) => each !== 'null') : [node.type];
    const implied =
      parts.find((part) => part.type)?.type ?? (node.items ? 'array' : members.length > 0 ? 'object' : '');
    return Object.assign({}, ...parts, node, { type: types.length > 1 ? '' : textOf(types[0]) || implied, properties });
  }
}

/** Whether a member speaks of the response, as a total or a cursor does, and is not a field of a record. */
function describesResponse(name: string): boolean {
  const word = normalize(name);
  return roleOf(word) !== undefined || isMetadata(word) || /^(?:object|kind|etag|self|href|url|requestid)$/.test(word);
}
