import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { SqlxError } from '../../core/error.js';
import { fileFault } from '../../core/files/text-file.js';
import type { Notice } from '../../core/notice.js';
import { remembering } from '../../core/remembering.js';
import type { Layout, Records } from '../part.js';
import { readError } from '../read-error.js';
import { blocksOf, LINES_FILE_BYTES, type Spool, SpoolWriter } from './spool.js';

const FORMAT = 'sqlx-records';
const VERSION = 1;
const KINDS: readonly Layout['kind'][] = ['json', 'csv', 'xml', 'parquet', 'empty'];
const PACKED_BYTES = 2 ** 18;
const FIRST_READ_BYTES = 2 ** 16;
/** Restoring is synchronous, so one buffer serves every file. */
let firstRead: Buffer | undefined;

interface SavedPart {
  readonly layout: Layout;
  readonly rows: number;
  readonly bytes: number;
  readonly notices: readonly Notice[];
}

/** Writes one line of JSON that describes the parts, then their bytes. docs/data.md describes the format. */
export async function saveRecords(all: readonly Records[], spool: Spool): Promise<string> {
  const out = new SpoolWriter(spool);
  out.text(formatHeader(all));
  for await (const block of spool.blocks(all.map(({ stored }) => stored))) out.write(block);
  return out.closeAsFile();
}

/** What `saveRecords` would write, unless it is large. */
export function packRecords(all: readonly Records[]): Buffer | undefined {
  const length = all.reduce((sum, { stored }) => sum + stored.length, 0);
  if (length > PACKED_BYTES) return undefined;
  const header = formatHeader(all);
  const packed = Buffer.allocUnsafe(Buffer.byteLength(header) + length);
  let at = packed.write(header);
  for (const { stored } of all) for (const block of blocksOf(stored)) at += block.copy(packed, at);
  return packed;
}

/** `saved` is a file, or the bytes of one. The records are copied into the spool, since the file may vanish. */
export function restoreRecords(saved: string | Buffer, spool: Spool): Records[] {
  const isFile = typeof saved === 'string';
  const what = isFile ? `saved records in ${saved}` : 'saved records';
  try {
    const { head, size } = isFile ? readHead(saved) : { head: saved, size: saved.length };
    let offset = head.indexOf(0x0a) + 1;
    const parts = parseHeader(head.toString('utf8', 0, offset));
    if (parts?.reduce((sum, { bytes }) => sum + bytes, offset) !== size) {
      throw readError(`The ${what} are damaged, or from a later release`, 'Fetch them again.');
    }
    return parts.map(({ layout, rows, bytes: length, notices }) => {
      const start = offset;
      offset += length;
      if (!isFile || offset <= head.length) {
        return { layout, rows, notices, stored: spool.keep(head.subarray(start, offset)) };
      }
      const out = new SpoolWriter(spool, layout.kind === 'json' ? { fileBytes: LINES_FILE_BYTES } : {});
      for (const block of blocksOf({ kind: 'range', path: saved, offset: start, length, longestLine: length }))
        out.write(block);
      return { layout, rows, notices, stored: out.close() };
    });
  } catch (cause) {
    if (cause instanceof SqlxError) throw cause;
    throw new SqlxError('READ', `Cannot read the ${what}: ${fileFault(cause)}`, { cause });
  }
}

/** At least the first line, and all of a small file. */
function readHead(path: string): { head: Buffer; size: number } {
  const file = openSync(path, 'r');
  try {
    firstRead ??= Buffer.allocUnsafe(FIRST_READ_BYTES);
    for (let buffer = firstRead; ; buffer = Buffer.allocUnsafe(4 * buffer.length)) {
      const head = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, 0));
      if (head.length < buffer.length) return { head, size: head.length };
      if (head.includes(0x0a)) return { head, size: fstatSync(file).size };
    }
  } finally {
    closeSync(file);
  }
}

function formatHeader(all: readonly Records[]): string {
  const parts = all.map(
    ({ layout, rows, stored, notices }): SavedPart => ({ layout, rows, bytes: stored.length, notices }),
  );
  return `${JSON.stringify({ format: FORMAT, version: VERSION, parts })}\n`;
}

const parseHeader = remembering((line): readonly SavedPart[] | undefined => {
  const isCount = (count: number): boolean => Number.isSafeInteger(count) && count >= 0;
  const isSound = ({ layout, rows, bytes, notices }: SavedPart): boolean =>
    KINDS.includes(layout.kind) &&
    (layout.kind !== 'csv' || layout.header.every((name) => typeof name === 'string')) &&
    (layout.kind !== 'xml' || typeof layout.element === 'string') &&
    isCount(rows) &&
    isCount(bytes) &&
    notices.every(({ message }) => typeof message === 'string');
  try {
    const { format, version, parts } = JSON.parse(line) as { format: string; version: number; parts: SavedPart[] };
    return format === FORMAT && version === VERSION && parts.every(isSound) ? parts : undefined;
  } catch {
    return undefined;
  }
});
