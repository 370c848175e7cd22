// What the user is told of an update.
import type { EntryMetadata } from '../../../cache/entry.js';
import { shortKey } from '../../../cache/key.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import { formatJsonPath } from '../../../core/json/json-path.js';
import { type Notice, note } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import { formatTarget } from '../../../fetch/paging/target.js';
import type { Repeats } from '../../../ingest/merge/repeats.js';
import { listed } from '../../../ingest/read-error.js';
import type { Download } from '../types.js';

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
  if (!isRefresh) return note(`This load may have missed rows, and ${again}`);
  return aside('This load may have missed rows, so it did not replace the table, and the rows that it lacks were kept');
}

export function cursorIgnored({ target }: Incremental): Notice {
  return aside(
    `The API sent records from before the value in ${formatTarget(target)}, so it may be ignoring it. The table is right, but updates are no faster. Check the name and the format`,
  );
}

export function withoutCursor(count: number, { cursor }: Incremental): Notice[] {
  const message = `${counted(count, 'record has', 'records have')} no ${formatJsonPath(cursor)} yet. If the API leaves such records out of updates, a new one arrives only when it gets a value`;
  return count > 0 ? [note(message)] : [];
}

export function dropped(count: number): Notice[] {
  return count > 0 ? [aside(`Loading the table anew dropped ${counted(count, 'row')} that the API no longer has`)] : [];
}

export function mergedCopy({ rowCount }: EntryMetadata): Notice {
  return note(`Merged another copy of this table, which had ${counted(rowCount, 'row')}`);
}

export function startsAnew(old: EntryMetadata, isSameRequest: boolean): Notice {
  const offer = `If the account is the same, add name = '${old.name}' to INCREMENTAL to go on with its rows. `;
  return aside(
    `This starts a new table, since a credential or clause differs from that of ${described(old)}. ${isSameRequest ? offer : ''}${stays(old)}`,
  );
}

export function goesOnFrom(old: EntryMetadata, isInDoubt = false): Notice {
  const message = `The named table goes on from ${described(old)}. ${stays(old)}`;
  return isInDoubt
    ? aside(`${message}. If it is another account's, --refresh takes its rows out again`)
    : note(message);
}

export function renewed(old: EntryMetadata): Notice {
  return note(
    `The AWS login is new, and a whole load shows that it goes on from ${described(old)}. With a name in INCREMENTAL, only the changes are loaded`,
  );
}

export function leftOut(old: EntryMetadata): Notice {
  return aside(
    `The named table does not take in ${described(old)}, since the two share no record, and it may be another account's. To go on with that one, use name = '${shortKey(old.key)}'`,
  );
}

function described({ name, key, rowCount }: EntryMetadata): string {
  return `${name} [${shortKey(key)}], which has ${counted(rowCount, 'row')}`;
}

function stays({ key }: EntryMetadata): string {
  return `That one stays until sqlx cache rm ${shortKey(key)}`;
}

function aside(message: string): Notice {
  return { level: 'warning', message, affectsRows: false };
}
