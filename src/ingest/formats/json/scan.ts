import type { RecordLocation } from '../../../core/clauses/read-options.js';
import { isWildcard, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import type { Notice } from '../../../core/notice.js';
import { turnEnd } from '../../../core/turn-end.js';
import type { ScanContext } from '../../part.js';
import { SpoolWriter } from '../../spool/spool.js';
import type { JsonMemory } from './json-memory.js';
import { draftJson } from './json-source.js';
import { ParentWatcher } from './parent-fields.js';
import { isJson } from './tokens/syntax.js';
import { CutListWatcher } from './walk/cut-list-watcher.js';
import { DocumentWalker } from './walk/document-walker.js';
import { EnvelopeRecorder } from './walk/envelope.js';
import { outline } from './walk/outline.js';
import { PathSearch } from './walk/path-search.js';
import { RecordWriter } from './walk/record-writer.js';

const CHUNKS_PER_TURN = 4;
const TAIL_BYTES = 2 ** 14;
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
  readonly recorder: EnvelopeRecorder;
  /** For the shapes whose keys are data: a line for each record, with the key that it was under. For `parent`, with its parent's members. */
  readonly labels?: SpoolWriter;
  readonly notices: Notice[] = [];
  readonly cutLists: CutListWatcher;
  readonly parents?: ParentWatcher;
  #tail = Buffer.alloc(0);
  readonly walker: DocumentWalker;
  readonly #lines: boolean;
  readonly #early: JsonContext['early'];

  /** `listSteps` are the wildcards at which a lone object is a list of one. */
  constructor(
    readonly location: RecordLocation,
    { options, spool, memory, probes, early }: JsonContext,
    listSteps: ReadonlySet<number> = memory.listSteps,
  ) {
    const { path, shape } = location;
    const added =
      shape?.kind === 'parallel' ? [EACH, EACH] : shape?.kind === 'keyed' && !isWildcard(path.at(-1)) ? [EACH] : [];
    const labels = shape?.kind === 'parallel' || shape?.kind === 'keyed' ? new SpoolWriter(spool) : undefined;
    this.labels = shape?.kind === 'parent' ? new SpoolWriter(spool) : labels;
    this.#early = early;
    this.search = new PathSearch([...path, ...added], labels ? undefined : listSteps);
    this.records = new RecordWriter(spool);
    this.recorder = new EnvelopeRecorder(this.search.outerStep);
    this.cutLists = new CutListWatcher(this.search.outerStep + 1);
    this.parents =
      shape?.kind === 'parent' && this.labels
        ? new ParentWatcher(path, shape.fields, this.records, this.labels)
        : undefined;
    this.#lines = options.format === 'ndjson';
    const walk = {
      search: this.search,
      records: this.records,
      watchers: this.parents ? [this.cutLists, this.parents] : [this.cutLists],
      lines: this.#lines,
      skipped: options.skip ?? 0,
      onRecord:
        labels &&
        ((label: string | undefined, isInList: boolean) =>
          labels.text(`${JSON.stringify((isInList || shape?.kind === 'keyed' ? label : undefined) ?? null)}\n`)),
    };
    this.walker = new DocumentWalker(walk, probes, this.recorder);
  }

  get isLines(): boolean {
    return this.#lines || this.walker.documents > 1;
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
    return this.recorder.envelope;
  }

  /** The outline of the last line that was read, if that is a whole object. */
  lastLine(): JsonValue | undefined {
    const line =
      this.#tail
        .toString()
        .trimEnd()
        .split(/[\n\r\x1e]/)
        .at(-1) ?? '';
    return line.startsWith('{') && isJson(line) ? outline(Buffer.from(line)) : undefined;
  }

  async read(text: AsyncIterable<Buffer>): Promise<this> {
    const { records } = this;
    let chunks = 0;
    for await (const chunk of text) {
      this.walker.push(chunk);
      this.#tail = Buffer.concat([this.#tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
      // Node reads up to 32 chunks in a row, and would meanwhile not hear that DuckDB has finished a piece.
      if (++chunks % CHUNKS_PER_TURN === 0) await turnEnd();
      if (this.isFinal) this.#early?.offer(records.progress, (files) => draftJson(files, records));
    }
    this.walker.end();
    return this;
  }
}
