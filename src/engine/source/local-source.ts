import type { Notice } from '../../core/notice.js';
import type { Part } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { readFilePart, readFileTable } from '../tables/local-file.js';
import type { Table } from '../tables/table.js';
import { joinRows, typeRecords } from './join-rows.js';
import type { OpenSource, SourceResult } from './types.js';

/** A `file:` source, which is read anew in each run. */
export async function loadLocal(
  { spec, paths, rows, progress, reader: openReader }: OpenSource,
  services: Services,
): Promise<SourceResult> {
  const { read, forEach } = spec;
  const files = rows && paths.length;
  if (!services.policy.writes) return { status: { kind: 'local', files }, notices: [] };
  progress.update();
  const readEach = async (each: Table, alias: string): Promise<{ table: Table; notices: readonly Notice[] }> => {
    const reader = await openReader();
    const groups: Part[][] = [];
    for (const path of paths) groups.push([await readFilePart(reader, path, services)]);
    const records = await typeRecords(reader, groups, alias);
    return { table: await joinRows(records, each, alias, services), notices: records.notices };
  };
  const { table, notices } =
    rows && forEach ? await readEach(rows, forEach.alias) : await readFileTable(paths[0] ?? '', read, services);
  return { table, notices, status: { kind: 'local', rows: table.rowCount, files } };
}
