import { isWildcard, type JsonPath } from '../../../../core/json/json-path.js';
import { JsonStream } from '../tokens/json-stream.js';
import { passes } from '../tokens/locate.js';
import * as json from '../tokens/syntax.js';
import { FAULT } from '../tokens/syntax.js';
import { TOO_DEEP } from '../tokens/value-scanner.js';
import { Frame, OFF_PATH, reachFromEnd } from './frame.js';
import { Outliner } from './outline.js';
import type { PathSearch } from './path-search.js';
import { answer, type Findings, follow, type Probe, SHORT_BYTES, withoutText } from './probes.js';
import type { RecordWriter } from './record-writer.js';

const MAX_SIBLINGS = 200;

interface Walk {
  readonly search: PathSearch;
  readonly records: RecordWriter;
  readonly probes?: readonly JsonPath[];
  /** Each line is a record even if there is only one, and it is an array. */
  readonly lines: boolean;
  /** Lines that were skipped before the first byte. */
  readonly skipped?: number;
  /** The keys whose values must be among a frame's siblings, however long they are. */
  readonly neededKeys?: readonly unknown[];
  onRecord?(parent: Frame, key: string | number): void;
  /** A container on the path has ended. */
  onClose(frame: Frame): void;
}

/**
 * Follows JSON_PATH through a document as its bytes arrive, and hands over the records. It advances one member of one
 * container at a time, and changes nothing until that member is complete or has been opened as a frame of its own.
 */
export class DocumentWalker {
  readonly findings: Findings = new Map();
  /** Of the first document, without what is in the outer list. */
  readonly outliner = new Outliner();
  /** The path led through a JSON document inside a string. */
  wasQuoted = false;
  readonly #stream: JsonStream;
  readonly #frames: Frame[] = [];
  readonly #root: Frame;
  readonly #path: JsonPath;
  /** The step of a record: an array at the end of the path is opened, unless the path itself ends by doing so. */
  readonly #recordStep: number;
  #firstStep = 0;
  #firstLine: 'array' | 'null' | undefined;

  constructor(private readonly walk: Walk) {
    this.#stream = new JsonStream(walk.skipped);
    this.#path = walk.search.path;
    const opensItself = this.#path.length === 0 ? walk.lines : isWildcard(this.#path.at(-1));
    this.#recordStep = this.#path.length + (opensItself ? 0 : 1);
    this.#root = new Frame(true, OFF_PATH, undefined, walk.probes?.map((path) => ({ path, ahead: path })) ?? []);
    this.#root.needsWholeMembers = false;
    this.#root.outliner = this.outliner;
  }

  get documents(): number {
    return this.#root.count;
  }

