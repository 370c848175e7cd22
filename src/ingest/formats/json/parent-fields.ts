// JSON_PATH … (parent = …): the rows of an inner list get fields of the record that holds the list.
import { formatJsonPath, isWildcard, type JsonPath, keyOf } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { distinctNames } from '../../../duckdb/distinct-names.js';
import { excerpt, readError } from '../../read-error.js';
import { locate } from './tokens/locate.js';
import { mended } from './tokens/syntax.js';
import type { Frame } from './walk/frame.js';
import type { RecordWriter } from './walk/record-writer.js';

/** Marks a parent's field in the spool. Only once all pages are read is it known whether a record has that name itself. */
const MARK = 'sqlx:';

export function markedKey(name: string): string {
  return MARK + name;
}

export function plainKey(key: string): string {
  return key.startsWith(`${MARK}parent_`) ? key.slice(MARK.length) : key;
}

/** Distinct names for these keys. A record's own field keeps its name, and its parent's gets another. */
export function columnNames(keys: readonly string[]): string[] {
  const ownFirst = keys.toSorted((one, other) => Number(one !== plainKey(one)) - Number(other !== plainKey(other)));
  const names = distinctNames(ownFirst.map(plainKey));
  const nameOf = new Map(ownFirst.map((key, index) => [key, names[index] as string]));
  return keys.map((key) => nameOf.get(key) as string);
}

/** Writes a line for each record, with the members that it gets from its parent. They may come after the list. */
export class ParentWatcher {
  /** How much of the path leads to the parent: an element of the last list that is around the records' own. */
  readonly #step: number;
  readonly #keys: readonly string[];
  /** The values of the open parent so far, as JSON. */
  readonly #values = new Map<JsonPath, string>();
  readonly #missing: Set<JsonPath>;

  constructor(
    private readonly path: JsonPath,
    private readonly fields: readonly JsonPath[],
    private readonly records: RecordWriter,
  ) {
    this.#step = path.slice(0, -1).findLastIndex(isWildcard) + 1;
    const names = distinctNames(fields.map((field) => field.map(keyOf).join('_')));
    this.#keys = names.map((name) => JSON.stringify(markedKey(`parent_${name}`)));
    this.#missing = new Set(fields);
  }

  /** In `edges[].node.lines`, a field may be the edge's, `node.id` or just `id`. The edge closes later, and so wins. */
  close({ step, siblings, firstRow }: Frame): void {
    for (const field of step >= this.#step ? this.fields : []) {
      const isBelow = this.path.slice(this.#step, step).every((each, index) => keyOf(each) === keyOf(field[index]));
      const [first, ...rest] = isBelow ? field.slice(step - this.#step) : field;
      const text = first && siblings.get(String(keyOf(first)));
      const bytes = text === undefined ? undefined : Buffer.from(text);
      const at = bytes && locate(bytes, 0, rest);
      if (!bytes || at === undefined) continue;
      this.#values.set(field, mended(bytes, at));
      this.#missing.delete(field);
    }
    if (step !== this.#step) return;
    const line = `${this.fields.map((field, index) => `${this.#keys[index]}:${this.#values.get(field) ?? null}`)}\n`;
    for (let row = firstRow; row < this.records.rows; row++) this.records.labels.text(line);
    this.#values.clear();
  }

  /** Throws if the records had no parent, and warns of the fields that none had. */
  check(): Notice[] {
    const hint = "parent is for a list inside other records, as in JSON_PATH 'data[].lines[]'.";
    if (this.records.labels.length === 0) throw readError('The records have no parent', hint);
    return [...this.#missing].map((field) => ({
      level: 'warning',
      message: `No parent in a response has the field '${excerpt(formatJsonPath(field))}', so its column is NULL there.`,
      affectsRows: false,
    }));
  }
}
