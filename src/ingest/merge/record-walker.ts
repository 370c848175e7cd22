import { formatJsonPath, type JsonPath } from '../../core/json/json-path.js';
import type { JsonScalar } from '../../core/json/json-value.js';
import { ByteWindow } from '../bytes/byte-window.js';
import { markedKey, plainKey } from '../formats/json/parent-fields.js';
import {
  BACKSLASH,
  CLOSE_OBJECT,
  COMMA,
  LINE_FEED,
  members,
  NULL_START,
  nextMember,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  scalarAt,
  stringEnd,
  stringValue,
  valueAfterKey,
  valueEnd,
} from '../formats/json/tokens/syntax.js';
import type { Layout, Records } from '../part.js';
import { readError } from '../read-error.js';
import type { Spool } from '../spool/spool.js';
import type { Hasher } from './key-index.js';

/** A path, ready to be followed through spooled bytes. */
export interface RecordPath {
  readonly label: string;
  readonly steps: readonly (Buffer | number)[];
  /** The CSV column that it names. */
  readonly column: string;
}

const ABSENT = -1;

export function fieldAt(path: JsonPath): RecordPath {
  const steps = path.map((step) => (step.kind === 'key' ? step.key : step.kind === 'index' ? step.index : 0));
  return {
    label: formatJsonPath(path),
    steps: steps.map((step) => (typeof step === 'string' ? Buffer.from(step) : step)),
    column: steps.join('.'),
  };
}

/** Stands on each spooled record of a part in turn, and reads single fields of it without parsing the rest. */
export abstract class RecordWalker {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  /** Past the record's line feed. */
  end = 0;

  /** `visit` is given the record's offset in the part. */
  async walk({ stored }: Records, spool: Spool, visit: (offset: number) => void): Promise<void> {
    const window = new ByteWindow();
    const visitAll = (): void => {
      this.bytes = window.bytes.subarray(0, window.end);
      for (this.start = 0; this.findEnd(); this.start = this.end) visit(window.offset + this.start);
      window.consume(this.start);
    };
    for await (const block of spool.blocks([stored])) {
      window.append(block);
      if (window.worthScanning) visitAll();
    }
    visitAll();
  }

  /** Undefined if it is absent or null. A container is given as its text. */
  value(field: RecordPath): JsonScalar | undefined {
    const at = this.find(field);
    return at === ABSENT ? undefined : this.read(at);
  }

  /** Whether the record has the field, or the first step to it, if only as null. */
  mentions({ steps, column }: RecordPath): boolean {
    return this.names().some((name) => name === column || name === String(steps[0]));
  }

  /** Adds the field's text, however it was quoted or escaped. False if it is absent or null. */
  hash(field: RecordPath, hasher: Hasher): boolean {
    const { bytes } = this;
    const at = this.find(field);
    if (at === ABSENT) return false;
    const quotes = bytes[at] === QUOTE ? 1 : 0;
    const end = this.endOf(at) - quotes;
    let plain = at + quotes;
    while (plain < end && bytes[plain] !== BACKSLASH && bytes[plain] !== QUOTE) plain++;
    if (plain === end) hasher.add(bytes, at + quotes, end);
    else {
      const text = Buffer.from(this.read(at).text);
      hasher.add(text, 0, text.length);
    }
    return true;
  }

  hashRecord(hasher: Hasher): Hasher {
    hasher.reset();
    hasher.add(this.bytes, this.start, this.end);
    return hasher;
  }

  /** The text of each field at the record's top. It is slow, and meant for messages. */
  fields(): Map<string, string | undefined> {
    return new Map(this.names().map((key) => [key, this.value(fieldAt([{ kind: 'key', key }]))?.text]));
  }

  protected abstract names(): readonly string[];
  /** Sets `end`. False if the bytes stop before the record does. */
  protected abstract findEnd(): boolean;
  protected abstract find(field: RecordPath): number;
  protected abstract endOf(at: number): number;
  protected abstract read(at: number): JsonScalar;
}

