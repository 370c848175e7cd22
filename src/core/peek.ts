export interface Peeked {
  /** Exactly the bytes asked for, or all there are, however they were cut into chunks. */
  readonly head: Buffer;
  readonly complete: boolean;
  /** The whole stream, head included. */
  readonly body: AsyncIterable<Buffer>;
}

/** Looks at the start of a stream without using it up. Closing the stream is left to its owner. */
export async function peek(stream: AsyncIterable<Buffer>, length: number): Promise<Peeked> {
  const iterator = stream[Symbol.asyncIterator]();
  const chunks: Buffer[] = [];
  let size = 0;
  let complete = false;
  while (size <= length && !complete) {
    const next = await iterator.next();
    if (next.done) complete = true;
    else {
      // Copied, since a producer may use its buffer again.
      chunks.push(Buffer.from(next.value));
      size += next.value.length;
    }
  }
  const start = Buffer.concat(chunks);
  return { head: start.subarray(0, length), complete, body: resume(start, iterator) };
}

export async function* skipBytes(stream: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  let offset = 0;
  for await (const chunk of stream) {
    yield chunk.subarray(Math.max(0, count - offset));
    offset += chunk.length;
  }
}

/** A stream of `start` and then the rest. */
export async function* resume(start: Buffer, rest: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
  yield start;
  yield* { [Symbol.asyncIterator]: () => rest };
}
