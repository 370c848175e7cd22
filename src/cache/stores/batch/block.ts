// The unit of a batch file. docs/cache-format.md describes the bytes.
import { crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { EntryMetadata } from '../../entry.js';
import { changedData } from '../data-file.js';

/** One version of a key. Of two that are on disk, the one with the higher `revision` counts. */
export interface BatchEntry {
  readonly metadata: EntryMetadata;
  readonly revision: number;
  read(): Buffer;
}

/** What can be known of a block without reading its entries. */
export interface BlockHead {
  readonly length: number;
  /** The `keyPrefix` of each entry. */
  readonly prefixes: readonly number[];
}

const MAGIC = { plain: 'SQXp', compressed: 'SQXz' } as const;
/** Where the fixed fields are. The checksum covers all that follows it. */
const AT = { checksum: 4, count: 8, metadataLength: 12, dataLength: 16, prefixes: 20 } as const;
const PREFIX_BYTES = 4;

const BLOCK_ENTRIES = 256;
/** Reading one entry inflates the data of its whole block. No larger entry is batched. */
export const BLOCK_DATA_BYTES = 64 * 1024;
export const LONGEST_HEAD_BYTES = AT.prefixes + BLOCK_ENTRIES * PREFIX_BYTES;

/** The first four bytes of a key, as a small integer that is quick to index. */
export function keyPrefix(key: string): number {
  return Number.parseInt(key.slice(0, 2 * PREFIX_BYTES), 16) | 0;
}

export function encodeBlock(entries: readonly BatchEntry[], form: keyof typeof MAGIC): Buffer {
  const pack = (bytes: Buffer): Buffer => (form === 'plain' ? bytes : deflateRawSync(bytes, { level: 1 }));
  const metadata = pack(Buffer.from(JSON.stringify(entries.map(({ metadata, revision }) => [revision, metadata]))));
  const data = pack(Buffer.concat(entries.map((entry) => entry.read())));
  const head = Buffer.allocUnsafe(AT.prefixes + entries.length * PREFIX_BYTES);
  head.write(MAGIC[form], 'latin1');
  head.writeUInt32BE(entries.length, AT.count);
  head.writeUInt32BE(metadata.length, AT.metadataLength);
  head.writeUInt32BE(data.length, AT.dataLength);
  for (const [index, entry] of entries.entries())
    head.writeInt32BE(keyPrefix(entry.metadata.key), AT.prefixes + index * PREFIX_BYTES);
  const block = Buffer.concat([head, metadata, data]);
  block.writeUInt32BE(checksumOf(block), AT.checksum);
  return block;
}

/** Undefined unless `bytes` begin with the whole head of a block. */
export function decodeHead(bytes: Buffer): BlockHead | undefined {
  if (bytes.length < AT.prefixes || !formOf(bytes)) return undefined;
  const count = bytes.readUInt32BE(AT.count);
  const headLength = AT.prefixes + count * PREFIX_BYTES;
  if (headLength > bytes.length) return undefined;
  const prefixes: number[] = [];
  for (let at = AT.prefixes; at < headLength; at += PREFIX_BYTES) prefixes.push(bytes.readInt32BE(at));
  return { length: headLength + bytes.readUInt32BE(AT.metadataLength) + bytes.readUInt32BE(AT.dataLength), prefixes };
}

/** Throws a `CorruptEntry` unless the block is intact. Its data is inflated when an entry is first read. */
export function decodeBlock(block: Buffer): BatchEntry[] {
  const form = formOf(block);
  if (!form || block.length < AT.prefixes || block.readUInt32BE(AT.checksum) !== checksumOf(block)) throw changedData();
  const unpack = (bytes: Buffer): Buffer => (form === 'plain' ? bytes : inflateRawSync(bytes));
  const metadataStart = AT.prefixes + block.readUInt32BE(AT.count) * PREFIX_BYTES;
  const dataStart = metadataStart + block.readUInt32BE(AT.metadataLength);
  const listed: [number, EntryMetadata][] = JSON.parse(unpack(block.subarray(metadataStart, dataStart)).toString());
  let data: Buffer | undefined;
  let end = 0;
  return listed.map(([revision, metadata]) => {
    const start = end;
    end += metadata.sizeBytes;
    const read = (): Buffer => {
      data ??= unpack(block.subarray(dataStart));
      return data.subarray(start, start + metadata.sizeBytes);
    };
    return { metadata, revision, read };
  });
}

/** Shares entries out among as few blocks as the limits allow. */
export function groupBlocks(entries: readonly BatchEntry[]): BatchEntry[][] {
  const groups: BatchEntry[][] = [];
  let room = 0;
  for (const entry of entries) {
    if (entry.metadata.sizeBytes >= room || groups.at(-1)?.length === BLOCK_ENTRIES) {
      groups.push([]);
      room = BLOCK_DATA_BYTES;
    }
    groups.at(-1)?.push(entry);
    room -= entry.metadata.sizeBytes;
  }
  return groups;
}

function formOf(bytes: Buffer): keyof typeof MAGIC | undefined {
  const magic = bytes.toString('latin1', 0, AT.checksum);
  return magic === MAGIC.plain ? 'plain' : magic === MAGIC.compressed ? 'compressed' : undefined;
}

function checksumOf(block: Buffer): number {
  return crc32(block.subarray(AT.count));
}
