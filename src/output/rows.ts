import { isInteger, isSafeNumber, parse } from 'lossless-json';
import { keysOf } from '../duckdb/distinct-names.js';
import type { Relation } from '../duckdb/relation.js';
import {
  type BytesVector,
  bytesAt,
  type FixedVector,
  isNull,
  type NamedVector,
  type Vector,
} from '../duckdb/vector.js';
import { textReader } from './values/json-writer.js';
import { floatReader, integerReader, isNumberType } from './values/number-writer.js';

type CellReader = (row: number) => unknown;

/** Each row as a plain object, with no value rounded. Repeated names get a suffix. */
export async function* rowObjects(relation: Relation): AsyncGenerator<Record<string, unknown>> {
  const names = keysOf(relation.columns);
  for await (const { size, vectors } of relation.batches()) {
    const read = objectReader(vectors.map((vector, index) => ({ name: names[index] ?? '', vector })));
    for (let row = 0; row < size; row++) yield read(row);
  }
}

/** Built with `fromEntries`, to which `__proto__` is a key like any other. */
function objectReader(fields: readonly NamedVector[]): (row: number) => Record<string, unknown> {
  const readers = fields.map(({ name, vector }) => ({ name, read: valueReader(vector) }));
  return (row) => Object.fromEntries(readers.map(({ name, read }) => [name, read(row)]));
}

function valueReader(vector: Vector): CellReader {
  const read = presentReader(vector);
  return (row) => (isNull(vector, row) ? null : read(row));
}

function presentReader(vector: Vector): CellReader {
  switch (vector.kind) {
    case 'fixed':
      return fixedReader(vector);
    case 'bytes':
      return bytesReader(vector);
    case 'list':
      return sequenceReader(vector.bounds, valueReader(vector.elements));
    case 'map': {
      const [key, value] = [textReader(vector.keys), valueReader(vector.values)];
      const entries = sequenceReader(vector.bounds, (entry) => [key(entry), value(entry)] as const);
      return (row) => Object.fromEntries(entries(row));
    }
    case 'struct': {
      if (vector.fields.some(({ name }) => name !== '')) return objectReader(vector.fields);
      const readers = vector.fields.map((field) => valueReader(field.vector));
      return (row) => readers.map((read) => read(row));
    }
    case 'union': {
      const members = vector.fields.map((field) => objectReader([field]));
      return (row) => members[vector.tags[row] ?? 0]?.(row);
    }
  }
}

function sequenceReader<T>(bounds: Uint32Array, read: (index: number) => T): (row: number) => T[] {
  return (row) => {
    const items: T[] = [];
    for (let index = bounds[2 * row] ?? 0; index < (bounds[2 * row + 1] ?? 0); index++) items.push(read(index));
    return items;
  };
}

function fixedReader(vector: FixedVector): CellReader {
  const { name } = vector.type;
  if (name === 'BOOLEAN') return (row) => vector.data.getUint8(row) !== 0;
  if (name === 'FLOAT' || name === 'DOUBLE') return floatReader(vector);
  if (name !== 'DECIMAL' && isNumberType(vector.type)) return integerReader(vector);
  const text = textReader(vector);
  return name === 'DECIMAL' ? (row) => exactNumber(text(row)) : text;
}

function bytesReader(vector: BytesVector): CellReader {
  const { type } = vector;
  if (type.name === 'BLOB') return (row) => Buffer.from(bytesAt(vector, row));
  const text = textReader(vector);
  if (type.name === 'BIGNUM') return (row) => exactNumber(text(row));
  if (type.name !== 'JSON') return text;
  return (row) => parse(text(row), null, { parseNumber: exactNumber, onDuplicateKey: ({ newValue }) => newValue });
}

/** A number where a double prints as the same value; otherwise a bigint for an integer, and the text for a fraction. */
function exactNumber(text: string): number | bigint | string {
  if (isInteger(text)) return Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text);
  return isSafeNumber(text) ? Number(text) : text;
}
