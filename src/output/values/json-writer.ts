import type { TextRow } from '../../duckdb/text-chunk.js';
import {
  type Batch,
  type BytesVector,
  type FixedVector,
  isNull,
  type NamedVector,
  type Vector,
} from '../../duckdb/vector.js';
import { ByteSink, viewOf, type Writer } from './byte-sink.js';
import { floatWriter, isNumberType } from './number-writer.js';
import { isFreeText, scalarWriter } from './scalar-writer.js';

/** Appends the text from `start` up to `end`, as a format needs it. */
export type Escaper = (sink: ByteSink, source: DataView, start: number, end: number) => void;

/** How a quote is spelt. Inside a quoted cell of CSV it is doubled. */
type Quote = '"' | '""';

const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** A string, or what DuckDB accepts between strings and a strict reader of one line does not. */
const LOOSE_JSON = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+|,(?=\s*[\]}])|(-?)(?:(nan)|inf(?:inity)?)/gi;

/** Spells each value, NULL included, as JSON on one line. */
function jsonWriter(vector: Vector, sink: ByteSink, quote: Quote): Writer {
  const write = presentWriter(vector, sink, quote);
  return vector.validity ? (row) => (isNull(vector, row) ? sink.ascii('null') : write(row)) : write;
}

/** Spells values that are not NULL: a scalar as its bare text, and anything nested as JSON. */
export function textWriter(vector: Vector, sink: ByteSink, quote: Quote = '"'): Writer {
  return 'type' in vector && vector.type.name !== 'JSON'
    ? scalarWriter(vector, sink)
    : presentWriter(vector, sink, quote);
}

/** `textWriter`, with each value passed through a format's quoting. */
export function escapedWriter(vector: Vector, sink: ByteSink, write: Escaper): Writer {
  if (vector.kind === 'bytes' && vector.type.name === 'VARCHAR') {
    const { bounds } = vector;
    const source = viewOf(vector.bytes);
    return (row) => write(sink, source, bounds[2 * row] ?? 0, bounds[2 * row + 1] ?? 0);
  }
  const text = new ByteSink();
  const writeText = textWriter(vector, text);
  return (row) => {
    text.length = 0;
    writeText(row);
    write(sink, text.view, 0, text.length);
  };
}

/** `textWriter`, for consumers that want strings. */
export function textReader(vector: Vector): (row: number) => string {
  const sink = new ByteSink();
  const write = textWriter(vector, sink);
  return (row) => {
    write(row);
    return sink.takeText();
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

export function objectWriter(fields: readonly NamedVector[], sink: ByteSink, quote: Quote = '"'): Writer {
  const isTuple = fields.every(({ name }) => name === '');
  const [open, close] = isTuple ? ['[', 0x5d] : ['{', 0x7d];
  const members = fields.map(({ name, vector }, index) => ({
    lead: Buffer.from(`${index > 0 ? ',' : open}${isTuple ? '' : `${JSON.stringify(name).replaceAll('"', quote)}:`}`),
    write: jsonWriter(vector, sink, quote),
  }));
  return (row) => {
    for (const { lead, write } of members) {
      sink.copy(lead);
      write(row);
    }
    sink.byte(close);
  };
}

function presentWriter(vector: Vector, sink: ByteSink, quote: Quote): Writer {
  switch (vector.kind) {
    case 'fixed':
    case 'bytes':
      return jsonScalarWriter(vector, sink, quote);
    case 'list':
      return sequenceWriter(vector.bounds, sink, '[]', jsonWriter(vector.elements, sink, quote));
    case 'map': {
      const [key, value] = [
        escapedWriter(vector.keys, sink, STRING_WRITERS[quote]),
        jsonWriter(vector.values, sink, quote),
      ];
      return sequenceWriter(vector.bounds, sink, '{}', (entry) => {
        key(entry);
        sink.byte(0x3a);
        value(entry);
      });
    }
    case 'struct':
      return objectWriter(vector.fields, sink, quote);
    case 'union': {
      const members = vector.fields.map((field) => objectWriter([field], sink, quote));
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

function jsonScalarWriter(vector: FixedVector | BytesVector, sink: ByteSink, quote: Quote): Writer {
  const { name } = vector.type;
  if (vector.kind === 'fixed' && (name === 'DOUBLE' || name === 'FLOAT')) return floatWriter(vector, sink, quote);
  if (vector.kind === 'bytes' && name === 'JSON') return documentWriter(vector, sink, quote);
  if (isFreeText(vector)) return escapedWriter(vector, sink, STRING_WRITERS[quote]);
  const write = scalarWriter(vector, sink);
  if (name === 'BOOLEAN' || isNumberType(vector.type)) return write;
  return (row) => {
    sink.quotes(quote.length);
    write(row);
    sink.quotes(quote.length);
  };
}

const STRING_WRITERS: Readonly<Record<Quote, Escaper>> = { '"': stringWriter('"'), '""': stringWriter('""') };

function stringWriter(quote: Quote): Escaper {
  const count = quote.length;
  const escapes: string[] = [];
  return (sink, source, start, end) => {
    sink.quotes(count);
    for (let index = start; ; index++) {
      index = sink.copyPlain(source, index, end, BACKSLASH, BACKSLASH);
      if (index === end) break;
      const byte = source.getUint8(index);
      escapes[byte] ??= JSON.stringify(String.fromCharCode(byte)).slice(1, -1).replace('"', quote);
      sink.ascii(escapes[byte]);
    }
    sink.quotes(count);
  };
}

/** A JSON value keeps its own spelling of numbers, which parsing it would round. */
function documentWriter({ bytes, bounds }: BytesVector, sink: ByteSink, quote: Quote): Writer {
  const strict = (_: string, string?: string, sign?: string, nan?: string): string =>
    string ?? (sign === undefined ? '' : nan ? '"NaN"' : `"${sign}Infinity"`);
  return (row) => {
    const text = bytes.toString('utf8', bounds[2 * row], bounds[2 * row + 1]);
    const json = text.replace(LOOSE_JSON, strict);
    sink.text(quote.length > 1 ? json.replaceAll('"', quote) : json);
  };
}
