// Thrift's compact protocol, in which Parquet writes its footer. Only 64-bit integers and containers are decoded.

type ThriftValue = number | Buffer | Struct | List;
/** By field id, in the order written. */
export type Struct = Map<number, { readonly type: number; value: ThriftValue }>;

export interface List {
  readonly type: number;
  readonly items: ThriftValue[];
}

const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, STRUCT] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 12];
const LONG_LIST = 15;

/** Integers must be sizes, counts or offsets, which a double holds. */
export function decodeStruct(bytes: Buffer): Struct {
  let at = 0;
  const varint = (): number => {
    for (let sum = 0, weight = 1; ; weight *= 128) {
      const byte = bytes.readUInt8(at++);
      sum += (byte & 0x7f) * weight;
      if (byte < 0x80) return sum;
    }
  };
  const value = (type: number): ThriftValue => {
    if (type === I64) return varint() / 2;
    if (type === STRUCT) return struct();
    if (type === LIST) return list();
    const start = at;
    if (type === I16 || type === I32) varint();
    else if (type === BINARY) at = varint() + at;
    else if (type === DOUBLE) at += 8;
    else if (type <= BYTE) at++;
    else throw new Error(`Parquet does not use Thrift's type ${type}`);
    return bytes.subarray(start, at);
  };
  const list = (): List => {
    const head = bytes.readUInt8(at++);
    const length = head >> 4 === LONG_LIST ? varint() : head >> 4;
    return { type: head & 15, items: Array.from({ length }, () => value(head & 15)) };
  };
  const struct = (): Struct => {
    const fields: Struct = new Map();
    for (let id = 0, head = bytes.readUInt8(at++); head !== 0; head = bytes.readUInt8(at++)) {
      const type = head & 15;
      id = head >> 4 ? id + (head >> 4) : varint() / 2;
      // A boolean field has its value in its type.
      fields.set(id, { type, value: type === TRUE || type === FALSE ? bytes.subarray(0, 0) : value(type) });
    }
    return fields;
  };
  return struct();
}

export function encodeStruct(root: Struct): Buffer {
  const bytes: number[] = [];
  const varint = (whole: number): void => {
    let rest = whole;
    for (; rest >= 0x80; rest = Math.floor(rest / 128)) bytes.push(0x80 + (rest % 128));
    bytes.push(rest);
  };
  const write = (value: ThriftValue): void => {
    if (typeof value === 'number') varint(2 * value);
    else if (Buffer.isBuffer(value)) for (let at = 0; at < value.length; at++) bytes.push(value[at] as number);
    else if (value instanceof Map) {
      let previous = 0;
      for (const [id, field] of value) {
        const step = id > previous && id - previous < 16 ? id - previous : 0;
        bytes.push((step << 4) | field.type);
        if (step === 0) varint(2 * id);
        write(field.value);
        previous = id;
      }
      bytes.push(0);
    } else {
      bytes.push((Math.min(value.items.length, LONG_LIST) << 4) | value.type);
      if (value.items.length >= LONG_LIST) varint(value.items.length);
      for (const item of value.items) write(item);
    }
  };
  write(root);
  return Buffer.from(bytes);
}
