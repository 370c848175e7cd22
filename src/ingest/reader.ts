import { unlink } from 'node:fs';
import type { ReadOptions, RecordLocation } from '../core/clauses/read-options.js';
import type { JsonPath } from '../core/json/json-path.js';
import type { Notice } from '../core/notice.js';
import type { Database } from '../duckdb/database.js';
import { EarlyConversion } from './convert/early-conversion.js';
import type { ParquetTarget } from './convert/write-piece.js';
import { type TypedTable, writeTable } from './convert/write-table.js';
import { flattened } from './formats/json/flatten.js';
import { JsonMemory } from './formats/json/json-memory.js';
import { reconcile } from './formats/json/reconcile.js';
import { type ReadRecords, TABLES } from './formats/tables.js';
import { countRows, type Part, type Records, unpacked } from './part.js';
import { readError } from './read-error.js';
import { type ResponseBytes, readResponse } from './read-response.js';
import { fingerprint, recordHashes } from './spool/fingerprint.js';
import { recordsAfter } from './spool/lines.js';
import { packRecords, restoreRecords, saveRecords } from './spool/saved-records.js';
import { Spool } from './spool/spool.js';
import type { SpooledTable, TypingContext } from './spooled-table.js';
import { applyDeclared, resolveDeclared } from './typing/declared-columns.js';
import { TypingNotes } from './typing/typing-notes.js';

export type { Part, ResponseBytes, TypedTable };

interface ReaderContext {
  /** A private scratch folder that exists. Readers may share it, and its owner removes it. */
  readonly directory: string;
  /** An instance for ingest alone, shared by all readers. */
  database(): Promise<Database>;
  /** False for uncompressed Parquet. */
  readonly compression: boolean;
  readonly signal: AbortSignal;
  /** An HTML page that plainly has a table is read even without FORMAT HTML. */
  readonly readsPages?: boolean;
}

/** Thousands of responses may each bring a warning of their own. */
const MAX_RESPONSE_NOTICES = 10;

/** Turns the responses of one source into one typed Parquet file. */
export class Reader {
  readonly #spool: Spool;
  readonly #destination: ParquetTarget;
  readonly #memory = new JsonMemory();
  /**
   * What the first response's scan learnt of its types, which spares most sources a second scan. Other responses are scanned
   * again by `finish`, in their final order: keeping thousands of shapes would cost more than that does.
   */
  #first: { readonly part: Part; readonly learnt: ReadRecords } | 'used' | undefined;
  /** How many responses are being read. */
  #reading = 0;

  constructor(
    private readonly options: ReadOptions,
    private readonly context: ReaderContext,
  ) {
    this.#spool = new Spool(context.directory, context.signal);
    this.#destination = { spool: this.#spool, compression: context.compression, database: () => context.database() };
  }

  /** Has JSON_PATH AUTO, or XML without a path, look where an earlier run found the records. */
  expectAt(location: RecordLocation): void {
    this.#memory.location = location;
  }

