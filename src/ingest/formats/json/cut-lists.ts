// Paging fetches only the outer list. A list inside a record, such as an invoice's lines, may be a first page too.
import { formatJsonPath, type JsonPath, keyStep } from '../../../core/json/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { broken, doubtful } from '../../../core/verdict.js';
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

/** Warnings for the cut lists inside a response's records. */
export async function cutListsIn(stored: Stored, { isReshaped, records }: Scan, spool: Spool): Promise<Notice[]> {
  const notices: Notice[] = [];
  for (const { path, items } of isReshaped ? [] : suspects(records.shape, []).slice(0, MAX_LISTS)) {
    const watcher = new CutListWatcher(0);
    const walker = new DocumentWalker({
      // The last step leads nowhere, so the lists are counted and no record is written.
      search: new PathSearch([...path, ...NOWHERE.path]),
      records: new RecordWriter(spool),
      lines: true,
      onClose: (frame) => watcher.close(frame),
    });
    for await (const block of spool.blocks([stored])) if (!watcher.cut?.isCertain) walker.push(block);
    if (!watcher.cut?.isCertain) walker.end();
    const cut = watcher.found(items);
    if (cut) notices.push(doubtful(`A record has ${describe(cut, path)}`));
  }
  return notices;
}

/** The warning for a cut list that JSON_PATH takes the rows from. Only a fetched table is `broken` by it. */
export function cutRows({ cutLists, records, location }: Scan, isFetched = false): Notice[] {
  const cut = cutLists.found(records.shape);
  if (!cut) return [];
  const message = `Rows ${cut.isCertain ? 'are' : 'may be'} missing: the response has ${describe(cut, location.path)}`;
  return [cut.isCertain && isFetched ? broken(message) : doubtful(message)];
}

function describe({ step, sign }: CutList, path: JsonPath): string {
  const holder = step > 0 ? `${formatJsonPath(path.slice(0, step))}.` : '';
  const account = `only a part of the list at ${formatJsonPath(path.slice(0, step + 1))}, as ${holder}${sign} says`;
  return `${excerpt(account, 300)}. Ask for that list at its own URL, with FOR EACH.`;
}

/** The lists that have a key beside them which could say that they are cut. */
function suspects(shape: Shape, path: JsonPath): { path: JsonPath; items: Shape }[] {
  if (path.length > MAX_DEPTH) return [];
  const inFields = [...(shape.fields?.values() ?? [])].flatMap(({ key, shape: inner }) => {
    const [here, items] = [[...path, keyStep(key)], inner.element];
    return [
      ...(items && mayBeCut(shape, key, path.length > 0) ? [{ path: here, items }] : []),
      ...suspects(inner, here),
    ];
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
