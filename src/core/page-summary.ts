import type { SqlxError } from './error.js';
import type { JsonPath } from './json/json-path.js';
import type { JsonValue } from './json/json-value.js';

/**
 * A value found in a response. `text` is a string's content, or any other value as it was spelt. It is empty for a container
 * that is large or holds the records.
 */
export interface ProbedValue {
  readonly kind: JsonValue['kind'];
  readonly text: string;
}

/** What paging needs to know of one response's body. The methods do their work when they are called. */
export interface PageSummary {
  readonly rows: number;
  /** The length of the outer list, which is what the API counts: orders for `orders[].lines[]`, and before any filter. */
  readonly items: number;
  /** What stood where the outer list should. `text` is any scalar. */
  readonly found: 'list' | 'object' | 'text' | 'null' | 'absent';
  /** Where the records were looked for. No steps means the whole response. */
  readonly recordsPath: JsonPath;
  /** JSON_PATH AUTO chose that place, so the user did not ask for what is there. */
  readonly isAuto?: boolean;
  /** Its one row is a thing, such as an order, and not an envelope around a list. */
  readonly isThing?: boolean;
  /** The last of several JSON lines, if that is small. A server that fails in mid-stream says so there. */
  readonly lastLine?: { readonly value: JsonValue; readonly first?: JsonValue };
  /** The names in a CSV's header. */
  readonly header?: readonly string[];
  /** Says that JSON_PATH led nowhere, if the response was read leniently. */
  readonly pathError?: SqlxError;
  /** A JSON response without its records. An object that is read as one row is outlined whole. */
  envelope(): JsonValue | undefined;
  /** One record of a JSON response. A negative index counts from the end. */
  record(index: number): JsonValue | undefined;
  /** The outer list's last item. If the records are inside the items, as in `edges[].node`, just what is beside them. */
  lastItem(): JsonValue | undefined;
  /** The response is not data, so where JSON_PATH AUTO found its records says nothing of other responses. */
  disregard?(): void;
  /** A hash of each record, in order. Parquet gives none. */
  recordHashes(): number[];
  /** A copy that lacks the first `count` records. Only its rows are of use, not what else it says of the response. */
  withoutFirst(count: number): this;
  /** Equal for two responses exactly when their records are. */
  fingerprint(): string;
  /** The value at one of the paths that the reader was asked to watch, given the same object; undefined if absent. */
  probe(path: JsonPath): ProbedValue | undefined;
}
