import type { TextRow } from '../../duckdb/text-chunk.js';
import {
  type Batch,
  type BytesVector,
  type FixedVector,
  isNull,
  type NamedVector,
  textAt,
  type Vector,
} from '../../duckdb/vector.js';
import { ByteSink, stopsAt, type Writer } from './byte-sink.js';
import { floatWriter, isNumberType } from './number-writer.js';
import { isFreeText, scalarWriter } from './scalar-writer.js';

/** Appends the text from `start` up to `end`, as a format needs it. */
export type Escaper = (sink: ByteSink, source: Buffer, start: number, end: number) => void;

const COMMA = 0x2c;
const QUOTE = 0x22;
const ESCAPED = stopsAt(/[\0-\x1f"\\]/);
const ESCAPES = Array.from({ length: 0x80 }, (_, code) => JSON.stringify(String.fromCharCode(code)).slice(1, -1));
/** A string, or what DuckDB accepts between strings and a strict reader of one line does not. */
const LOOSE_JSON = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+|,(?=\s*[\]}])|(-?)(?:(nan)|inf(?:inity)?)/gi;

/** Spells each value, NULL included, as JSON on one line. */
function jsonWriter(vector: Vector, sink: ByteSink): Writer {
  const write = presentWriter(vector, sink);
  return vector.validity ? (row) => (isNull(vector, row) ? sink.ascii('null') : write(row)) : write;
}

/** Spells values that are not NULL: a scalar as its bare text, and anything nested as JSON. */
export function textWriter(vector: Vector, sink: ByteSink): Writer {
  return 'type' in vector && vector.type.name !== 'JSON' ? scalarWriter(vector, sink) : presentWriter(vector, sink);
}

/** `textWriter`, with each value passed through a format's quoting. */
export function escapedWriter(vector: Vector, sink: ByteSink, write: Escaper): Writer {
  if (vector.kind === 'bytes' && vector.type.name === 'VARCHAR') {
    const { bytes, bounds } = vector;
    return (row) => write(sink, bytes, bounds[2 * row] ?? 0, bounds[2 * row + 1] ?? 0);
  }
  const text = new ByteSink();
  const writeText = textWriter(vector, text);
  return (row) => {
    text.length = 0;
    writeText(row);
    write(sink, text.bytes, 0, text.length);
  };
}

/** `textWriter`, for consumers that want strings. */
export function textReader(vector: Vector): (row: number) => string {
  if (vector.kind === 'bytes' && vector.type.name === 'VARCHAR') return (row) => textAt(vector, row);
  const sink = new ByteSink();
  const write = textWriter(vector, sink);
  return (row) => {
    write(row);
    return sink.take().toString();
  };
}

/** `textReader`, with null for NULL. */
export function cellReader(vector: Vector): (row: number) => string | null {
  const read = textReader(vector);
  return (row) => (isNull(vector, row) ? null : read(row));
}

/** The cells of a batch's rows, from `start` up to `end` or to its last. */
export function cellsOf({ size, vectors }: Batch, start = 0, end = size): TextRow[] {
  const readers = vectors.map(cellReader);
  return Array.from({ length: Math.min(size, end) - start }, (_, row) => readers.map((read) => read(start + row)));
}

export function objectWriter(fields: readonly NamedVector[], sink: ByteSink): Writer {
  const isTuple = fields.every(({ name }) => name === '');
  const [open, close] = isTuple ? ['[', 0x5d] : ['{', 0x7d];
  const members = fields.map(({ name, vector }, index) => ({
    lead: Buffer.from(`${index > 0 ? ',' : open}${isTuple ? '' : `${JSON.stringify(name)}:`}`),
    write: jsonWriter(vector, sink),
  }));
  return (row) => {
    for (const { lead, write } of members) {
      sink.copy(lead);
      write(row);
    }
    sink.byte(close);
  };
}

function presentWriter(vector: Vector, sink: ByteSink): Writer {
  switch (vector.kind) {
    case 'fixed':
    case 'bytes':
      return jsonScalarWriter(vector, sink);
    case 'list':
      return sequenceWriter(vector.bounds, sink, '[]', jsonWriter(vector.elements, sink));
    case 'map': {
      const [key, value] = [escapedWriter(vector.keys, sink, writeString), jsonWriter(vector.values, sink)];
      return sequenceWriter(vector.bounds, sink, '{}', (entry) => {
        key(entry);
        sink.byte(0x3a);
        value(entry);
      });
    }
    case 'struct':
      return objectWriter(vector.fields, sink);
    case 'union': {
      const members = vector.fields.map((field) => objectWriter([field], sink));
      return (row) => members[vector.tags[row] ?? 0]?.(row);
    }
  }
}

function sequenceWriter(bounds: Uint32Array, sink: ByteSink, brackets: string, write: Writer): Writer {
  const [open, close] = [brackets.charCodeAt(0), brackets.charCodeAt(1)];
  return (row) => {
    const start = bounds[2 * row] ?? 0;
    const end = bounds[2 * row + 1] ?? 0;
    sink.byte(open);
    for (let index = start; index < end; index++) {
      if (index > start) sink.byte(COMMA);
      write(index);
    }
    sink.byte(close);
  };
}

function jsonScalarWriter(vector: FixedVector | BytesVector, sink: ByteSink): Writer {
  const { name } = vector.type;
  if (vector.kind === 'fixed' && (name === 'DOUBLE' || name === 'FLOAT')) return floatWriter(vector, sink, '"');
  if (vector.kind === 'bytes' && name === 'JSON') return (row) => sink.text(strictJson(textAt(vector, row)));
  if (isFreeText(vector)) return escapedWriter(vector, sink, writeString);
  const write = scalarWriter(vector, sink);
  if (name === 'BOOLEAN' || isNumberType(vector.type)) return write;
  return (row) => {
    sink.byte(QUOTE);
    write(row);
    sink.byte(QUOTE);
  };
}

function writeString(sink: ByteSink, source: Buffer, start: number, end: number): void {
  sink.byte(QUOTE);
  for (let at = start; at < end; at++) {
    at = sink.copyUntil(source, at, end, ESCAPED);
    if (at < end) sink.ascii(ESCAPES[source[at] as number] as string);
  }
  sink.byte(QUOTE);
}

/** A JSON value keeps its own spelling of numbers, which parsing it would round. */
function strictJson(text: string): string {
  const strict = (_: string, string?: string, sign?: string, nan?: string): string =>
    string ?? (sign === undefined ? '' : nan ? '"NaN"' : `"${sign}Infinity"`);
  return text.replace(LOOSE_JSON, strict);
}
