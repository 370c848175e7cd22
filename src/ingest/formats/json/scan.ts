import type { RecordLocation } from '../../../core/clauses/read-options.js';
import { isWildcard, type JsonPath, keyOf } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import type { Notice } from '../../../core/notice.js';
import { turnEnd } from '../../../core/turn-end.js';
import type { ScanContext } from '../../part.js';
import type { JsonMemory } from './json-memory.js';
import { draftJson } from './json-source.js';
import { ParentWatcher } from './parent-fields.js';
import { CutListWatcher } from './walk/cut-list-watcher.js';
import { DocumentWalker } from './walk/document-walker.js';
import type { Frame } from './walk/frame.js';
import { outline } from './walk/outline.js';
import { PathSearch } from './walk/path-search.js';
import { RecordWriter } from './walk/record-writer.js';

const CHUNKS_PER_TURN = 4;
const EACH = { kind: 'each' } as const;

/** Leads to no records, so that a scan only checks the response and outlines all of it. */
export const NOWHERE: RecordLocation = { path: [{ kind: 'index', index: Number.MAX_SAFE_INTEGER }] };

export interface JsonContext extends ScanContext {
  readonly memory: JsonMemory;
  /** The paths whose values are wanted. */
  readonly probes: readonly JsonPath[];
  /** The URL's path, whose last word often names the records. */
  readonly name?: string;
}

/** One pass over a response, which spools the values at one place. */
export class Scan {
  readonly search: PathSearch;
  readonly records: RecordWriter;
  readonly walker: DocumentWalker;
  readonly cutLists: CutListWatcher;
  readonly parents?: ParentWatcher;
  readonly notices: Notice[] = [];
  /** The container that ended last at each step of the path. */
  readonly #latest: Frame[] = [];

  /** `listSteps` are the wildcards at which a lone object is a list of one. */
  constructor(
    readonly location: RecordLocation,
    private readonly context: JsonContext,
    listSteps: ReadonlySet<number> = context.memory.listSteps,
  ) {
    const { path, shape } = location;
    const { options, spool, probes } = context;
    const [isKeyed, isParallel] = [shape?.kind === 'keyed', shape?.kind === 'parallel'];
    const added = isParallel ? [EACH, EACH] : isKeyed && !isWildcard(path.at(-1)) ? [EACH] : [];
    const search = new PathSearch([...path, ...added], isKeyed || isParallel ? undefined : listSteps);
    const records = new RecordWriter(spool);
    const onRecord = (parent: Frame, key: string | number): void =>
      records.labels.text(`${JSON.stringify(isKeyed || parent.isArray ? (parent.labelOf(key) ?? null) : null)}\n`);
    const onClose = (frame: Frame): void => {
      this.#latest[frame.step] = frame;
      this.cutLists.close(frame);
      this.parents?.close(frame);
    };
    this.search = search;
    this.records = records;
    this.cutLists = new CutListWatcher(search.outerStep + 1);
    this.parents = shape?.kind === 'parent' ? new ParentWatcher(path, shape.fields, records) : undefined;
    this.walker = new DocumentWalker({
      search,
      records,
      probes,
      lines: options.format === 'ndjson',
      skipped: options.skip,
      neededKeys: shape?.kind === 'parent' ? shape.fields.flat().map(keyOf) : undefined,
      onRecord: isKeyed || isParallel ? onRecord : undefined,
      onClose,
    });
  }

  get isLines(): boolean {
    return this.context.options.format === 'ndjson' || this.walker.documents > 1;
  }

  /** The records are spooled as the table will have them, and none has been dropped or mended. */
  get isFinal(): boolean {
    return this.records.shapeIsExact && !this.location.shape;
  }

  /** The rows are made from the spooled values, and are not those values themselves. */
  get isReshaped(): boolean {
    return this.location.shape !== undefined && !this.parents;
  }

  /** Of the first document, as far as it has come. */
  get envelope(): JsonValue | undefined {
    return this.walker.outliner.root;
  }

  /** An outline of what stood beside the path in the last object at this step. */
  besideLast(step: number): JsonValue {
    const siblings = [...(this.#latest[step]?.siblings ?? [])];
    return outline(
      Buffer.from(`{${siblings.flatMap(([key, text]) => (text ? `${JSON.stringify(key)}:${text}` : []))}}`),
    );
  }

  async read(text: AsyncIterable<Buffer>): Promise<this> {
    const { records } = this;
    let chunks = 0;
    for await (const chunk of text) {
      this.walker.push(chunk);
      // Node reads up to 32 chunks in a row, and would meanwhile not hear that DuckDB has finished a piece.
      if (++chunks % CHUNKS_PER_TURN === 0) await turnEnd();
      if (this.isFinal) this.context.early?.offer(records.out, (files) => draftJson(files, records));
    }
    this.walker.end();
    return this;
  }
}
