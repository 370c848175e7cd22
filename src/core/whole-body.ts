/** A stream whose bytes have all come. A step that knows it can spare the cost of streaming, which a small one mostly is. */
export class WholeBody implements AsyncIterable<Buffer> {
  constructor(readonly bytes: Buffer) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    if (this.bytes.length > 0) yield this.bytes;
  }
}
