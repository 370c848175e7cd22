import { formatLocation } from '../../../core/clauses/read-options.js';
import type { SqlxError } from '../../../core/error.js';
import { formatJsonPath, isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { Piece } from '../../convert/write-piece.js';
import type { Records } from '../../part.js';
import { excerpt, readError } from '../../read-error.js';
import { ARRAY, KINDS, OBJECT } from '../../typing/value-kinds.js';
import { misfitNotices, scanAuto } from './auto/read-auto.js';
import { ReplayBuffer } from './replay.js';
import { reshape } from './reshape.js';
import { type JsonContext, NOWHERE, Scan } from './scan.js';
import { rescanSingletons } from './singletons.js';
import { recordAt } from './spooled-lines.js';
import type { Shape } from './tokens/shape.js';
import type { PathSearch } from './walk/path-search.js';
import type { Findings } from './walk/probes.js';
import type { RecordWriter } from './walk/record-writer.js';

const key = (name: string) => ({ kind: 'key', key: name }) as const;
const DATA: JsonPath = [key('data')];
const FIRST_ERROR: JsonPath = [key('errors'), { kind: 'index', index: 0 }];
const FIRST_MESSAGE: JsonPath = [...FIRST_ERROR, key('message')];
const SECOND_ERROR: JsonPath = [key('errors'), { kind: 'index', index: 1 }];
const GRAPHQL_PROBES = [DATA, FIRST_ERROR, FIRST_MESSAGE, SECOND_ERROR];
/** Where responses without their records tend to say why. */
const EXCUSES: readonly JsonPath[] = [[key('error'), key('message')], [key('error')], [key('message')]];
const GRAPHQL_KEYS = new Set(['data', 'errors', 'extensions']);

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
  const context = { ...response, probes: lenient ? probes : [...probes, ...GRAPHQL_PROBES, ...EXCUSES] };
  const known = options.auto ? memory.location : { path: options.path ?? [], shape: options.shape };
  const needsAll = !known || known.shape?.kind === 'names';
  const replay = new ReplayBuffer(text, spool, needsAll);
  let scan: Scan | undefined;
  try {
    const body = needsAll || known.path.some(isWildcard) ? replay.record() : text;
    scan = await (known ? new Scan(known, context).read(body) : scanAuto(replay, context));
    const singletons = await rescanSingletons(scan, replay, context);
    scan = singletons.scan;
    if (!lenient) scan.notices.push(...graphqlNotices(scan.findings, scan.search, scan.records));
    const failure = pathError(scan);
    if (failure && !lenient) throw withExcuse(failure, scan.findings);

    const { location, records, search } = scan;
    const table = location.shape
      ? await reshape(scan, location.shape, replay, context)
      : { rows: records.rows, stored: records.close() };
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
      summary: { disregard: known ? undefined : forgetting(memory, location), ...summarize(table, scan) },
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

function pathError({ location, search }: Scan): SqlxError | undefined {
  return location === NOWHERE ? undefined : search.failure();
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
  // Several checks look at the first in a row, and none does later.
  let first: WeakRef<JsonValue> | undefined;
  const record = (index: number, only?: string): JsonValue | undefined => {
    if (only !== undefined) return recordAt(table, index, only);
    const value = (index === 0 && first?.deref()) || recordAt(table, index);
    if (index === 0 && value) first = new WeakRef(value);
    return value;
  };
  const envelope = isLines ? undefined : scan.envelope;
  const hasItems = envelope && found === 'list' && items > 0 && outerStep < path.length - 1 && !location.shape;
  const lastItem = hasItems ? scan.recorder.lastItem() : undefined;
  const isEachLine = isLines && path.length === 0;
  return {
    found: isEachLine ? 'list' : found,
    items: isEachLine || location.shape ? table.rows : items,
    recordsPath: location === NOWHERE ? [] : location.path,
    pathError: pathError(scan),
    envelope: envelope && path.length === 0 && found === 'object' ? () => record(0) : () => envelope,
    record,
    lastItem: () => lastItem ?? record(-1),
    probe: (probed) => findings.get(probed),
  };
}

function withExcuse(failure: SqlxError, findings: Findings): SqlxError {
  const excuse = EXCUSES.map((path) => findings.get(path)).find((value) => value?.kind === 'string');
  return excuse
    ? failure.with({ message: `${failure.message}. The response says: ${excerpt(excuse.text, 300)}` })
    : failure;
}

/** GraphQL reports failure in the body of a 200. Throws if the response holds nothing else. */
function graphqlNotices(findings: Findings, { path, nulls, reached }: PathSearch, records: RecordWriter): Notice[] {
  const first = [findings.get(FIRST_MESSAGE), findings.get(FIRST_ERROR)].find(
    (value) => value?.kind === 'string' || value?.kind === 'object',
  );
  if (!first || (path[0]?.kind === 'key' && path[0].key === 'errors')) return [];
  const account = `${excerpt(first.text || 'they give no message', 300)}${findings.has(SECOND_ERROR) ? ' (and more)' : ''}`;
  const hasData = (findings.get(DATA)?.kind ?? 'null') !== 'null';
  const failed =
    path.length > 0
      ? reached === 0 && (nulls > 0 || !hasData)
      : !hasData && [...(records.shape.fields?.keys() ?? [])].every((name) => GRAPHQL_KEYS.has(name));
  if (failed) {
    throw readError(`The response has errors and no data: ${account}`, "JSON_PATH 'errors' reads the errors as rows.");
  }
  if (!hasData && path.length === 0) return [];
  return [{ level: 'warning', message: `The response has errors, so its data may be incomplete: ${account}` }];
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
