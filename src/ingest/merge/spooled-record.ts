import { type JsonPath, keyOf, keyStep } from '../../core/json/json-path.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import { ByteWindow } from '../bytes/byte-window.js';
import { markedKey, plainKey } from '../formats/json/parent-fields.js';
import { locate } from '../formats/json/tokens/locate.js';
import * as json from '../formats/json/tokens/syntax.js';
import type { Records } from '../part.js';
import { readError } from '../read-error.js';
import type { Spool } from '../spool/spool.js';
import type { Hasher } from './key-index.js';

/** Stands on each line of JSON in turn, or on each CSV row under `header`, and reads single fields without parsing the rest. */
export class SpooledRecord {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  /** Past the record's line feed. */
  end = 0;

  constructor(private readonly header?: readonly string[]) {}

  /** Sets `end`. False if the bytes stop before the record does. */
  findEnd(): boolean {
    const { bytes, start } = this;
    let at = this.header ? this.#endOf(start) : bytes.indexOf(json.LINE_FEED, start);
    while (bytes[at] === json.COMMA) at = this.#endOf(at + 1);
    this.end = at + 1;
    return bytes[at] === json.LINE_FEED;
  }

  /** Undefined if it is absent or null. A container is given as its text. */
  value(path: JsonPath): JsonScalar | undefined {
    const { bytes, header } = this;
    const at = this.#find(path);
    if (at === undefined) return undefined;
    if (!header && !json.isContainer(bytes[at])) return json.scalarAt(bytes, at, this.#endOf(at));
    const text = bytes.toString('utf8', at, this.#endOf(at));
    return { kind: 'string', text: text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text };
  }

  /** Adds the field's text, however it was quoted or escaped. False if it is absent or null. */
  hash(path: JsonPath, hasher: Hasher): boolean {
    const { bytes } = this;
    const at = this.#find(path);
    if (at === undefined) return false;
    const quotes = bytes[at] === json.QUOTE ? 1 : 0;
    const end = this.#endOf(at) - quotes;
    let plain = at + quotes;
    while (plain < end && bytes[plain] !== json.BACKSLASH && bytes[plain] !== json.QUOTE) plain++;
    if (plain === end) hasher.add(bytes, at + quotes, end);
    else hasher.add(Buffer.from(this.value(path)?.text ?? ''));
    return true;
  }

  /** Whether the record has the field, or the first step to it, if only as null. */
  mentions(path: JsonPath): boolean {
    return this.names().some((name) => name === columnOf(path) || name === keyOf(path[0]));
  }

  names(): readonly string[] {
    const { bytes, start, header } = this;
    if (header || bytes[start] !== json.OPEN_OBJECT) return header ?? [];
    return Array.from(json.members(bytes, start), ([key]) => plainKey(String(key)));
  }

  #find(path: JsonPath): number | undefined {
    const { bytes, start, header } = this;
    if (header) {
      const index = header.indexOf(columnOf(path));
      let at = start;
      for (let left = index; left > 0; left--) at = this.#endOf(at) + 1;
      return index < 0 || this.#endOf(at) - at === (bytes[at] === json.QUOTE ? 2 : 0) ? undefined : at;
    }
    // The option `parent` adds its fields under other keys.
    const at =
      locate(bytes, start, path, false) ??
      locate(bytes, start, path.with(0, keyStep(markedKey(`${keyOf(path[0])}`))), false);
    return at === undefined || bytes[at] === json.NULL_START ? undefined : at;
  }

  #endOf(start: number): number {
    const { bytes } = this;
    if (!this.header) return json.valueEnd(bytes, start);
    let at = start;
    for (let isQuoted = false; at < bytes.length; at++) {
      if (bytes[at] === json.QUOTE) isQuoted = !isQuoted;
      else if (!isQuoted && (bytes[at] === json.COMMA || bytes[at] === json.LINE_FEED)) break;
    }
    return at;
  }
}

/** `row` counts the records of all the parts, `page` is the index of the record's part, and `offset` its place in that. */
export async function eachRecord(
  parts: readonly Records[],
  spool: Spool,
  visit: (record: SpooledRecord, row: number, page: number, offset: number) => void,
): Promise<void> {
  let row = 0;
  for (const [page, { layout, stored }] of parts.entries()) {
    if (layout.kind === 'parquet')
      throw readError(
        'INCREMENTAL cannot merge Parquet responses',
        'Ask the API for JSON or CSV, or leave the clause out.',
      );
    const [record, window] = [new SpooledRecord(layout.kind === 'csv' ? layout.header : undefined), new ByteWindow()];
    for await (const block of spool.blocks([stored])) {
      window.append(block);
      if (!window.worthScanning && window.offset + window.end < stored.length) continue;
      record.bytes = window.bytes.subarray(0, window.end);
      for (record.start = 0; record.findEnd(); record.start = record.end)
        visit(record, row++, page, window.offset + record.start);
      window.consume(record.start);
    }
  }
}

function columnOf(path: JsonPath): string {
  return path.map(keyOf).join('.');
}
