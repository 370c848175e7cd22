import type { SqlxError } from '../../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../../core/json-path.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import type { Records, ScanContext } from '../../part.js';
import { excerpt, readError } from '../../read-error.js';
import { ARRAY, KINDS, OBJECT } from '../../typing/value-kinds.js';
import { DocumentWalker } from './document-walker.js';
import { EnvelopeRecorder } from './envelope.js';
import type { JsonMemory } from './json-memory.js';
import { PathSearch } from './path-search.js';
import type { Findings } from './probes.js';
import { recordAt } from './record-at.js';
import { RecordWriter } from './record-writer.js';
import type { Shape } from './shape.js';

const key = (name: string) => ({ kind: 'key', key: name }) as const;
const DATA: JsonPath = [key('data')];
const FIRST_ERROR: JsonPath = [key('errors'), { kind: 'index', index: 0 }];
const FIRST_MESSAGE: JsonPath = [...FIRST_ERROR, key('message')];
const SECOND_ERROR: JsonPath = [key('errors'), { kind: 'index', index: 1 }];
const GRAPHQL_PROBES = [DATA, FIRST_ERROR, FIRST_MESSAGE, SECOND_ERROR];
/** Where replies without their records tend to say why. */
const EXCUSES: readonly JsonPath[] = [[key('error'), key('message')], [key('error')], [key('message')]];
const GRAPHQL_KEYS = new Set(['data', 'errors', 'extensions']);

/** An object with more keys than this is a record in its own right, whatever arrays it holds. */
const WRAPPER_KEYS = 12;
const WRAPPER_DEPTH = 5;

export interface JsonRecords extends Records {
  readonly summary: Omit<PageSummary, 'rows' | 'recordHashes' | 'fingerprint'>;
  /** The shape of exactly these records, if the scan could tell. */
  readonly shape?: Shape;
}

interface JsonContext extends ScanContext {
  readonly memory: JsonMemory;
  /** The URL's path, whose last word often names the records. */
  readonly name?: string;
  readonly lenient?: boolean;
  mayLackPath(): boolean;
}

export async function readJson(
  text: AsyncIterable<Buffer>,
  probes: readonly JsonPath[],
  { options, spool, memory, lenient, mayLackPath }: JsonContext,
): Promise<JsonRecords> {
  const search = new PathSearch(options.path ?? [], memory.listSteps);
  const envelope = new EnvelopeRecorder(search.outerStep);
  const records = new RecordWriter(spool);
  const walk = { search, records, lines: options.format === 'ndjson', skipped: options.skip ?? 0 };
  const ownProbes = lenient ? [] : [...GRAPHQL_PROBES, ...(search.path.length > 0 ? EXCUSES : [])];
  const walker = new DocumentWalker(walk, [...probes, ...ownProbes], envelope);
  try {
    for await (const chunk of text) walker.push(chunk);
    walker.end();
    const notices = [...graphqlNotices(walker.findings, search, records), ...search.notices()];
    const failure = search.failure();
    if (failure && !lenient && !mayLackPath()) throw withExcuse(failure, walker.findings);
    if (records.rows === 1 && !search.fromArray && !walk.lines)
      notices.push(...wrapperNotices(records.shape, search.path));
    const learnt = records.shapeIsExact ? { shape: records.shape } : {};
    const read = { layout: { kind: 'json' }, rows: records.rows, stored: records.close(), notices } as const;
    const isLines = walk.lines || walker.documents > 1;
    return { ...read, ...learnt, summary: summarize(read, search, isLines ? undefined : envelope, walker.findings) };
  } catch (error) {
    records.discard();
    throw error;
  }
}

/** JSON Lines have no `recorder`. What this closes over stays in memory as long as the reply's records do. */
function summarize(
  records: Records,
  search: PathSearch,
  recorder: EnvelopeRecorder | undefined,
  findings: Findings,
): JsonRecords['summary'] {
  const { path, outerStep, found, items } = search;
  const record = (index: number) => recordAt(records, index);
  const envelope = recorder?.envelope;
  const lastItem = found === 'list' && items > 0 && outerStep < path.length - 1 ? recorder?.lastItem() : undefined;
  return {
    ...(!recorder && path.length === 0 ? { found: 'list', items: records.rows } : { found, items }),
    recordsPath: path,
    pathError: search.failure(),
    envelope: envelope && path.length === 0 && found === 'object' ? () => record(0) : () => envelope,
    record,
    lastItem: () => lastItem ?? record(-1),
    probe: (probed) => findings.get(probed),
  };
}

function withExcuse(failure: SqlxError, findings: Findings): SqlxError {
  const excuse = EXCUSES.map((path) => findings.get(path)).find((value) => value?.kind === 'string');
  return excuse
    ? failure.with({ message: `${failure.message}. The reply says: ${excerpt(excuse.text, 300)}` })
    : failure;
}

/** GraphQL reports failure in the body of a 200. Throws if the reply holds nothing else. */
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
    throw readError(`The reply has errors and no data: ${account}`, "JSON_PATH 'errors' reads the errors as rows.");
  }
  if (!hasData && path.length === 0) return [];
  return [{ level: 'warning', message: `The reply has errors, so its data may be incomplete: ${account}` }];
}

function wrapperNotices(shape: Shape, path: JsonPath): Notice[] {
  const [best] = recordArrays(shape, path, WRAPPER_DEPTH)
    .filter(({ path: [step] }) => step?.kind !== 'key' || step.key !== 'errors')
    .sort((one, other) => other.count - one.count);
  if (!best) return [];
  const spelt = excerpt(formatJsonPath(best.path)).replaceAll("'", "''");
  const message = `The reply is one object, so it is one row. JSON_PATH '${spelt}' gives a row for each record in it.`;
  return [{ level: 'note', message }];
}

function recordArrays(shape: Shape, path: JsonPath, depth: number): { path: JsonPath; count: number }[] {
  const { kinds, element, fields } = shape;
  if (kinds === ARRAY && element && (element.kinds & KINDS) === OBJECT) return [{ path, count: element.objects }];
  if (depth === 0 || !fields || fields.size > WRAPPER_KEYS) return [];
  return [...fields.values()].flatMap((field) => recordArrays(field.shape, [...path, key(field.key)], depth - 1));
}