class JsonWalker extends RecordWalker {
  protected names(): string[] {
    const { bytes, start } = this;
    return bytes[start] === OPEN_OBJECT ? Array.from(members(bytes, start), ([key]) => plainKey(String(key))) : [];
  }

  protected findEnd(): boolean {
    this.end = this.bytes.indexOf(LINE_FEED, this.start) + 1;
    return this.end > 0;
  }

  protected find({ steps }: RecordPath): number {
    let at = this.start;
    for (let depth = 0; depth < steps.length && at !== ABSENT; depth++) {
      const step = steps[depth] as Buffer | number;
      at = typeof step === 'number' ? this.#item(at, step) : this.#member(at, step);
      // The option `parent` adds its fields under other keys.
      if (at === ABSENT && depth === 0) at = this.#member(this.start, Buffer.from(markedKey(String(step))));
    }
    return this.bytes[at] === NULL_START ? ABSENT : at;
  }

  protected endOf(at: number): number {
    return valueEnd(this.bytes, at);
  }

  protected read(at: number): JsonScalar {
    const { bytes } = this;
    const isContainer = bytes[at] === OPEN_OBJECT || bytes[at] === OPEN_ARRAY;
    const end = this.endOf(at);
    return isContainer ? { kind: 'string', text: bytes.toString('utf8', at, end) } : scalarAt(bytes, at, end);
  }

  #member(start: number, key: Buffer): number {
    const { bytes } = this;
    if (bytes[start] !== OPEN_OBJECT) return ABSENT;
    for (let at = nextMember(bytes, start + 1); bytes[at] !== CLOSE_OBJECT; ) {
      const keyEnd = stringEnd(bytes, at);
      let same = 0;
      while (same < key.length && bytes[at + 1 + same] === key[same]) same++;
      const isEscaped = bytes[at + 1 + same] === BACKSLASH;
      const isMatch = isEscaped
        ? stringValue(bytes, at, keyEnd) === key.toString()
        : same === key.length && keyEnd === at + same + 2;
      at = valueAfterKey(bytes, keyEnd);
      if (isMatch) return at;
      at = nextMember(bytes, valueEnd(bytes, at));
    }
    return ABSENT;
  }

  #item(start: number, index: number): number {
    if (this.bytes[start] === OPEN_ARRAY)
      for (const [key, at] of members(this.bytes, start)) if (key === Math.max(0, index)) return at;
    return ABSENT;
  }
}

class CsvWalker extends RecordWalker {
  readonly #header: readonly string[];

  constructor(header: readonly string[]) {
    super();
    this.#header = header;
  }

  protected names(): readonly string[] {
    return this.#header;
  }

  protected findEnd(): boolean {
    const { bytes } = this;
    let at = this.endOf(this.start);
    while (bytes[at] === COMMA) at = this.endOf(at + 1);
    this.end = at + 1;
    return at < bytes.length;
  }

  protected find({ column }: RecordPath): number {
    const index = this.#header.indexOf(column);
    let at = this.start;
    for (let left = index; left > 0; left--) at = this.endOf(at) + 1;
    return index < 0 || this.endOf(at) - at === (this.bytes[at] === QUOTE ? 2 : 0) ? ABSENT : at;
  }

  protected endOf(start: number): number {
    const { bytes } = this;
    let at = start;
    for (let isQuoted = false; at < bytes.length; at++) {
      if (bytes[at] === QUOTE) isQuoted = !isQuoted;
      else if (!isQuoted && (bytes[at] === COMMA || bytes[at] === LINE_FEED)) break;
    }
    return at;
  }

  protected read(at: number): JsonScalar {
    const text = this.bytes.toString('utf8', at, this.endOf(at));
    return { kind: 'string', text: text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text };
  }
}

export function walkerFor(layout: Layout): RecordWalker {
  if (layout.kind !== 'parquet') return layout.kind === 'csv' ? new CsvWalker(layout.header) : new JsonWalker();
  throw readError(
    'INCREMENTAL cannot merge Parquet responses',
    'Ask the API for JSON or CSV, or leave the clause out.',
  );
}
