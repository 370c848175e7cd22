import { execute } from '../../src/duckdb/relation.js';
import { renderCopies } from '../../src/output/render.js';
import { rowObjects } from '../../src/output/rows.js';
import { openDatabase } from '../support/database.js';
import { folder } from '../support/folder.js';

export const database = await openDatabase();
await database.run("SET TimeZone = 'America/New_York'");

/** Fails long after its first rows. */
export const LATE_FAILURE = "SELECT CASE WHEN range = 400000 THEN error('boom') ELSE range END AS n FROM range(500000)";

export async function withRelation(sql, use) {
  const relation = await execute(database, sql, (error) => error);
  try {
    return await use(relation);
  } finally {
    await relation.finish();
  }
}

/** The bytes that were printed, and the error that ended them, if any. */
export async function attempt(sql, format, options) {
  const pieces = [];
  const error = await withRelation(sql, async (relation) => {
    for await (const piece of renderCopies(relation, { format, scratch: folder, ...options })) pieces.push(piece);
  }).catch((thrown) => thrown);
  return { bytes: Buffer.concat(pieces), error };
}

export async function print(sql, format, options) {
  const { bytes, error } = await attempt(sql, format, options);
  if (error) throw error;
  return bytes.toString();
}

export function objects(sql) {
  return withRelation(sql, async (relation) => {
    const rows = [];
    for await (const row of rowObjects(relation)) rows.push(row);
    return rows;
  });
}
