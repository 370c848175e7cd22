// Paging fetches only the outer list. A list inside a record, such as an invoice's lines, may be a first page too.
import { formatJsonPath, type JsonPath } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { doubtful } from '../../../core/verdict.js';
import { mayBeSign, meaningBeside } from '../../../core/vocabulary/cut-lists.js';
import { listRole } from '../../../core/vocabulary/lists.js';
import { excerpt } from '../../read-error.js';
import type { Spool, Stored } from '../../spool/spool.js';
import { BOOLEAN } from '../../typing/value-kinds.js';
import { NOWHERE, type Scan } from './scan.js';
import type { Shape, ShapeField } from './tokens/shape.js';
import { type CutList, CutListWatcher } from './walk/cut-list-watcher.js';
import { DocumentWalker } from './walk/document-walker.js';
import { PathSearch } from './walk/path-search.js';
import { RecordWriter } from './walk/record-writer.js';

const MAX_DEPTH = 6;
/** Each list that may be cut costs one more pass over the records. */
const MAX_LISTS = 8;
const FIX = 'Ask for that list at its own URL, with FOR EACH.';

/** Warnings for the cut lists inside a response's records. */
export async function cutListsIn(stored: Stored, { isReshaped, records }: Scan, spool: Spool): Promise<Notice[]> {
  const notices: Notice[] = [];
  for (const path of isReshaped ? [] : suspects(records.shape, []).slice(0, MAX_LISTS)) {
    const watcher = new CutListWatcher(0);
    // The last step leads nowhere, so the lists are counted and no record is written.
    const search = new PathSearch([...path, ...NOWHERE.path]);
    const walker = new DocumentWalker({
      search,
      records: new RecordWriter(spool),
      watchers: [watcher],
      lines: true,
      skipped: 0,
    });
    for await (const block of spool.blocks([stored])) if (!watcher.cut) walker.push(block);
    if (!watcher.cut) walker.end();
    if (watcher.cut) notices.push(doubtful(`A record has ${describe(watcher.cut, path)}. ${FIX}`));
  }
  return notices;
}

/** The message for a cut list that JSON_PATH takes the rows from. */
export function cutRowsMessage(cut: CutList, path: JsonPath): string {
  return `Rows are missing: the response has ${describe(cut, path)}. ${FIX}`;
}

function describe({ step, sign }: CutList, path: JsonPath): string {
  return excerpt(
    `only a part of the list at ${formatJsonPath(path.slice(0, step + 1))}, as ${step > 0 ? `${formatJsonPath(path.slice(0, step))}.` : ''}${sign} says`,
    300,
  );
}

/** The paths to the lists that have a key beside them which could say that they are cut. */
function suspects(shape: Shape, path: JsonPath): JsonPath[] {
  if (path.length > MAX_DEPTH) return [];
  const inFields = [...(shape.fields?.values() ?? [])].flatMap(({ key, shape: inner }) => {
    if (!inner.element && !inner.fields) return [];
    const here: JsonPath = [...path, { kind: 'key', key }];
    return [...(inner.element && mayBeCut(shape, key, path.length > 0) ? [here] : []), ...suspects(inner, here)];
  });
  return [...inFields, ...(shape.element ? suspects(shape.element, [...path, { kind: 'each' }]) : [])];
}

function mayBeCut(holder: Shape, list: string, isNested: boolean): boolean {
  const fields = [...(holder.fields?.values() ?? [])];
  // Most objects with a list are plainly no pages, and their names need no study.
  if (!fields.some(({ key }) => mayBeSign(key, isNested))) return false;
  const isAlwaysWhole = ({ key, shape, count }: ShapeField): boolean =>
    count === holder.objects &&
    (shape.kinds === BOOLEAN
      ? meaningBeside(key, list).role === 'more'
      : /^page_?info$/i.test(key) && [...(shape.fields?.values() ?? [])].some(isAlwaysWhole));
  const meanings = fields.map(({ key }) => meaningBeside(key, list));
  const isWrapper = isNested && !meanings.some(({ isOwn }) => isOwn);
  return (
    listRole(list) !== 'side' &&
    meanings.some(({ role, isExplicit }) => role && (isExplicit || isWrapper)) &&
    !fields.some(isAlwaysWhole)
  );
}