  push(chunk: Uint8Array): void {
    this.#stream.window.append(chunk);
    if (this.#stream.window.worthScanning) this.#advance(false);
  }

  end(): void {
    this.#advance(true);
    this.#answerFromEnd(this.#root);
  }

  #advance(isLast: boolean): void {
    const done = this.#stream.run((at) => {
      const frame = this.#frames[this.#frames.length - 1];
      return frame ? this.#member(frame, at) : this.#document(at);
    }, isLast);
    this.walk.records.flush();
    this.#stream.window.consume(done);
  }

  #document(after: number): number {
    const root = this.#root;
    const at = this.#stream.nextDocument(after, root.count === 0);
    if (at === FAULT) return FAULT;
    if (root.count === 1) this.#becomeLines();
    if (this.#firstStep === 0 && this.#stream.unquote(at)) this.wasQuoted = true;
    const first = this.#stream.scanner.bytes[at];
    const step = root.count > 0 && this.#path.length === 0 ? this.#recordStep : this.#firstStep;
    // Until a second document comes, a probe may mean the first one itself as well as the first of several lines.
    const inLine = follow(root.probes, root.count);
    const probes = root.count > 0 ? inLine : first === json.OPEN_ARRAY ? root.probes : [...root.probes, ...inLine];
    const end = this.#visit(root, root.count, at, step, probes);
    if (end === FAULT) return FAULT;
    if (this.#path.length === 0 && step !== this.#recordStep)
      this.#firstLine = first === json.OPEN_ARRAY ? 'array' : first === json.NULL_START ? 'null' : undefined;
    root.count++;
    return end;
  }

  /** JSON Lines have no envelope: a record's `next` is not the next page, and an array is one record. */
  #becomeLines(): void {
    if (this.#firstLine) this.walk.records.foldFirstLine(this.#firstLine);
    this.#firstLine = undefined;
    this.#root.outliner = undefined;
    for (const { path } of this.#root.probes) if (path[0]?.kind === 'key') this.findings.delete(path);
  }

  #member(frame: Frame, after: number): number {
    const stream = this.#stream;
    const start = stream.scanner.space(after);
    if (stream.scanner.bytes[start] === (frame.isArray ? json.CLOSE_ARRAY : json.CLOSE_OBJECT)) {
      this.#close(frame);
      return start + 1;
    }
    const at = stream.nextMember(start, frame.isArray, frame.count === 0);
    if (at === FAULT) return FAULT;
    const key = frame.isArray ? frame.count : stream.key;
    const step = frame.stepOf(key);
    if (step !== OFF_PATH) {
      if (frame.wanted?.kind === 'key') this.#forgetEarlier(frame);
      // A text among the records is one of them, whatever it holds.
      const leadsOn = step <= this.walk.search.outerStep || step < this.#path.length;
      if (leadsOn && stream.unquote(at)) this.wasQuoted = true;
    }
    const end = this.#visit(frame, key, at, step, follow(frame.probes, key));
    if (end === FAULT) return FAULT;
    frame.count++;
    frame.matched ||= step !== OFF_PATH;
    return end;
  }

  /** The last of a repeated key wins. */
  #forgetEarlier(frame: Frame): void {
    if (frame.matched) for (const undo of frame.undo ?? []) undo();
    frame.undo ??= [this.walk.records.mark(), this.walk.search.mark()];
  }

  /** Takes one value as a record, opens it, or passes over it. */
  #visit(parent: Frame, key: string | number, at: number, arrival: number, probes: readonly Probe[]): number {
    const { search } = this.walk;
    const step = search.isConditional && arrival !== OFF_PATH ? this.#settledStep(at, arrival) : arrival;
    if (step === undefined) return FAULT;
    const first = this.#stream.scanner.bytes[at];
    const isLoneRecord = step === this.#path.length && first !== json.OPEN_ARRAY && first !== json.NULL_START;
    if (step === this.#recordStep || isLoneRecord) return this.#record(parent, key, at, arrival, probes);
    if (step === OFF_PATH || !json.isContainer(first)) return this.#passOver(parent, key, at, step, probes);
    if (parent.needsWholeMembers) {
      const end = this.#stream.lookAhead(at, this.#frames.length);
      if (end === FAULT) return FAULT;
      this.#watch(parent, at, end, probes);
    }
    if (step !== arrival) search.arrive(arrival, 'object', 1);
    return this.#open(parent, key, at, step, parent.needsWholeMembers ? [] : probes);
  }

  /** A value that holds no records is read whole, unless it is a long container. */
  #passOver(parent: Frame, key: string | number, at: number, step: number, probes: readonly Probe[]): number {
    const stream = this.#stream;
    const { bytes, lineBreaks } = stream.scanner;
    const end = stream.skip(at, this.#frames.length);
    const isNeeded = this.walk.neededKeys?.includes(key);
    const isShort = isNeeded || (end === FAULT ? stream.window.end : end) - at <= SHORT_BYTES;
    if (end === FAULT && (isShort || !stream.ranOut || !json.isContainer(bytes[at]) || parent.needsWholeMembers))
      return FAULT;
    if (step !== OFF_PATH) this.walk.search.meetScalar(step, bytes.toString('utf8', at, end));
    else if (typeof key === 'string' && parent.step !== OFF_PATH && (isNeeded || parent.siblings.size < MAX_SIBLINGS))
      parent.siblings.set(key, isShort ? bytes.toString('utf8', at, end) : undefined);
    if (end === FAULT) {
      stream.scanner.lineBreaks = lineBreaks;
      return this.#open(parent, key, at, step, probes);
    }
    this.#watch(parent, at, end, probes);
    parent.outliner?.add(key, bytes, at);
    return end;
  }

  /**
   * The step of a value once it has been looked at: a filter may reject it, and a lone object may stand for a list of one.
   * Undefined on a fault.
   */
  #settledStep(at: number, arrival: number): number | undefined {
    const stream = this.#stream;
    const { bytes, lineBreaks } = stream.scanner;
    const filter = this.#path[arrival - 1];
    if (filter?.kind === 'filter') {
      if (stream.lookAhead(at, this.#frames.length) === FAULT) return undefined;
      if (!passes(filter, bytes, at)) return OFF_PATH;
    }
    if (bytes[at] !== json.OPEN_OBJECT || !isWildcard(this.#path[arrival])) return arrival;
    const start = stream.scanner.space(at + 1);
    const isEmpty = bytes[start] === json.CLOSE_OBJECT;
    if (!isEmpty && stream.nextMember(start, false, true) === FAULT) return undefined;
    stream.scanner.lineBreaks = lineBreaks;
    return !isEmpty && this.walk.search.isSingleton(arrival, stream.key) ? this.#settledStep(at, arrival + 1) : arrival;
  }

  #record(parent: Frame, key: string | number, at: number, step: number, probes: readonly Probe[]): number {
    const { scanner } = this.#stream;
    const { bytes, lineBreaks } = scanner;
    const { records, search } = this.walk;
    // A repeated key is noticed once only, so the flag has to outlast a record that the window cuts.
    const end = scanner.value(at, records.shape, this.#frames.length);
    if (end === FAULT) return FAULT;
    search.reached++;
    this.walk.onRecord?.(parent, key);
    if (step === search.outerStep) {
      search.arrive(step, bytes[at] === json.OPEN_OBJECT ? 'object' : 'text', 1);
      parent.outliner?.addRecord(key, bytes, at);
    }
    this.#watch(parent, at, end, probes);
    if (scanner.irregular) records.addMended(bytes, at);
    else records.add(bytes, at, end, scanner.lineBreaks > lineBreaks);
    scanner.irregular = false;
    return end;
  }

  /** Shows a complete value to the probes, and holds it if a negative index may mean it. */
  #watch({ held, reach }: Frame, at: number, end: number, probes: readonly Probe[]): void {
    const { bytes, offset } = this.#stream.window;
    if (probes.length > 0) answer(bytes, at, probes, this.findings);
    if (reach === 0) return;
    held.push({ bytes: Buffer.from(bytes.subarray(at, end)), offset: offset + at });
    if (held.length > reach) held.shift();
  }

  #open(parent: Frame, key: string | number, at: number, step: number, probes: readonly Probe[]): number {
    const { scanner } = this.#stream;
    const { search, records } = this.walk;
    if (this.#frames.length >= json.MAX_DEPTH) return scanner.fault(at, TOO_DEEP);
    for (const { path, ahead } of probes)
      if (ahead.length === 0) this.findings.set(path, withoutText(scanner.bytes[at]));
    const frame = new Frame(scanner.bytes[at] === json.OPEN_ARRAY, step, this.#path[step], probes);
    frame.label = parent.labelOf(key);
    frame.firstRow = records.rows;
    frame.outliner = step < search.outerStep ? parent.outliner : undefined;
    parent.outliner?.open(key, frame.isArray);
    this.#frames.push(frame);
    return at + 1;
  }

  #close(frame: Frame): void {
    this.#frames.pop();
    const parent = this.#frames.at(-1) ?? this.#root;
    this.#answerFromEnd(frame);
    parent.outliner?.close(frame.outliner ? undefined : frame.count);
    if (frame.step === OFF_PATH) return;
    const reach = reachFromEnd(frame.wanted);
    const chosen = reach > 0 ? frame.held.at(-reach) : undefined;
    if (chosen) {
      // The rest of the path leads through an element that has already gone by.
      const walker = new DocumentWalker({ ...this.walk, probes: [] });
      walker.#firstStep = frame.step + 1;
      walker.#root.label = frame.label;
      walker.#stream.window.offset = chosen.offset;
      walker.#stream.window.append(chosen.bytes);
      walker.end();
    } else this.walk.search.leave(frame);
    // A path that asks for one element, such as the first, does not miss the rest.
    const picksOne = frame.wanted?.kind === 'index' && frame.wanted.index !== Number.MAX_SAFE_INTEGER;
    if (frame.isArray && !picksOne) parent.listLength = frame.count;
    this.walk.onClose(frame);
  }

  #answerFromEnd({ held, probes }: Frame): void {
    for (const [index, { bytes }] of held.entries())
      answer(bytes, 0, follow(probes, index - held.length), this.findings);
  }
}
