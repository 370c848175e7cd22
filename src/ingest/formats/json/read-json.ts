import { formatLocation } from '../../../core/clauses/read-options.js';
import { formatJsonPath, isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { Piece } from '../../convert/write-piece.js';
import type { Records } from '../../part.js';
import { excerpt } from '../../read-error.js';
import { ARRAY, KINDS, OBJECT } from '../../typing/value-kinds.js';
import { misfitNotices, scanAuto } from './auto/read-auto.js';
import { ReplayBuffer } from './replay.js';
import { reshape } from './reshape.js';
import { type JsonContext, NOWHERE, Scan } from './scan.js';
import { rescanSingletons } from './singletons.js';
import { recordAt } from './spooled-lines.js';
import { checkDocument } from './stated-errors.js';
import type { Shape } from './tokens/shape.js';

const key = (name: string) => ({ kind: 'key', key: name }) as const;

/** An object with more keys than this is a record in its own right, whatever arrays it holds. */
const WRAPPER_KEYS = 12;
const WRAPPER_DEPTH = 5;

export interface JsonRecords extends Records {
  readonly summary: Omit<PageSummary, 'rows' | 'recordHashes' | 'fingerprint'>;
  /** The shape of exactly these records, if the scan could tell. */
  readonly shape?: Shape;
  readonly pieces?: readonly Piece[];
}

interface JsonResponseContext extends Omit<JsonContext, 'probes'> {
  readonly lenient?: boolean;
}

export async function readJson(
  text: AsyncIterable<Buffer>,
  probes: readonly JsonPath[],
  response: JsonResponseContext,
): Promise<JsonRecords> {
  const { options, spool, memory, lenient } = response;
  const context = { ...response, probes };
  const known = options.auto ? memory.location : { path: options.path ?? [], shape: options.shape };
  const needsAll = !known || known.shape?.kind === 'names';
  const replay = new ReplayBuffer(text, spool, needsAll);
  let scan: Scan | undefined;
  try {
    const body = needsAll || known.path.some(isWildcard) ? replay.record() : text;
    scan = await (known ? new Scan(known, context).read(body) : scanAuto(replay, context));
    const singletons = await rescanSingletons(scan, replay, context);
    scan = singletons.scan;

    const { location, records, search } = scan;
    const table = location.shape
      ? await reshape(scan, location.shape, replay, context)
      : { rows: records.rows, stored: records.close() };
    const summary = summarize(table, scan);
    if (!lenient) scan.notices.push(...checkDocument({ ...summary, rows: table.rows }));
    const layout = {
      kind: 'json',
      clause: options.auto && table.rows > 0 ? formatLocation(location) : undefined,
      listSteps: search.listsMet.size > 0 ? [...search.listsMet] : undefined,
      asSingleton: singletons.asSingleton,
    } as const;
    return {
      layout,
      ...table,
      notices: noticesOf(scan, context),
      shape: scan.isFinal ? records.shape : undefined,
      pieces: scan.isFinal ? response.early?.pieces : undefined,
      summary: { disregard: known ? undefined : forgetting(memory, location), ...summary },
    };
  } catch (error) {
    scan?.discard();
    throw error;
  } finally {
    replay.discard();
  }
}

function forgetting(memory: JsonContext['memory'], location: Scan['location']): () => void {
  return () => {
    if (memory.location === location) memory.location = undefined;
  };
}

function noticesOf(scan: Scan, { options }: JsonContext): Notice[] {
  const { location, search, records } = scan;
  const isOneObject = records.rows === 1 && !search.fromArray && !scan.isLines;
  const misfits = options.auto ? misfitNotices(scan) : [];
  return [
    ...scan.notices,
    ...(misfits.length > 0 || location.shape?.kind === 'parallel' ? misfits : search.notices()),
    ...(isOneObject ? wrapperNotices(records.shape, search.path) : []),
  ];
}

/** What this closes over stays in memory as long as the response's records do, so it must not close over `scan`. */
function summarize(table: Pick<Records, 'rows' | 'stored'>, scan: Scan): JsonRecords['summary'] {
  const { location, findings, isLines } = scan;
  const { path, outerStep, found, items } = scan.search;
  const record = (index: number, only?: string): JsonValue | undefined => recordAt(table, index, only);
  const envelope = isLines ? undefined : scan.envelope;
  const hasItems = envelope && found === 'list' && items > 0 && outerStep < path.length - 1 && !location.shape;
  const lastItem = hasItems ? scan.recorder.lastItem() : undefined;
  const isEachLine = isLines && path.length === 0;
  return {
    found: isEachLine ? 'list' : found,
    items: isEachLine || location.shape ? table.rows : items,
    recordsPath: location === NOWHERE ? [] : location.path,
    pathError: location === NOWHERE ? undefined : scan.search.failure(),
    envelope: envelope && path.length === 0 && found === 'object' ? () => record(0) : () => envelope,
    record,
    lastItem: () => lastItem ?? record(-1),
    probe: (probed) => findings.get(probed),
  };
}

function wrapperNotices(shape: Shape, path: JsonPath): Notice[] {
  const best = recordArrays(shape, path, WRAPPER_DEPTH)
    .filter(({ path: [step] }) => step?.kind !== 'key' || step.key !== 'errors')
    .sort((one, other) => other.count - one.count)[0];
  if (!best) return [];
  const spelt = excerpt(formatJsonPath(best.path)).replaceAll("'", "''");
  const message = `The response is one object, so it is one row. JSON_PATH '${spelt}' gives a row for each record in it.`;
  return [{ level: 'note', message }];
}

function recordArrays(shape: Shape, path: JsonPath, depth: number): { path: JsonPath; count: number }[] {
  const { kinds, element, fields } = shape;
  if (kinds === ARRAY && element && (element.kinds & KINDS) === OBJECT) return [{ path, count: element.objects }];
  if (depth === 0 || !fields || fields.size > WRAPPER_KEYS) return [];
  return [...fields.values()]
    .filter((field) => field.shape.objects > 0 || field.shape.element?.objects)
    .flatMap((field) => recordArrays(field.shape, [...path, key(field.key)], depth - 1));
}
