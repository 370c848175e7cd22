import { keysOf } from '../../duckdb/distinct-names.js';
import type { Relation } from '../../duckdb/relation.js';
import { streamLines } from '../stream-lines.js';
import type { ByteSink, Writer } from '../values/byte-sink.js';
import { objectWriter } from '../values/json-writer.js';

/** An array with one object a line. It is closed only when the query has ended well, so a part never parses. */
export async function* json(relation: Relation): AsyncGenerator<Uint8Array> {
  let count = 0;
  yield* objectLines(relation, (write, sink) => (row) => {
    sink.ascii(count++ === 0 ? '[\n' : ',\n');
    write(row);
  });
  yield Buffer.from(count === 0 ? '[]\n' : '\n]\n');
}

export function ndjson(relation: Relation): AsyncIterable<Uint8Array> {
  return objectLines(relation, (write, sink) => (row) => {
    write(row);
    sink.byte(0x0a);
  });
}

/** Repeated names get a suffix, since a reader of JSON keeps only one value for a key. */
function objectLines(relation: Relation, line: (write: Writer, sink: ByteSink) => Writer): AsyncIterable<Uint8Array> {
  const names = keysOf(relation.columns);
  return streamLines(relation, '', (vectors, sink) => {
    const fields = vectors.map((vector, index) => ({ name: names[index] ?? '', vector }));
    return line(objectWriter(fields, sink), sink);
  });
}
