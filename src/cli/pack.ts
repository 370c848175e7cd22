import { openSync, readSync } from 'node:fs';
import { Script } from 'node:vm';

/** Where a chunk's source starts, past the index; its length; and the length of the bytecode that follows it. */
type Place = readonly [offset: number, sourceBytes: number, bytecodeBytes: number];

/**
 * The built program: one file of chunks, each read and compiled when it is first imported. The file starts with four
 * bytes that give the length of its index, which is JSON. It stays open, so an upgrade cannot disturb a running process.
 */
export class Pack {
  /** The chunks that have been loaded. */
  readonly scripts = new Map<string, Script>();
  private readonly exports = new Map<string, unknown>();
  private readonly descriptor: number;
  private readonly index: Readonly<Record<string, Place>>;
  private readonly start: number;

  constructor(private readonly path: string) {
    this.descriptor = openSync(path, 'r');
    this.start = 4 + this.read(0, 4).readUInt32BE();
    this.index = JSON.parse(this.read(4, this.start - 4).toString());
  }

  /** The exports of a chunk, or else of a package. */
  readonly load = (name: string): unknown => {
    const place = this.index[name];
    if (!place) return require(name);
    if (this.exports.has(name)) return this.exports.get(name);
    const [offset, sourceBytes, bytecodeBytes] = place;
    const bytes = this.read(this.start + offset, sourceBytes + bytecodeBytes);
    // V8 refuses bytecode from any other version of itself, and compiles the source.
    const cachedData = bytecodeBytes > 0 ? bytes.subarray(sourceBytes) : undefined;
    const script = new Script(bytes.toString('latin1', 0, sourceBytes), { filename: `sqlx:${name}`, cachedData });
    this.scripts.set(name, script);
    this.exports.set(name, script.runInThisContext()(this.load, this.path));
    return this.exports.get(name);
  };

  private read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(length);
    if (readSync(this.descriptor, bytes, 0, length, position) < length)
      throw new Error(`${this.path} is cut short. Install sqlx again.`);
    return bytes;
  }
}
