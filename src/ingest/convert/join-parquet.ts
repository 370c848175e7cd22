import { rmSync, statSync } from 'node:fs';
import { fileRange, readAll, type Spool, type Stored } from '../spool/spool.js';
import { SpoolWriter } from '../spool/spool-writer.js';
import { decodeStruct, encodeStruct, type List, type Struct } from './thrift.js';

// Field ids from parquet.thrift.
const FILE = { rows: 3, rowGroups: 4 };
const ROW_GROUP = { columns: 1, offsets: [5], ordinal: 7 };
/** Its `indexes` would hold offsets of their own. Readers do without them, and DuckDB writes none. */
const CHUNK = { offsets: [2], metadata: 3, indexes: [4, 5, 6, 7] };
/** Of the data page, the index page, the dictionary page and the Bloom filter. */
const METADATA = { offsets: [9, 10, 11, 14] };

const MAGIC = 'PAR1';
/** The footer's length, and the magic again. */
const TAIL_BYTES = 8;

/** Makes one file of several that DuckDB wrote with the same columns. Pages are copied as they are, under a new footer. */
export async function joinParquet(paths: readonly string[], spool: Spool): Promise<string> {
  const out = new SpoolWriter(spool, { extension: 'parquet' });
  const groups: Struct[] = [];
  let footer: Struct = new Map();
  let rows = 0;
  out.text(MAGIC);
  for (const path of paths) {
    const [body, tail] = splitParquet(path);
    footer = decodeStruct(readAll(tail));
    rows += footer.get(FILE.rows)?.value as number;
    for (const group of structsAt(footer, FILE.rowGroups)) groups.push(moved(group, out.length - MAGIC.length));
    await out.copy([fileRange(path, MAGIC.length, body.length - MAGIC.length)]);
    rmSync(path);
  }
  for (const [id, field] of footer) {
    if (id === FILE.rows) field.value = rows;
    if (id === FILE.rowGroups) field.value = { ...(field.value as List), items: groups };
  }
  const encoded = encodeStruct(footer);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(encoded.length);
  for (const bytes of [encoded, length, Buffer.from(MAGIC)]) out.write(bytes);
  return out.closeAsFile();
}

export function splitParquet(path: string): [body: Stored, footer: Stored] {
  const { size } = statSync(path);
  const footerAt = size - TAIL_BYTES - readAll(fileRange(path, size - TAIL_BYTES, TAIL_BYTES)).readUInt32LE();
  return [fileRange(path, 0, footerAt), fileRange(path, footerAt, size - footerAt)];
}

function moved(group: Struct, distance: number): Struct {
  const move = (struct: Struct, ids: readonly number[]): void => {
    for (const id of ids) {
      const field = struct.get(id);
      // Zero stands for no offset.
      if (typeof field?.value === 'number' && field.value > 0) field.value += distance;
    }
  };
  move(group, ROW_GROUP.offsets);
  group.delete(ROW_GROUP.ordinal);
  for (const chunk of structsAt(group, ROW_GROUP.columns)) {
    move(chunk, CHUNK.offsets);
    move(chunk.get(CHUNK.metadata)?.value as Struct, METADATA.offsets);
    for (const id of CHUNK.indexes) chunk.delete(id);
  }
  return group;
}

function structsAt(struct: Struct, id: number): Struct[] {
  return ((struct.get(id)?.value as List | undefined)?.items ?? []) as Struct[];
}
