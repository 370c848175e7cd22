import { counted } from '../../core/quantity.js';
import type { Relation } from '../../duckdb/relation.js';
import { isNull, type Vector } from '../../duckdb/vector.js';
import { streamLines } from '../stream-lines.js';
import { ByteSink, viewOf, type Writer } from '../values/byte-sink.js';
import { type Escaper, escapedWriter, textWriter } from '../values/json-writer.js';
import { isFreeText } from '../values/scalar-writer.js';
import { type FormulaOptions, startsLikeFormula, wouldRun } from './formulas.js';

const QUOTE = 0x22;
const NEWLINE = 0x0a;

/** CSV or TSV, quoted as in RFC 4180. NULL is nothing, and the empty string is `""`. */
export async function* delimited(
  relation: Relation,
  delimiter: string,
  { escapeFormulas, onGuarded }: FormulaOptions,
): AsyncGenerator<Uint8Array> {
  // A spreadsheet may split at any of these, which would put a formula at the start of a cell.
  const delimiters = escapeFormulas ? ',;\t' : delimiter;
  const needsQuotes = new Uint8Array(256);
  // Some readers, DuckDB among them, take a bare `#` for the start of a comment.
  for (const byte of Buffer.from(`${delimiters}"#\r\n`)) needsQuotes[byte] = 1;
  const writePlain = quoting(delimiters, needsQuotes);
  const needsGuard = escapeFormulas ? startsLikeFormula : onGuarded && wouldRun;
  let guarded = 0;
  const writeText = needsGuard ? guarding(writePlain, needsGuard, () => guarded++) : writePlain;
  const cellWriter = (vector: Vector, sink: ByteSink): Writer => {
    if (isFreeText(vector)) return escapedWriter(vector, sink, writeText);
    if (vector.kind === 'bytes') return escapedWriter(vector, sink, writePlain);
    return vector.kind === 'fixed' ? textWriter(vector, sink) : nestedWriter(vector, sink, needsQuotes);
  };
  const separator = delimiter.charCodeAt(0);
  const header = new ByteSink();
  relation.columns.forEach(({ name }, index) => {
    if (index > 0) header.byte(separator);
    writeText(header, viewOf(Buffer.from(name)), 0, Buffer.byteLength(name));
  });
  yield* streamLines(relation, `${header.takeText()}\n`, (vectors, sink) => {
    const cells = vectors.map((vector) => {
      const write = cellWriter(vector, sink);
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
  if (guarded === 0 || escapeFormulas) return;
  onGuarded?.(
    `A ' was put before ${counted(guarded, 'cell')} that a spreadsheet would run as a formula. --no-escape-formulas writes every cell as it is.`,
  );
}

/** Any delimiter after the second must be a control character, at which `copyPlain` stops anyway. */
function quoting(delimiters: string, needsQuotes: Uint8Array): Escaper {
  const [first = QUOTE, second = first] = Buffer.from(delimiters);
  return (sink, source, start, end) => {
    const begin = sink.length;
    let stop = sink.copyPlain(source, start, end, first, second);
    while (stop < end && needsQuotes[source.getUint8(stop)] === 0) {
      sink.byte(source.getUint8(stop));
      stop = sink.copyPlain(source, stop + 1, end, first, second);
    }
    if (stop === end && start < end) return;
    sink.length = begin;
    writeQuoted(sink, source, start, end);
  };
}

function writeQuoted(sink: ByteSink, source: DataView, start: number, end: number): void {
  const bytes = sink.reserve(2 * (end - start) + 2);
  let at = sink.length;
  bytes[at++] = QUOTE;
  for (let index = start; index < end; index++) {
    const byte = source.getUint8(index);
    bytes[at++] = byte;
    if (byte === QUOTE) bytes[at++] = QUOTE;
  }
  bytes[at++] = QUOTE;
  sink.length = at;
}

/** JSON nearly always needs quotes, so it is written with them, and they are taken off the odd `[]`. */
function nestedWriter(vector: Vector, sink: ByteSink, needsQuotes: Uint8Array): Writer {
  const write = textWriter(vector, sink, '""');
  return (row) => {
    const begin = sink.length;
    sink.byte(QUOTE);
    write(row);
    const { bytes, length } = sink;
    let stop = begin + 1;
    while (stop < length && needsQuotes[bytes[stop] ?? 0] === 0) stop++;
    if (stop < length) return sink.byte(QUOTE);
    for (let at = begin + 1; at < length; at++) bytes[at - 1] = bytes[at] ?? 0;
    sink.length--;
  };
}

function guarding(write: Escaper, needsGuard: (text: string) => boolean, onGuard: () => void): Escaper {
  return (sink, source, start, end) => {
    // Most text starts with a letter or a digit, and need not be decoded.
    const isPlain = start === end || /\w/.test(String.fromCharCode(source.getUint8(start)));
    const text = isPlain ? '' : Buffer.from(source.buffer, source.byteOffset + start, end - start).toString();
    if (isPlain || !needsGuard(text)) return write(sink, source, start, end);
    onGuard();
    write(sink, viewOf(Buffer.from(`'${text}`)), 0, end - start + 1);
  };
}
