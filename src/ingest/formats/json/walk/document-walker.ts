import { isWildcard, type JsonPath, type PathStep } from '../../../../core/json/json-path.js';
import { ByteWindow } from '../../../bytes/byte-window.js';
import { Shape } from '../tokens/shape.js';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  FAULT,
  isJson,
  MAX_DEPTH,
  NULL_START,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  stringValue,
} from '../tokens/syntax.js';
import { syntaxError } from '../tokens/syntax-error.js';
import { TOO_DEEP, ValueScanner } from '../tokens/value-scanner.js';
import type { EnvelopeRecorder } from './envelope.js';
import { ContainerFrame, detach, OFF_PATH, type Watcher } from './frame.js';
import type { PathSearch } from './path-search.js';
import {
  answerHere,
  answerWithin,
  awaitsText,
  type Findings,
  follow,
  NO_PROBES,
  nextStep,
  type Probe,
  passes,
  reachFromEnd,
} from './probes.js';
import type { RecordWriter } from './record-writer.js';

const ANYTHING = Shape.ofAnything();
const LAST_BYTE = Buffer.from(' ');
const MAX_RESERVE = 2 ** 14;
const RETURN = 0x0d;
const RECORD_SEPARATOR = 0x1e;

/** A path that asks for one element, such as the first, does not miss the rest. */
const picksOne = (step: PathStep | undefined): boolean =>
  step?.kind === 'index' && step.index !== Number.MAX_SAFE_INTEGER;

interface Walk {
  readonly search: PathSearch;
  readonly records: RecordWriter;
  readonly watchers: readonly Watcher[];
  /** Each line is a record even if there is only one, and it is an array. */
  readonly lines: boolean;
  /** Lines that were skipped before the first byte. */
  readonly skipped: number;
  /** `label` is the last key that a wildcard took on the way to the record. */
  readonly onRecord?: (label: string | undefined, isInList: boolean) => void;
}

/**
 * Follows JSON_PATH through a document as its bytes arrive, and hands over the records. It advances one member of one
 * container at a time, and changes nothing until that member is complete or has been opened as a frame of its own.
 */
export class DocumentWalker {
  readonly findings: Findings = new Map();
  /** The path led through a JSON document inside a string. */
  wasQuoted = false;
  readonly #window = new ByteWindow();
  readonly #scanner = new ValueScanner();
  readonly #frames: ContainerFrame[] = [];
  readonly #root: ContainerFrame;
  readonly #walk: Walk;
  readonly #probes: readonly Probe[];
  readonly #path: JsonPath;
  /** The step of a record: an array at the end of the path is opened, unless the path itself ends by doing so. */
  readonly #recordStep: number;
  #firstStep = 0;
  #envelope: EnvelopeRecorder | undefined;
  /** The last bytes wait for the next chunk, since each new place where a record is cut makes V8 compile the scanner again. */
  #reserve = 0;
  #afterObject = false;
  #firstLine: 'array' | 'null' | undefined;

  constructor(walk: Walk, probes: readonly JsonPath[] = [], envelope?: EnvelopeRecorder) {
    this.#walk = walk;
    this.#envelope = envelope;
    this.#path = walk.search.path;
    const opensItself = this.#path.length === 0 ? walk.lines : isWildcard(this.#path.at(-1));
    this.#recordStep = this.#path.length + (opensItself ? 0 : 1);
    this.#probes = probes.map((path) => ({ path, taken: 0 }));
    const inLines = this.#probes.filter((probe) => nextStep(probe)?.kind === 'index');
    this.#root = new ContainerFrame(true, OFF_PATH, undefined, inLines);
  }

  get documents(): number {
    return this.#root.count;
  }

