import { statSync } from 'node:fs';
import { ifPossible } from '../../core/files/private-files.js';
import { orFileError } from '../../core/files/text-file.js';
import type { Layout, Records } from '../part.js';
import { readError } from '../read-error.js';
import { linesOf, writerFor } from './lines.js';
import { blocksOf, fileRange, inMemory, readAll, type Spool, type Stored } from './spool.js';
import { SpoolWriter } from './spool-writer.js';

const FORMAT = 'sqlx-records';
const VERSION = 1;
const KINDS: readonly Layout['kind'][] = ['json', 'csv', 'xml', 'parquet', 'empty'];
const PACKED_BYTES = 2 ** 18;

interface SavedPart extends Pick<Records, 'layout' | 'rows' | 'notices'> {
  readonly bytes: number;
}

/** Writes one line of JSON that describes the parts, then their bytes. docs/data.md describes the format. */
export async function saveRecords(all: readonly Records[], spool: Spool): Promise<string> {
  const out = new SpoolWriter(spool);
  out.text(formatHeader(all));
  await out.copy(all.map(({ stored }) => stored));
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
  const slice = (start: number, length: number): Stored =>
    isFile ? fileRange(saved, start, length) : inMemory(saved.subarray(start, start + length));
  return orFileError('READ', `Cannot read the ${what}`, () => {
    const size = isFile ? statSync(saved).size : saved.length;
    const [header = ''] = linesOf(slice(0, size));
    const parts = ifPossible(() => parseHeader(header.toString()));
    let offset = header.length + 1;
    if (parts?.reduce((sum, { bytes }) => sum + bytes, offset) !== size) {
      throw readError(`The ${what} are damaged, or from a later release`, 'Fetch them again.');
    }
    return parts.map(({ layout, rows, bytes, notices }) => {
      const out = writerFor(layout, spool);
      for (const block of blocksOf(slice(offset, bytes))) out.write(block);
      offset += bytes;
      return { layout, rows, notices, stored: out.close() };
    });
  });
}

function formatHeader(all: readonly Records[]): string {
  const parts: SavedPart[] = all.map(({ layout, rows, stored, notices }) => ({
    layout,
    rows,
    bytes: stored.length,
    notices,
  }));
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
  const { format, version, parts } = JSON.parse(line) as { format: string; version: number; parts: SavedPart[] };
  return format === FORMAT && version === VERSION && parts.every(isSound) ? parts : undefined;
}
