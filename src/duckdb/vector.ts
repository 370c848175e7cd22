import { type DataChunk, duckdb, type Vector as Handle, type Result } from './binding.js';
import type { ColumnType } from './column-type.js';

/** One bit a row, clear for NULL. Absent when no row is NULL. */
type Validity = Uint8Array | undefined;

/** Values of one width, in DuckDB's own layout. */
export interface FixedVector {
  readonly kind: 'fixed';
  readonly validity: Validity;
  readonly type: ColumnType & { readonly kind: 'scalar' };
  readonly width: number;
  readonly data: DataView;
}

/** Row `n` is `bytes` from `bounds[2n]` up to `bounds[2n + 1]`. */
export interface BytesVector {
  readonly kind: 'bytes';
  readonly validity: Validity;
  readonly type: ColumnType & { readonly kind: 'scalar' };
  readonly bytes: Buffer;
  readonly bounds: Uint32Array;
}

/** A column of one chunk, copied out of DuckDB. The `bounds` of a list or map are rows of its children. */
export type Vector =
  | FixedVector
  | BytesVector
  | ({ readonly validity: Validity } & (
      | { readonly kind: 'list'; readonly bounds: Uint32Array; readonly elements: Vector }
      | { readonly kind: 'map'; readonly bounds: Uint32Array; readonly keys: Vector; readonly values: Vector }
      | { readonly kind: 'struct'; readonly fields: readonly NamedVector[] }
      | { readonly kind: 'union'; readonly tags: Uint8Array; readonly fields: readonly NamedVector[] }
    ));

export interface NamedVector {
  readonly name: string;
  readonly vector: Vector;
}

/** Some rows of a result, never none. */
export interface Batch {
  readonly size: number;
  readonly vectors: readonly Vector[];
}

const WIDTHS = new Map(
  Object.entries({
    1: 'BOOLEAN TINYINT UTINYINT',
    2: 'SMALLINT USMALLINT',
    4: 'INTEGER UINTEGER FLOAT DATE',
    8: 'BIGINT UBIGINT DOUBLE TIME TIME_NS TIMETZ TIMESTAMP TIMESTAMP_S TIMESTAMP_MS TIMESTAMP_NS TIMESTAMPTZ',
    16: 'HUGEINT UHUGEINT UUID INTERVAL',
  }).flatMap(([width, names]) => names.split(' ').map((name) => [name, Number(width)] as const)),
);
const BYTES_TYPES = new Set(['VARCHAR', 'JSON', 'BLOB', 'BIT', 'BIGNUM']);

/** A string's cell is 16 bytes: a length, then up to 12 bytes in place, or a prefix and a pointer. */
const CELL_BYTES = 16;
const INLINE_BYTES = 12;
/** Less than a memory page, so whatever lies between two strings this close can be read. */
const GAP_BYTES = 64;

/** Whether `readChunk` knows the layout of this scalar type. */
export function isReadable(name: string): boolean {
  return WIDTHS.has(name) || BYTES_TYPES.has(name) || name === 'DECIMAL' || name === 'ENUM';
}

export function isNull({ validity }: Vector, row: number): boolean {
  return validity !== undefined && ((validity[row >> 3] ?? 0) & (1 << (row & 7))) === 0;
}

export function textAt({ bytes, bounds }: BytesVector, row: number): string {
  return bytes.toString('utf8', bounds[2 * row], bounds[2 * row + 1]);
}

/** The bytes of one value, which stay the vector's. */
export function bytesAt(vector: FixedVector | BytesVector, row: number): Buffer {
  if (vector.kind === 'bytes') return vector.bytes.subarray(vector.bounds[2 * row], vector.bounds[2 * row + 1]);
  return Buffer.from(vector.data.buffer, row * vector.width, vector.width);
}

/** Of a result that is held whole. */
export function* chunksOf(result: Result): Generator<DataChunk> {
  for (let index = 0; index < duckdb.result_chunk_count(result); index++) yield duckdb.result_get_chunk(result, index);
}

/** Copies a chunk out of DuckDB. */
export function readChunk(chunk: DataChunk, types: readonly ColumnType[]): Batch {
  const size = duckdb.data_chunk_get_size(chunk);
  const vectors = types.map((type, index) => readVector(duckdb.data_chunk_get_vector(chunk, index), type, size));
  return { size, vectors };
}

