import { hash } from 'node:crypto';
import { SqlxError } from '../core/error.js';

/** The SHA-256, in hex, of JSON-like data. The order of an object's members, and undefined ones, do not matter. */
export function cacheKey(value: unknown): string {
  return keyOfEncoded(encode(value));
}

export function keyOfEncoded(encoded: string): string {
  return hash('sha256', encoded);
}

export function shortKey(key: string): string {
  return key.slice(0, 12);
}

/** Keys become file and object names, so nothing else may pass for one. */
export function isKey(text: unknown): text is string {
  return typeof text === 'string' && text.length === 64 && !/[^0-9a-f]/.test(text);
}

/** JSON with sorted members, and a spelling of its own for each value that JSON would confuse with another. */
export function encode(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
  if (typeof value === 'boolean' || value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return `[${[...value].map(encode).join(',')}]`;
  if (value instanceof Uint8Array) return `bytes(${hash('sha256', value)})`;
  if (value instanceof URL) return `url(${encode(value.href)})`;
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    throw new SqlxError('INTERNAL', `A cache key cannot be made from ${Object.prototype.toString.call(value)}`);
  }
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .sort(([first], [second]) => (first < second ? -1 : 1));
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${encode(member)}`).join(',')}}`;
}
