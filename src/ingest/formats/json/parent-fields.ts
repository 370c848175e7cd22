// JSON_PATH … (parent = …): the rows of an inner list get fields of the record that holds the list.
import { formatJsonPath, isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { excerpt } from '../../read-error.js';
import type { SpoolWriter } from '../../spool/spool.js';
import { distinctNames } from '../../typing/column-names.js';
import { compact, valueEnd } from './tokens/syntax.js';
import type { ContainerFrame, Watcher } from './walk/frame.js';
import { locate } from './walk/probes.js';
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
export class ParentWatcher implements Watcher {
  /** How much of the path leads to the parent: an element of the last list that is around the records' own. */
  readonly #step: number;
  readonly #keys: readonly string[];
  /** The values of the open parent so far, as JSON. */
  readonly #values = new Map<JsonPath, string>();
  readonly #missing: Set<JsonPath>;

  constructor(
    path: JsonPath,
    private readonly fields: readonly JsonPath[],
    private readonly records: RecordWriter,
    private readonly labels: SpoolWriter,
  ) {
    this.#step = path.slice(0, -1).findLastIndex(isWildcard) + 1;
    const names = fields.map((field) =>
      field.map((step) => ('key' in step ? step.key : 'index' in step ? step.index : '')).join('_'),
    );
    this.#keys = distinctNames(names).map((name) => JSON.stringify(markedKey(`parent_${name}`)));
    this.#missing = new Set(fields);
  }

  wants({ step }: ContainerFrame, key: string): boolean {
    return step >= this.#step && this.fields.some(([first]) => first?.kind === 'key' && first.key === key);
  }

  /** In `edges[].node.lines`, a field may be the edge's or the node's. The edge closes later, and so wins. */
  close({ step, siblings, firstRow }: ContainerFrame): void {
    for (const field of siblings && step >= this.#step ? this.fields : []) {
      const [first, ...rest] = field;
      const bytes = first?.kind === 'key' ? siblings?.get(first.key) : undefined;
      const at = bytes && locate(bytes, 0, rest);
      if (!bytes || at === undefined) continue;
      const value = Buffer.from(bytes.subarray(at, valueEnd(bytes, at)));
      this.#values.set(field, value.toString('utf8', 0, compact(value, 0, value.length)));
      this.#missing.delete(field);
    }
    if (step !== this.#step) return;
    const line = `${this.fields.map((field, index) => `${this.#keys[index]}:${this.#values.get(field) ?? null}`)}\n`;
    for (let row = firstRow; row < this.records.rows; row++) this.labels.text(line);
    this.#values.clear();
  }

  notices(): Notice[] {
    return [...(this.records.rows > 0 ? this.#missing : [])].map((field) => ({
      level: 'warning',
      message: `No parent in a response has the field '${excerpt(formatJsonPath(field))}', so its column is NULL there.`,
      affectsRows: false,
    }));
  }
}
