import type { Relation } from '../duckdb/relation.js';
import { isNull, type Vector } from '../duckdb/vector.js';
import { ByteSink, type Writer } from './byte-sink.js';
import { textWriter } from './json-writer.js';
import { isFreeText } from './scalar-writer.js';
import { streamLines } from './stream-lines.js';

const QUOTE = 0x22;
const NEWLINE = 0x0a;
/** What starts a formula, as OWASP's page on CSV injection lists it, and the same after spaces. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

type CellWriter = (sink: ByteSink, source: Buffer, start: number, end: number) => void;

/** CSV or TSV, quoted as in RFC 4180. NULL is nothing, and the empty string is `""`. */
export function delimited(relation: Relation, delimiter: string, escapeFormulas = false): AsyncIterable<Uint8Array> {
  // A spreadsheet may split at any of these, which would put a formula at the start of a cell.
  const writePlain = quoting(escapeFormulas ? ',;\t' : delimiter);
  const writeText = escapeFormulas ? guarding(writePlain) : writePlain;
  const separator = delimiter.charCodeAt(0);
  const header = new ByteSink();
  relation.columns.forEach(({ name }, index) => {
    if (index > 0) header.byte(separator);
    writeText(header, Buffer.from(name), 0, Buffer.byteLength(name));
  });
  return streamLines(relation, `${header.takeText()}\n`, (vectors, sink) => {
    const cells = vectors.map((vector) => {
      const write = columnWriter(vector, sink, isFreeText(vector) ? writeText : writePlain);
      return vector.validity ? (row: number) => isNull(vector, row) || write(row) : write;
    });
    return (row) => {
      for (const write of cells) {
        write(row);
        sink.byte(separator);
      }
      sink.bytes[sink.length - 1] = NEWLINE;
    };
  });
}

function columnWriter(vector: Vector, sink: ByteSink, writeCell: CellWriter): Writer {
  if (vector.kind === 'fixed' && !isFreeText(vector)) return textWriter(vector, sink);
  if (vector.kind === 'bytes' && vector.type.name === 'VARCHAR') {
    const { bytes, bounds } = vector;
    return (row) => writeCell(sink, bytes, bounds[2 * row] ?? 0, bounds[2 * row + 1] ?? 0);
  }
  const text = new ByteSink();
  const write = textWriter(vector, text);
  return (row) => {
    text.length = 0;
    write(row);
    writeCell(sink, text.bytes, 0, text.length);
  };
}

function quoting(delimiters: string): CellWriter {
  const needsQuotes = new Uint8Array(256);
  for (const byte of Buffer.from(`${delimiters}"\r\n`)) needsQuotes[byte] = 1;
  return (sink, source, start, end) => {
    const bytes = sink.reserve(2 * (end - start) + 2);
    let at = sink.length;
    let index = start;
    for (; index < end; index++) {
      const byte = source[index] ?? 0;
      if (needsQuotes[byte] === 1) break;
      bytes[at++] = byte;
    }
    if (index < end || start === end) {
      at = sink.length;
      bytes[at++] = QUOTE;
      for (index = start; index < end; index++) {
        const byte = source[index] ?? 0;
        bytes[at++] = byte;
        if (byte === QUOTE) bytes[at++] = QUOTE;
      }
      bytes[at++] = QUOTE;
    }
    sink.length = at;
  };
}

function guarding(write: CellWriter): CellWriter {
  return (sink, source, start, end) => {
    const text = source.toString('utf8', start, end);
    if (FORMULA.test(text)) write(sink, Buffer.from(`'${text}`), 0, end - start + 1);
    else write(sink, source, start, end);
  };
}
