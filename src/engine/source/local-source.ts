import { counted } from '../../core/quantity.js';
import type { Part } from '../../ingest/reader.js';
import type { Services } from '../services.js';
import { readFilePart, readFileTable } from '../tables/local-file.js';
import { type Joined, joinRows, typeRecords } from './join-rows.js';
import type { OpenSource, SourceResult } from './types.js';

/** A `file:` source, which is read anew in each run. */
export async function loadLocal(open: OpenSource, services: Services): Promise<SourceResult> {
  const { spec, paths, rows, progress } = open;
  const files = rows && counted(paths.length, 'file');
  const status = (...counts: (string | undefined)[]) =>
    ({ kind: 'read', phrases: [counts.filter(Boolean).join(' from '), 'not cached (local file)'] }) as const;
  if (!services.policy.writes) return { status: status(files), notices: [] };
  progress.update();
  const readEach = async (): Promise<Joined> => {
    const reader = await open.reader();
    const groups: Part[][] = [];
    for (const path of paths) groups.push([await readFilePart(reader, path, services)]);
    return joinRows(await typeRecords(reader, groups, spec.forEach?.alias), open, services);
  };
  const read = rows ? await readEach() : await readFileTable(paths[0] ?? '', spec.read, services);
  return { ...read, status: status(counted(read.table.rowCount, 'row'), files) };
}
