import { formatLocation } from '../../../core/clauses/read-options.js';
import { isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonObject, JsonValue } from '../../../core/json/json-value.js';
import { type Notice, note } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { identityKey } from '../../../core/vocabulary/identity.js';
import type { Piece } from '../../convert/write-piece.js';
import type { Records } from '../../part.js';
import { excerpt } from '../../read-error.js';
import { lineAt } from '../../spool/lines.js';
import { type Finding, findRecords } from './auto/find-records.js';
import { misfitNotices, scanAuto } from './auto/read-auto.js';
import { cutListsIn, cutRows } from './cut-lists.js';
import { ReplayBuffer } from './replay.js';
import { reshape } from './reshape.js';
import { type JsonContext, NOWHERE, Scan } from './scan.js';
import { rescanSingletons } from './singletons.js';
import { checkDocument } from './stated-errors.js';
import type { Shape } from './tokens/shape.js';
import { outline } from './walk/outline.js';

export interface JsonRecords extends Records {
  readonly summary: Omit<PageSummary, 'rows' | 'recordHashes' | 'fingerprint' | 'withoutFirst'>;
  /** The shape of exactly these records, if the scan could tell. */
  readonly shape?: Shape;
  readonly pieces?: readonly Piece[];
}

export async function readJson(text: AsyncIterable<Buffer>, context: JsonContext): Promise<JsonRecords> {
  const { options, spool, memory, lenient } = context;
  const known = options.auto ? memory.location : { path: options.path ?? [], shape: options.shape };
  const needsAll = !known || known.shape?.kind === 'names';
  const replay = new ReplayBuffer(text, spool, needsAll);
  const body = needsAll || known.path.some(isWildcard) ? replay.record() : text;
  const first = await (known ? new Scan(known, context).read(body) : scanAuto(replay, context));
  const { scan, asSingleton } = await rescanSingletons(first, replay, context);
  const { location, records, search, notices } = scan;
  const table = await reshape(scan, replay, context);
  const summary = summarize(table, scan);
  const row = table.rows === 1 && !search.fromArray && !scan.isLines ? summary.record(0) : undefined;
  const inRow = row?.kind === 'object' ? findInRow(row, context) : undefined;
  if (inRow && !options.auto) notices.push(...wrapperNotices(inRow, search.path));
  // Paging judges the lists of an envelope.
  if (!inRow || inRow.isThing) notices.push(...(await cutListsIn(table.stored, scan, spool)));
  notices.push(...cutRows(scan, lenient));
  if (!lenient) notices.push(...checkDocument(summary, table.rows));
  if (scan.walker.wasQuoted) notices.push(note('A string held a JSON document, which was read in its place.'));
  const misfits = options.auto ? misfitNotices(scan) : [];
  notices.push(...(misfits.length > 0 || location.shape?.kind === 'parallel' ? misfits : search.notices()));
  const layout = {
    kind: 'json',
    clause: options.auto && table.rows > 0 ? formatLocation(location) : undefined,
    listSteps: search.listsMet.size > 0 ? [...search.listsMet] : undefined,
    asSingleton,
  } as const;
  return {
    layout,
    ...table,
    notices,
    shape: scan.isFinal ? records.shape : undefined,
    pieces: scan.isFinal ? context.early?.pieces : undefined,
    summary: {
      disregard: known ? undefined : memory.forgetting(location),
      isAuto: !!options.auto,
      isThing: inRow?.isThing,
      ...summary,
    },
  };
}

/** What this closes over stays in memory as long as the response's records do, so it must not close over `scan`. */
function summarize(table: Pick<Records, 'rows' | 'stored'>, scan: Scan): JsonRecords['summary'] {
  const { location, isLines } = scan;
  const { findings } = scan.walker;
  const { path, outerStep, found, items } = scan.search;
  const record = (index: number): JsonValue | undefined => {
    const line = lineAt(table, index);
    return line && outline(line);
  };
  const envelope = isLines ? undefined : scan.envelope;
  const hasItems = envelope && found === 'list' && items > 0 && outerStep < path.length - 1 && !scan.isReshaped;
  const lastItem = hasItems ? scan.besideLast(outerStep + 1) : undefined;
  const isEachLine = isLines && path.length === 0;
  const lastLine = scan.walker.documents > 1 ? (isEachLine ? record(-1) : scan.besideLast(0)) : undefined;
  return {
    found: isEachLine ? 'list' : found,
    items: isEachLine || scan.isReshaped ? table.rows : items,
    recordsPath: location === NOWHERE ? [] : location.path,
    pathError: location === NOWHERE ? undefined : scan.search.failure(),
    envelope: envelope && path.length === 0 && found === 'object' ? () => record(0) : () => envelope,
    record,
    lastLine: lastLine && { value: lastLine, first: isEachLine ? record(0) : scan.envelope },
    lastItem: () => lastItem ?? record(-1),
    probe: (probed) => findings.get(probed),
  };
}

/** A FOR EACH brings thousands of things with the same keys, and judging one costs more than reading it. */
function findInRow(row: JsonObject, { memory, name = '' }: JsonContext): Finding {
  const keys = [...row.members.keys()].join();
  if (keys === memory.thingKeys) return { rivals: [], isSettled: true, isThing: true };
  const finding = findRecords(row, name);
  if (finding.isThing && identityKey(row)) memory.thingKeys = keys;
  return finding;
}

/** Names the records that AUTO would have found in an object that was read as one row. */
function wrapperNotices({ location, isSettled, isThing }: Finding, outer: JsonPath): Notice[] {
  if (!isSettled || !location || isThing) return [];
  const clause = excerpt(formatLocation({ ...location, path: [...outer, ...location.path] }), 200);
  return [note(`The response is one object, so it is one row. ${clause} gives a row for each record in it.`)];
}