function readVector(handle: Handle, type: ColumnType, size: number): Vector {
  const mask: Uint8Array | null = size > 0 ? duckdb.vector_get_validity(handle, Math.ceil(size / 8)) : null;
  const validity = mask ?? undefined;
  switch (type.kind) {
    case 'scalar': {
      if (BYTES_TYPES.has(type.name)) return readBytes(handle, type, size, validity);
      const width = widthOf(type);
      return { kind: 'fixed', validity, type, width, data: new DataView(copyData(handle, size * width).buffer) };
    }
    case 'list': {
      const length = type.size;
      if (length === undefined) {
        const child = duckdb.list_vector_get_child(handle);
        const elements = readVector(child, type.element, duckdb.list_vector_get_size(handle));
        return { kind: 'list', validity, bounds: listBounds(handle, size), elements };
      }
      const bounds = new Uint32Array(2 * size).map((_, index) => ((index + 1) >> 1) * length);
      const elements = readVector(duckdb.array_vector_get_child(handle), type.element, size * length);
      return { kind: 'list', validity, bounds, elements };
    }
    case 'map': {
      const entries = duckdb.list_vector_get_child(handle);
      const count = duckdb.list_vector_get_size(handle);
      const keys = readVector(duckdb.struct_vector_get_child(entries, 0), type.key, count);
      const values = readVector(duckdb.struct_vector_get_child(entries, 1), type.value, count);
      return { kind: 'map', validity, bounds: listBounds(handle, size), keys, values };
    }
    case 'struct':
    case 'union': {
      const first = type.kind === 'union' ? 1 : 0;
      const fields = type.fields.map(({ name, type }, index) => ({
        name,
        vector: readVector(duckdb.struct_vector_get_child(handle, first + index), type, size),
      }));
      if (type.kind === 'struct') return { kind: 'struct', validity, fields };
      return { kind: 'union', validity, tags: copyData(duckdb.struct_vector_get_child(handle, 0), size), fields };
    }
  }
}

function widthOf({ name, parameters = [] }: FixedVector['type']): number {
  if (name === 'ENUM') return parameters.length <= 0xff ? 1 : parameters.length <= 0xffff ? 2 : 4;
  if (name === 'DECIMAL') {
    const digits = Number(parameters[0]);
    return digits <= 4 ? 2 : digits <= 9 ? 4 : digits <= 18 ? 8 : 16;
  }
  const width = WIDTHS.get(name);
  if (width === undefined) throw new TypeError(`A ${name} must be cast before it is read`);
  return width;
}

/** The binding gives a copy, with a buffer of its own. */
function copyData(handle: Handle, length: number): Uint8Array {
  return length === 0 ? new Uint8Array(0) : duckdb.vector_get_data(handle, length);
}

/** DuckDB keeps a 64-bit offset and length for each list. */
function listBounds(handle: Handle, size: number): Uint32Array {
  const entries = new Uint32Array(copyData(handle, size * 16).buffer);
  const bounds = new Uint32Array(2 * size);
  for (let row = 0; row < size; row++) {
    const start = entries[4 * row] ?? 0;
    bounds[2 * row] = start;
    bounds[2 * row + 1] = start + (entries[4 * row + 2] ?? 0);
  }
  return bounds;
}

/** A call into the binding costs more than copying a string, so neighbours in DuckDB's heap are fetched as one run. */
function readBytes(handle: Handle, type: BytesVector['type'], size: number, validity: Validity): BytesVector {
  const cells = copyData(handle, size * CELL_BYTES);
  const bounds = new Uint32Array(2 * size);
  const runs = findRuns(new Uint32Array(cells.buffer), validity, bounds);
  const heap = runs.map(({ row, length }) =>
    duckdb.get_data_from_pointer(cells.buffer as ArrayBuffer, row * CELL_BYTES + 8, length),
  );
  const bytes = heap.length > 0 ? Buffer.concat([cells, ...heap]) : Buffer.from(cells.buffer);
  return { kind: 'bytes', validity, type, bytes, bounds };
}

/** Gives each run's first row and its length, and fills `bounds` as if the runs followed the cells. */
function findRuns(words: Uint32Array, validity: Validity, bounds: Uint32Array): { row: number; length: number }[] {
  const runs: { row: number; length: number }[] = [];
  let run = { row: -1, length: 0 };
  let base = words.byteLength;
  for (let row = 0; 4 * row < words.length; row++) {
    if (validity && ((validity[row >> 3] ?? 0) & (1 << (row & 7))) === 0) continue;
    const length = words[4 * row] ?? 0;
    let start = row * CELL_BYTES + 4;
    if (length > INLINE_BYTES) {
      const isNear = run.row >= 0 && words[4 * row + 3] === words[4 * run.row + 3];
      let offset = isNear ? (words[4 * row + 2] ?? 0) - (words[4 * run.row + 2] ?? 0) : -1;
      if (offset < 0 || offset > run.length + GAP_BYTES) {
        base += run.length;
        run = { row, length };
        runs.push(run);
        offset = 0;
      }
      run.length = Math.max(run.length, offset + length);
      start = base + offset;
    }
    bounds[2 * row] = start;
    bounds[2 * row + 1] = start + length;
  }
  return runs;
}
