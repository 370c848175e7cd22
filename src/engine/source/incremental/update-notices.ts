// What the user is told of an update.
import type { EntryMetadata } from '../../../cache/entry.js';
import { shortKey } from '../../../cache/key.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import { formatJsonPath } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import { formatTarget } from '../../../fetch/paging/target.js';
import type { Repeats } from '../../../ingest/merge/repeats.js';
import { listed } from '../../../ingest/read-error.js';
import type { Download, SourceRequest } from '../types.js';
import { described } from './related-tables.js';

export function repeatedKeys({ count, fields }: Repeats, { key }: Incremental): Notice[] {
  if (fields.length === 0) return [];
  const dropped = `${counted(count, 'record')} had the key of another in the same load, and only the newest of each key was kept`;
  const names = key.map(formatJsonPath).join(', ');
  return [
    doubtful(
      `${dropped}. They differ in ${listed(fields)}. If they are separate rows, add to the key (${names}) what tells them apart`,
    ),
  ];
}

export function looksFull(rows: number): Notice {
  return doubtful(
    `The response has exactly ${counted(rows, 'record')}, as a full page would, so there may be more. Add PAGINATE AUTO, or PAGINATE OFF if the API does not page`,
  );
}

export function heldBack({ details }: Download, isRefresh: boolean): Notice {
  const again = 'the next update will ask for the same changes again';
  if (details.missing) return doubtful(`The request got 404 Not Found, so its rows are as they were, and ${again}`);
  if (!isRefresh) return { level: 'note', message: `This load may have missed rows, and ${again}` };
  return aside('This load may have missed rows, so it did not replace the table, and the rows that it lacks were kept');
}

export function cursorIgnored({ target }: Incremental): Notice {
  return aside(
    `The API sent records from before the value in ${formatTarget(target)}, so it may be ignoring it. The table is right, but updates are no faster. Check the name and the format`,
  );
}

export function withoutCursor(count: number, { cursor }: Incremental): Notice[] {
  const message = `${counted(count, 'record has', 'records have')} no ${formatJsonPath(cursor)} yet. If the API leaves such records out of updates, a new one arrives only when it gets a value`;
  return count > 0 ? [{ level: 'note', message }] : [];
}

export function dropped(count: number): Notice[] {
  return count > 0 ? [aside(`Loading the table anew dropped ${counted(count, 'row')} that the API no longer has`)] : [];
}

/** For each table or copy whose rows an update took in. */
export function tookIn(source: EntryMetadata, { key, table }: SourceRequest): Notice {
  if (source.key === key)
    return {
      level: 'note',
      message: `Merged another copy of this table, which had ${counted(source.rowCount, 'row')}`,
    };
  const message = `The named table goes on from ${described(source)}. That one stays until sqlx cache rm ${shortKey(source.key)}`;
  if (source.key === table?.unnamedKey) return { level: 'note', message };
  return aside(`${message}. If it is another account's, --refresh takes its rows out again`);
}

export function leftOut(table: EntryMetadata): Notice {
  return aside(
    `The named table does not take in ${described(table)}, since the two share no record, as those of two accounts would not. To go on with that one instead, use name = '${shortKey(table.key)}'`,
  );
}

function aside(message: string): Notice {
  return { level: 'warning', message, affectsRows: false };
}
