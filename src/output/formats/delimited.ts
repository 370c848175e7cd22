import { counted } from '../../core/quantity.js';
import type { Relation } from '../../duckdb/relation.js';
import { isNull, type Vector } from '../../duckdb/vector.js';
import { streamLines } from '../stream-lines.js';
import { ByteSink, stopsAt, type Writer } from '../values/byte-sink.js';
import { type Escaper, escapedWriter, textWriter } from '../values/json-writer.js';
import { isFreeText } from '../values/scalar-writer.js';
import { type FormulaOptions, startsLikeFormula, wouldRun } from './formulas.js';

const NEWLINE = 0x0a;
/** Most text starts with one of these, and need not be decoded to see that it is no formula. */
const PLAIN_STARTS = stopsAt(/\w/);

/** CSV or TSV, quoted as in RFC 4180. NULL is nothing, and the empty string is `""`. */
export async function* delimited(
  relation: Relation,
  delimiter: string,
  { escapeFormulas, onGuarded }: FormulaOptions,
): AsyncGenerator<Uint8Array> {
  // A spreadsheet may split at any of these, which would put a formula at the start of a cell.
  const delimiters = escapeFormulas ? ',;\t' : delimiter;
  // Some readers, DuckDB among them, take a bare `#` for the start of a comment.
  const needsQuotes = stopsAt(new RegExp(`[${delimiters}"#\r\n]`));
  const writeCell: Escaper = (sink, source, start, end) => {
    const begin = sink.length;
    if (start < end && sink.copyUntil(source, start, end, needsQuotes) === end) return;
    sink.length = begin;
    sink.quoted(source, start, end);
  };
  const needsGuard = escapeFormulas ? startsLikeFormula : onGuarded && wouldRun;
  let guarded = 0;
  const writeGuarded: Escaper = (sink, source, start, end) => {
    const text = PLAIN_STARTS[source[start] ?? 0] ? '' : source.toString('utf8', start, end);
    if (!text || !needsGuard?.(text)) return writeCell(sink, source, start, end);
    guarded++;
    writeCell(sink, Buffer.from(`'${text}`), 0, end - start + 1);
  };
  const writeText = needsGuard ? writeGuarded : writeCell;
  const cellWriter = (vector: Vector, sink: ByteSink): Writer => {
    if (isFreeText(vector)) return escapedWriter(vector, sink, writeText);
    return vector.kind === 'fixed' ? textWriter(vector, sink) : escapedWriter(vector, sink, writeCell);
  };
  const separator = delimiter.charCodeAt(0);
  const header = new ByteSink();
  relation.columns.forEach(({ name }, index) => {
    if (index > 0) header.byte(separator);
    writeText(header, Buffer.from(name), 0, Buffer.byteLength(name));
  });
  yield* streamLines(relation, `${header.take()}\n`, (vectors, sink) => {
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