  push(chunk: Uint8Array): void {
    this.#window.append(chunk);
    if (this.#window.worthScanning) this.#advance(false);
  }

  end(): void {
    // A number is complete only when something follows it.
    this.#window.append(LAST_BYTE);
    this.#advance(true);
    this.#answerLate(this.#root);
  }

  #advance(last: boolean): void {
    const scanner = this.#scanner;
    const window = this.#window;
    const frames = this.#frames;
    scanner.look(window);
    let at = 0;
    while (last || window.end - at >= this.#reserve) {
      const { lineBreaks } = scanner;
      const frame = frames[frames.length - 1];
      const end = frame ? this.#member(frame, at) : this.#document(at);
      if (end !== FAULT) {
        this.#reserve = Math.max(this.#reserve, Math.min(MAX_RESERVE, 2 * (end - at)));
        at = end;
        continue;
      }
      const complete = !frame && scanner.expected === '';
      if (!complete && (last || scanner.faultAt < window.end))
        throw syntaxError(scanner, window, { memberAt: at, last, skipped: this.#walk.skipped });
      scanner.lineBreaks = lineBreaks;
      break;
    }
    this.#walk.records.flush();
    detach(this.#root.held, window.bytes);
    for (const { held } of frames) detach(held, window.bytes);
    if (this.#envelope) detach(this.#envelope.beside, window.bytes);
    window.consume(at);
  }

  #document(after: number): number {
    const root = this.#root;
    const at = this.#nextDocument(after);
    if (at === FAULT) return FAULT;
    if (this.#firstLine) this.#walk.records.foldFirstLine(this.#firstLine);
    this.#firstLine = undefined;
    if (this.#firstStep === 0) this.#unquote(at);
    const first = this.#scanner.bytes[at];
    const step = root.count > 0 && this.#path.length === 0 ? this.#recordStep : this.#firstStep;
    if (root.count === 1) {
      // JSON Lines have no envelope: a record's `next` is not the next page.
      this.#envelope = undefined;
      for (const { path } of this.#probes) if (path[0]?.kind === 'key') this.findings.delete(path);
    }
    const inLine = follow(root.probes, root.count);
    const probes = root.count > 0 ? inLine : first === OPEN_ARRAY ? this.#probes : [...this.#probes, ...inLine];
    const end = this.#visit(root, root.count, at, step, probes);
    if (end === FAULT) return FAULT;
    if (this.#path.length === 0 && step !== this.#recordStep) {
      this.#firstLine = first === OPEN_ARRAY ? 'array' : first === NULL_START ? 'null' : undefined;
    }
    this.#afterObject = first === OPEN_OBJECT;
    root.count++;
    return end;
  }

  /** Documents are set apart by a line break or by RFC 7464's separator. Two objects need neither. */
  #nextDocument(after: number): number {
    const scanner = this.#scanner;
    const { bytes, lineBreaks } = scanner;
    const { end } = this.#window;
    let at = scanner.space(after);
    // Files that were joined each bring their byte-order mark.
    while (bytes[at] === RECORD_SEPARATOR || (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf)) {
      at = scanner.space(at + (bytes[at] === RECORD_SEPARATOR ? 1 : 3));
    }
    if (at >= end || (bytes[at] === 0xef && at + 3 > end)) return scanner.fault(end, at >= end ? '' : 'a value');
    const apart =
      this.#root.count === 0 ||
      scanner.lineBreaks > lineBreaks ||
      (this.#afterObject && bytes[at] === OPEN_OBJECT) ||
      bytes.subarray(after, at).some((byte) => byte === RETURN || byte === RECORD_SEPARATOR);
    return apart ? at : scanner.fault(at, 'the end, or a new line');
  }

  #member(frame: ContainerFrame, after: number): number {
    const scanner = this.#scanner;
    const { bytes } = scanner;
    let at = scanner.space(after);
    if (bytes[at] === (frame.isArray ? CLOSE_ARRAY : CLOSE_OBJECT)) return this.#close(frame, at);
    if (frame.count > 0) {
      if (bytes[at] !== COMMA) return scanner.fault(at, frame.isArray ? 'a comma or ]' : 'a comma or }');
      at = scanner.space(at + 1);
    }
    let key: string | number = frame.count;
    if (!frame.isArray) {
      const keyEnd = scanner.key(at);
      if (keyEnd === FAULT) return FAULT;
      key = stringValue(bytes, at, keyEnd);
      at = scanner.valueAt;
    }
    const step = frame.stepOf(key);
    if (step !== OFF_PATH && frame.wanted?.kind === 'key') {
      if (frame.matched) for (const undo of frame.undo ?? []) undo();
      frame.undo ??= [this.#walk.records.mark(), this.#walk.search.mark()];
    }
    // A text among the records is one of them, whatever it holds.
    if (step !== OFF_PATH && (step <= this.#walk.search.outerStep || step < this.#path.length)) this.#unquote(at);
    const end = this.#visit(frame, key, at, step, frame.probes.length > 0 ? follow(frame.probes, key) : NO_PROBES);
    if (end === FAULT) return FAULT;
    frame.count++;
    frame.matched ||= step !== OFF_PATH;
    if (typeof key === 'string') frame.noteKey(key);
    return end;
  }

  /** Puts a JSON document that was sent as a string in the place of that string, which is always the longer. */
  #unquote(at: number): void {
    const { bytes } = this.#scanner;
    const end = bytes[at] === QUOTE ? this.#scanner.string(at) : FAULT;
    const text = end === FAULT ? '' : stringValue(bytes, at, end).trim();
    if (!/^[[{]/.test(text) || !isJson(text)) return;
    bytes.fill(' ', at, end).write(text, at);
    this.wasQuoted = true;
  }

  /** Takes one value as a record, opens it, or passes over it. */
  #visit(parent: ContainerFrame, key: string | number, at: number, arrival: number, probes: readonly Probe[]): number {
    const scanner = this.#scanner;
    const { search } = this.#walk;
    const { bytes, lineBreaks } = scanner;
    const step = search.isConditional ? this.#settledStep(at, arrival) : arrival;
    if (step === undefined) return FAULT;
    const first = bytes[at];
    const isContainer = first === OPEN_ARRAY || first === OPEN_OBJECT;
    if (step === this.#recordStep || (step === this.#path.length && first !== OPEN_ARRAY && first !== NULL_START)) {
      return this.#record(parent, key, at, arrival, probes);
    }
    const held = parent !== this.#root && (parent.reach > 0 || (parent.filters && probes.length > 0));
    if (isContainer && step !== OFF_PATH && !held) {
      if (step !== arrival) search.arrive(arrival, 'object', 1);
      return this.#open(parent, key, at, step, probes);
    }
    const isSibling = step === OFF_PATH && parent.step !== OFF_PATH && typeof key === 'string';
    const isWanted = isSibling && this.#walk.watchers.some((watcher) => watcher.wants(parent, key));
    const end = scanner.value(at, ANYTHING, this.#frames.length);
    if (end === FAULT) {
      if (!isContainer || held || isWanted || scanner.faultAt < this.#window.end) return FAULT;
      if (awaitsText(probes, this.#window.end - at)) return FAULT;
      scanner.lineBreaks = lineBreaks;
      return this.#open(parent, key, at, step, probes);
    }
    scanner.irregular = false;
    this.#watch(parent, at, end, probes);
    this.#envelope?.value(key, bytes, at, end);
    if (isWanted) parent.siblings = (parent.siblings ?? new Map()).set(key, Buffer.from(bytes.subarray(at, end)));
    if (step === OFF_PATH) return end;
    if (isContainer) this.#walkHeld(bytes.subarray(at, end), this.#window.offset + at, arrival, parent.labelOf(key));
    else if (first === NULL_START) search.meetNull(step);
    else search.miss({ step, found: { kind: 'scalar', text: bytes.toString('utf8', at, end) } });
    return end;
  }

  /**
   * The step of a value once it has been looked at: a filter may reject it, and a lone object may stand for a list of one.
   * Undefined on a fault.
   */
  #settledStep(at: number, arrival: number): number | undefined {
    const scanner = this.#scanner;
    const { search } = this.#walk;
    if (arrival === OFF_PATH) return arrival;
    const { bytes, lineBreaks } = scanner;
    const filter = this.#path[arrival - 1];
    if (filter?.kind === 'filter') {
      if (scanner.value(at, ANYTHING, this.#frames.length) === FAULT) return undefined;
      scanner.lineBreaks = lineBreaks;
      if (!passes(filter, bytes, at)) return OFF_PATH;
    }
    if (bytes[at] !== OPEN_OBJECT || !isWildcard(this.#path[arrival])) return arrival;
    const keyAt = scanner.space(at + 1);
    const keyEnd = bytes[keyAt] === CLOSE_OBJECT ? keyAt : scanner.key(keyAt);
    if (keyEnd === FAULT) return undefined;
    scanner.lineBreaks = lineBreaks;
    const isSingleton = keyEnd > keyAt && search.isSingleton(arrival, stringValue(bytes, keyAt, keyEnd));
    return isSingleton ? this.#settledStep(at, arrival + 1) : arrival;
  }

  #record(parent: ContainerFrame, key: string | number, at: number, step: number, probes: readonly Probe[]): number {
    const scanner = this.#scanner;
    const { bytes, lineBreaks } = scanner;
    const { records, search } = this.#walk;
    // A repeated key is noticed once only, so the flag has to outlast a record that the window cuts.
    const end = scanner.value(at, records.shape, this.#frames.length);
    if (end === FAULT) return FAULT;
    search.reached++;
    this.#walk.onRecord?.(parent.labelOf(key), parent.isArray);
    if (step === search.outerStep) {
      search.arrive(step, bytes[at] === OPEN_OBJECT ? 'object' : 'text', 1);
      this.#envelope?.record(key, bytes, at);
    }
    this.#watch(parent, at, end, probes);
    if (scanner.irregular) records.addMended(bytes, at);
    else records.add(bytes, at, end, scanner.lineBreaks > lineBreaks);
    scanner.irregular = false;
    return end;
  }

  #watch(parent: ContainerFrame, at: number, end: number, probes: readonly Probe[]): void {
    const { bytes } = this.#scanner;
    if (probes.length > 0) answerWithin(bytes, at, probes, this.findings);
    if (parent.reach > 0) parent.hold(bytes, at, end, this.#window.offset + at);
  }

  #open(parent: ContainerFrame, key: string | number, at: number, step: number, probes: readonly Probe[]): number {
    const { bytes } = this.#scanner;
    if (this.#frames.length >= MAX_DEPTH) return this.#scanner.fault(at, TOO_DEEP);
    answerHere(bytes[at] === OPEN_ARRAY, probes, this.findings);
    const frame = new ContainerFrame(
      bytes[at] === OPEN_ARRAY,
      step,
      step === OFF_PATH ? undefined : this.#path[step],
      probes,
    );
    frame.label = parent.labelOf(key);
    frame.firstRow = this.#walk.records.rows;
    this.#frames.push(frame);
    this.#envelope?.open(key, frame);
    return at + 1;
  }

  #close(frame: ContainerFrame, at: number): number {
    this.#frames.pop();
    this.#answerLate(frame);
    this.#envelope?.close(frame);
    if (frame.step === OFF_PATH) return at + 1;
    const reach = reachFromEnd(frame.wanted);
    const chosen = reach > 0 ? frame.held.at(-reach) : undefined;
    if (chosen)
      this.#walkHeld(chosen.bytes.subarray(chosen.start, chosen.end), chosen.offset, frame.step + 1, frame.label);
    else this.#walk.search.leave(frame);
    const holder = this.#frames.at(-1);
    if (holder && frame.isArray && !picksOne(frame.wanted)) holder.listLength = frame.count;
    for (const watcher of this.#walk.watchers) watcher.close(frame);
    return at + 1;
  }

  #answerLate({ held, lateProbes }: ContainerFrame): void {
    for (const [index, { bytes, start }] of held.entries()) {
      answerWithin(bytes, start, follow(lateProbes, index - held.length), this.findings);
    }
  }

  /** Takes the rest of the path through an element that had to be read whole. */
  #walkHeld(bytes: Buffer, offset: number, step: number, label: string | undefined): void {
    const walker = new DocumentWalker(this.#walk);
    walker.#firstStep = step;
    walker.#root.label = label;
    walker.#window.offset = offset;
    walker.#window.append(bytes);
    walker.end();
  }
}
