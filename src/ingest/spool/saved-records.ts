import { statSync } from 'node:fs';
import { fileError } from '../../core/files/text-file.js';
import type { Notice } from '../../core/notice.js';
import type { Layout, Records } from '../part.js';
import { readError } from '../read-error.js';
import { blocksOf, fileRange, LINES_FILE_BYTES, readAll, type Spool, SpoolWriter } from './spool.js';

const FORMAT = 'sqlx-records';
const VERSION = 1;
const KINDS: readonly Layout['kind'][] = ['json', 'csv', 'xml', 'parquet', 'empty'];
const PACKED_BYTES = 2 ** 18;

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
  if (all.reduce((sum, { stored }) => sum + stored.length, 0) > PACKED_BYTES) return undefined;
  return Buffer.concat([Buffer.from(formatHeader(all)), ...all.map(({ stored }) => readAll(stored))]);
}

/** `saved` is a file, or the bytes of one. The records are copied into the spool, since the file may vanish. */
export function restoreRecords(saved: string | Buffer, spool: Spool): Records[] {
  const isFile = typeof saved === 'string';
  const what = isFile ? `saved records in ${saved}` : 'saved records';
  try {
    const size = isFile ? statSync(saved).size : saved.length;
    const slice = (start: number, length: number): Iterable<Buffer> =>
      isFile ? blocksOf(fileRange(saved, start, length)) : [saved.subarray(start, start + length)];
    const header = firstLine(slice(0, size));
    const parts = parseHeader(header.toString());
    let offset = header.length;
    if (parts?.reduce((sum, { bytes }) => sum + bytes, offset) !== size) {
      throw readError(`The ${what} are damaged, or from a later release`, 'Fetch them again.');
    }
    return parts.map(({ layout, rows, bytes, notices }) => {
      const out = new SpoolWriter(spool, layout.kind === 'json' ? { fileBytes: LINES_FILE_BYTES } : {});
      for (const block of slice(offset, bytes)) out.write(block);
      offset += bytes;
      return { layout, rows, notices, stored: out.close() };
    });
  } catch (cause) {
    throw fileError('READ', `Cannot read the ${what}`, cause);
  }
}

function firstLine(blocks: Iterable<Buffer>): Buffer {
  const pieces: Buffer[] = [];
  for (const block of blocks) {
    const end = block.indexOf(0x0a) + 1;
    pieces.push(Buffer.from(block.subarray(0, end || undefined)));
    if (end > 0) break;
  }
  return Buffer.concat(pieces);
}

function formatHeader(all: readonly Records[]): string {
  const parts = all.map(
    ({ layout, rows, stored, notices }): SavedPart => ({ layout, rows, bytes: stored.length, notices }),
  );
  return `${JSON.stringify({ format: FORMAT, version: VERSION, parts })}\n`;
}

function parseHeader(line: string): readonly SavedPart[] | undefined {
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
}
