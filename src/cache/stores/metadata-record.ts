import { hash } from 'node:crypto';
import { ifPossible } from '../../core/files/private-files.js';
import type { EntryMetadata } from '../entry.js';
import { isKey } from '../key.js';
import { CorruptEntry } from './store.js';

/** The text that every store keeps beside an entry's data. docs/cache-format.md describes it. */
interface MetadataRecord {
  readonly metadata: EntryMetadata;
  /** The store's own note of where the data is, not yet checked. */
  readonly storage: Readonly<Record<string, unknown>>;
}

/** The most that is read of a record from a shared store. */
export const LARGEST_RECORD_BYTES = 4 * 1024 * 1024;

const OPENING = '{"checksum":"';
const CHECKSUM_END = OPENING.length + 16;
const LATEST_DATE = 8.64e15;

const isText = (value: unknown): boolean => typeof value === 'string';
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;
const CHECKS: Readonly<Record<keyof EntryMetadata, (value: unknown) => boolean>> = {
  key: isKey,
  level: (value) => value === 'CTE' || value === 'SUBQ' || value === 'EXPR' || value === 'RESULT',
  name: isText,
  url: (value) => value === null || isText(value),
  method: (value) => value === null || isText(value),
  createdAt: (value) => typeof value === 'number' && Math.abs(value) <= LATEST_DATE,
  expiresAt: (value) => value === null || Number.isFinite(value),
  rule: isText,
  rowCount: isCount,
  content: (value) => value === 'parquet' || value === 'records',
  durable: (value) => value === undefined || value === true,
  details: () => true,
  sizeBytes: isCount,
  digest: isKey,
};

export function formatRecord(metadata: EntryMetadata, storage: MetadataRecord['storage']): string {
  const rest = `",${JSON.stringify({ entry: metadata, storage }).slice(1)}`;
  return `${OPENING}${checksumOf(rest)}${rest}\n`;
}

/** Throws a `CorruptEntry` unless the text is a whole record of that key. */
export function parseRecord(text: string, key: string): MetadataRecord {
  const isIntact = text.slice(OPENING.length, CHECKSUM_END) === checksumOf(text.slice(CHECKSUM_END).trimEnd());
  const { entry, storage } = (isIntact && ifPossible(() => JSON.parse(text))) || {};
  if (entry?.key !== key || !storage || !Object.entries(CHECKS).every(([name, check]) => check(entry[name]))) {
    throw new CorruptEntry('its metadata is not valid');
  }
  return { metadata: entry, storage };
}

function checksumOf(text: string): string {
  return hash('sha256', text).slice(0, 16);
}
