import type { Relation } from '../../duckdb/relation.js';
import type { Vector } from '../../duckdb/vector.js';
import { streamLines } from '../stream-lines.js';
import { uniqueNames } from '../unique-names.js';
import type { ByteSink, Writer } from '../values/byte-sink.js';
import { objectWriter } from '../values/json-writer.js';

/** An array with one object a line. It is closed only when the query has ended well, so a part never parses. */
export async function* json(relation: Relation): AsyncGenerator<Uint8Array> {
  const recordWriter = records(relation);
  let isEmpty = true;
  yield* streamLines(relation, '', (vectors, sink) => {
    const write = recordWriter(vectors, sink);
    return (row) => {
      sink.ascii(isEmpty ? '[\n' : ',\n');
      isEmpty = false;
      write(row);
    };
  });
  yield Buffer.from(isEmpty ? '[]\n' : '\n]\n');
}

export function ndjson(relation: Relation): AsyncIterable<Uint8Array> {
  const recordWriter = records(relation);
  return streamLines(relation, '', (vectors, sink) => {
    const write = recordWriter(vectors, sink);
    return (row) => {
      write(row);
      sink.byte(0x0a);
    };
  });
}

/** Repeated names get a suffix, since a reader of JSON keeps only one value for a key. */
function records({ columns }: Relation): (vectors: readonly Vector[], sink: ByteSink) => Writer {
  const names = uniqueNames(columns.map(({ name }) => name));
  return (vectors, sink) =>
    objectWriter(
      vectors.map((vector, index) => ({ name: names[index] ?? '', vector })),
      sink,
    );
}