  /** Consumes one response. `probes` are paths from the document's root, whose values the part will give. */
  async read(response: ResponseBytes, probes: readonly JsonPath[] = []): Promise<Part> {
    const { options } = this;
    // The casts that these options ask for are chosen and checked on all rows.
    const hasCasts = options.columns?.length || options.dateformat !== undefined || options.flatten;
    const canGuess = !hasCasts && !this.#first && this.#reading === 0;
    const { signal, readsPages } = this.context;
    const shared = { options, database: this.#destination.database, signal, readsPages, memory: this.#memory, probes };
    const readInto = (spool: Spool): Promise<ReadRecords> => {
      const early = canGuess ? new EarlyConversion({ ...this.#destination, spool }) : undefined;
      const reading = readResponse(response, { ...shared, spool, early });
      return early ? early.during(reading) : reading;
    };
    this.#reading++;
    try {
      const learnt = await this.#spool.lend(readInto, (read) => [...filesOf([read]), ...(read.pieces ?? [])]);
      const part = partOf(learnt, this.#spool);
      this.#first ??= { part, learnt };
      return part;
    } finally {
      this.#reading--;
    }
  }

  /** Writes the parts' records, and nothing else of their responses, to one file in the directory. */
  save(parts: readonly Records[]): Promise<string> {
    return saveRecords(unpacked(parts), this.#spool);
  }

  /** The bytes of that file, without making it. Undefined if they are many. */
  pack(parts: readonly Records[]): Buffer | undefined {
    return packRecords(unpacked(parts));
  }

  /** Like `restore`, for records that are only to be typed. */
  unpack(bytes: Buffer): Records[] {
    return restoreRecords(bytes, this.#spool);
  }

  /** The inverse of `save`, from such a file or from its bytes. */
  async restore(saved: string | Buffer): Promise<Part[]> {
    return restoreRecords(saved, this.#spool).map((records) => partOf(records, this.#spool));
  }

  /** Types all the parts together. `groupColumn` names an extra column for the index of each row's group. */
  async finish(responses: readonly (readonly Records[])[], groupColumn?: string): Promise<TypedTable> {
    const [options, { spool, database }] = [this.options, this.#destination];
    const declared = options.columns?.length ? await resolveDeclared(options.columns, await database()) : [];
    const context: TypingContext = { options, declared, spool, notes: new TypingNotes(), database };
    const groups = reconcile(responses.map(unpacked), spool);
    const parts = groups.flat();
    const early = (typeof this.#first === 'object' && this.#first.learnt.pieces) || [];
    const table = flattened(await this.#spooledTable(parts, context), context);
    const columns = await applyDeclared(table, context);
    const groupRows = groups.map(countRows);
    const notices = [...responseNotices(parts), ...context.notes.notices()];
    if (table.path !== undefined && declared.length === 0 && groupColumn === undefined) {
      const names = columns.map(({ name }) => name);
      return { path: table.path, rowCount: countRows(parts), columns: names, untypedColumns: [], restore: {}, notices };
    }
    const plan = { ...table, columns, groupRows, groupColumn, early };
    return { ...(await writeTable(plan, this.#destination)), notices };
  }

  /** Deletes the scratch files that `table` was made from, on other threads. It never fails. */
  async release(parts: readonly Records[], table: TypedTable): Promise<void> {
    await Promise.all(
      filesOf(parts).map(({ path }) => path === table.path || new Promise((done) => unlink(path, done))),
    );
  }

  async #spooledTable(all: readonly Records[], context: TypingContext): Promise<SpooledTable> {
    // An empty page says nothing of the format, though the header of an empty CSV page still names columns.
    const leading =
      all.find(({ rows }) => rows > 0) ?? all.find(({ layout }) => layout.kind === 'csv' || layout.kind === 'parquet');
    const kind = leading?.layout.kind ?? 'empty';
    // A line of words, such as an error message, reads as the header of no rows.
    const stranger = all.find(
      ({ layout, rows }) => layout.kind !== kind && (rows > 0 || (layout.kind === 'csv' && layout.header.length > 0)),
    );
    if (stranger) {
      const formats = `${kind.toUpperCase()} and ${stranger.layout.kind.toUpperCase()}`;
      throw readError(
        `The responses are in different formats: ${formats}`,
        'One of them may be an error message. FORMAT shows which.',
      );
    }
    const parts = all.filter(({ layout, rows }) => layout.kind === kind && (rows > 0 || !leading?.rows));
    const learnt = typeof this.#first === 'object' && this.#first.part === parts[0] ? this.#first.learnt : undefined;
    this.#first = 'used';
    return TABLES[kind](parts, context, learnt);
  }
}

function partOf({ layout, rows, stored, notices, members, summary }: ReadRecords, spool: Spool): Part {
  const part: Part = {
    layout,
    rows,
    stored,
    notices,
    members,
    items: rows,
    found: layout.kind === 'empty' && !members ? 'absent' : 'list',
    recordsPath: [],
    envelope: nothing,
    record: nothing,
    lastItem: nothing,
    probe: nothing,
    recordHashes: () => (members ? members.flatMap(recordHashes) : recordHashes(part)),
    fingerprint: () => unpacked([part]).map(fingerprint).join(),
    header: layout.kind === 'csv' ? layout.header : undefined,
    ...summary,
    withoutFirst: (count) => partOf({ layout, notices, summary, ...recordsAfter(part, count, spool) }, spool),
  };
  return part;
}

function filesOf(parts: readonly Records[]): { readonly path: string }[] {
  return unpacked(parts).flatMap(({ stored }) => (stored.kind === 'files' ? stored.files : []));
}

function nothing(): undefined {}

function responseNotices(parts: readonly Records[]): Notice[] {
  const distinct = [
    ...new Map(parts.flatMap(({ notices }) => notices).map((notice) => [notice.message, notice])).values(),
  ];
  return (['warning', 'note'] as const).flatMap((level) => {
    const notices = distinct.filter((notice) => notice.level === level);
    const more = notices.length - MAX_RESPONSE_NOTICES;
    if (more <= 0) return notices;
    const message = `Other responses brought ${more} more like these.`;
    return [...notices.slice(0, MAX_RESPONSE_NOTICES), { level, message }];
  });
}
