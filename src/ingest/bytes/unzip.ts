import { isUtf8 } from 'node:buffer';
import { pipeline } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import yauzl from 'yauzl';
import { interrupted, messageOf, SqlxError } from '../../core/error.js';
import { formatCount } from '../../core/quantity.js';
import { excerpt, readError } from '../read-error.js';
import { blocksOf, fileRange, readAll, type Spool } from '../spool/spool.js';
import { SpoolWriter } from '../spool/spool-writer.js';
import type { UnpackBudget } from './unpack-budget.js';

const MAX_ENTRIES = 100_000;
const END_RECORD_BYTES = 22;
/** How far from the end of a file an archive's last record is looked for. */
const TAIL_BYTES = 2 ** 19;
const [STORED, DEFLATED] = [0, 8];

export interface ArchiveFile {
  /** Its path in the archive, which is only ever a label: nothing is unpacked to disk by name. */
  readonly name: string;
  readonly size: number;
  read(): AsyncGenerator<Buffer>;
}

interface UnzipContext {
  readonly spool: Spool;
  readonly budget: UnpackBudget;
  readonly signal: AbortSignal;
}

/**
 * Lends the files of a zip archive to `use`. Its index is at its end, so all of it is put on disk first.
 * `start` is the number of stray bytes before it.
 */
export async function unzip<Result>(
  stream: AsyncIterable<Buffer>,
  start: number,
  context: UnzipContext,
  use: (files: readonly ArchiveFile[]) => Promise<Result>,
): Promise<Result> {
  const copy = new SpoolWriter(context.spool);
  for await (const chunk of stream) copy.write(chunk);
  const path = withoutStrayBytes(copy, start, context.spool);
  const fail = (error: unknown): never => {
    throw damaged('The zip archive', error);
  };
  const archive = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false }).catch(fail);
  try {
    return await use(await filesIn(archive, context).catch(fail));
  } finally {
    archive.close();
  }
}

async function filesIn(archive: yauzl.ZipFile, context: UnzipContext): Promise<ArchiveFile[]> {
  if (archive.entryCount > MAX_ENTRIES)
    throw readError(`The zip archive has more than ${formatCount(MAX_ENTRIES)} files`);
  const files: ArchiveFile[] = [];
  for await (const entry of archive.eachEntry()) files.push(fileOf(archive, entry, context));
  return files.filter(({ name }) => !name.endsWith('/'));
}

/** A file that ends with the archive's last record, and starts where its offsets count from. */
function withoutStrayBytes(copy: SpoolWriter, start: number, spool: Spool): string {
  const path = copy.closeAsFile();
  const tailStart = Math.max(0, copy.length - TAIL_BYTES);
  const tail = readAll(fileRange(path, tailStart, copy.length - tailStart));
  // APPNOTE 4.3.16: that record has the index's size at byte 12, its offset at 16, and the length of a comment at 20.
  const last = tail.lastIndexOf('PK\x05\x06', -END_RECORD_BYTES);
  if (last < 0 || last + END_RECORD_BYTES > tail.length) return path;
  const countsStrayBytes = tail.readUInt32LE(last + 12) + tail.readUInt32LE(last + 16) === tailStart + last;
  const from = countsStrayBytes ? 0 : start;
  const end = Math.min(copy.length, tailStart + last + END_RECORD_BYTES + tail.readUInt16LE(last + 20));
  if (from === 0 && end === copy.length) return path;
  const trimmed = new SpoolWriter(spool);
  for (const block of blocksOf(fileRange(path, from, end - from))) trimmed.write(block);
  return trimmed.closeAsFile();
}

function fileOf(archive: yauzl.ZipFile, entry: yauzl.Entry, { budget, signal }: UnzipContext): ArchiveFile {
  const { fileNameRaw, generalPurposeBitFlag, extraFields, uncompressedSize: size } = entry;
  // macOS and Linux write UTF-8 without the flag that says so.
  const name = isUtf8(fileNameRaw)
    ? fileNameRaw.toString().replaceAll('\\', '/')
    : yauzl.getFileNameLowLevel(generalPurposeBitFlag, fileNameRaw, extraFields, false);
  const subject = `${excerpt(name)} in the zip archive`;
  async function* read(): AsyncGenerator<Buffer> {
    if (entry.isEncrypted()) throw readError(`The file ${subject} is encrypted`, 'Unpack it with its password first.');
    if (entry.compressionMethod !== STORED && entry.compressionMethod !== DEFLATED) {
      const method = `zip method ${entry.compressionMethod}`;
      throw readError(
        `The file ${subject} is compressed with ${method}, and sqlx reads only deflate`,
        'Unpack it first.',
      );
    }
    budget.spend(size);
    let [checksum, length] = [0, 0];
    try {
      const packed = await archive.openReadStreamPromise(entry, { decodeFileData: false });
      // yauzl would inflate in pieces so small that passing them on takes a fifth of the time.
      const inflated = () => pipeline(packed, createInflateRaw({ chunkSize: 2 ** 18 }), () => {});
      for await (const chunk of (entry.compressionMethod === STORED ? packed : inflated()) as AsyncIterable<Buffer>) {
        if (signal.aborted) throw interrupted();
        length += chunk.length;
        if (length > size) throw new Error('too many bytes came out of it');
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
      if (checksum !== entry.crc32) throw new Error('its checksum is wrong');
    } catch (error) {
      throw damaged(`The file ${subject}`, error);
    }
  }
  return { name, size, read };
}

function damaged(subject: string, error: unknown): SqlxError {
  if (error instanceof SqlxError) return error;
  return readError(
    `${subject} is cut short or damaged: ${excerpt(messageOf(error).split('. ')[0] ?? '', 200)}`,
    'The server or the file may have given only part of it.',
  );
}
