import type { JsonPath } from '../../../core/json-path.js';
import { ByteWindow } from '../../bytes/byte-window.js';
import { Frame, OFF_PATH } from './frame.js';
import type { PathSearch } from './path-search.js';
import {
  answerHere,
  answerWithin,
  awaitsText,
  type Findings,
  follow,
  NO_PROBES,
  type Probe,
  reachFromEnd,
} from './probes.js';
import type { RecordWriter } from './record-writer.js';
import { Shape } from './shape.js';
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, NULL_START, OPEN_ARRAY, OPEN_OBJECT, stringValue } from './syntax.js';
import { syntaxError } from './syntax-error.js';
import { FAULT } from './token-scanner.js';
import { MAX_DEPTH, TOO_DEEP, ValueScanner } from './value-scanner.js';

const ANYTHING = Shape.ofAnything();
const LAST_BYTE = Buffer.from(' ');
const MAX_RESERVE = 2 ** 14;
const RETURN = 0x0d;
const RECORD_SEPARATOR = 0x1e;

interface Walk {
  readonly search: PathSearch;
  readonly records: RecordWriter;
  /** Each line is a record even if there is only one, and it is an array. */
  readonly lines: boolean;
  /** Lines that were skipped before the first byte. */
  readonly skipped: number;
}

/**
 * Follows JSON_PATH through a document as its bytes arrive, and hands over the records. It advances one member of one
 * container at a time, and changes nothing until that member is complete or has been opened as a frame of its own.
 */
export class DocumentWalker {
  readonly findings: Findings = new Map();
  private readonly window = new ByteWindow();
  private readonly scanner = new ValueScanner();
  private readonly frames: Frame[] = [];
  private readonly root: Frame;
  private readonly probes: readonly Probe[];
  private readonly path: JsonPath;
  /** The step of a record: an array at the end of the path is opened, unless the path itself ends by doing so. */
  private readonly recordStep: number;
  /** The last bytes wait for the next chunk, since each new place where a record is cut makes V8 compile the scanner again. */
  private reserve = 0;
  private afterObject = false;
  private firstLine: 'array' | 'null' | undefined;

  constructor(
    private readonly walk: Walk,
    probes: readonly JsonPath[],
    private readonly firstStep = 0,
  ) {
    this.path = walk.search.path;
    const opensItself = this.path.length === 0 ? walk.lines : this.path.at(-1)?.kind === 'each';
    this.recordStep = this.path.length + (opensItself ? 0 : 1);
    this.probes = probes.map((path) => ({ path, taken: 0 }));
    this.root = new Frame(true, OFF_PATH, undefined, this.probes);
  }

  get documents(): number {
    return this.root.count;
  }

  push(chunk: Uint8Array): void {
    this.window.append(chunk);
    if (this.window.worthScanning) this.advance(false);
  }

  end(): void {
    // A number is complete only when something follows it.
    this.window.append(LAST_BYTE);
    this.advance(true);
    this.answerLate(this.root);
  }

  private advance(last: boolean): void {
    const { scanner, window, frames } = this;
    scanner.look(window);
    let at = 0;
    while (last || window.end - at >= this.reserve) {
      const { lineBreaks } = scanner;
      const frame = frames[frames.length - 1];
      const end = frame ? this.member(frame, at) : this.document(at);
      if (end !== FAULT) {
        this.reserve = Math.max(this.reserve, Math.min(MAX_RESERVE, 2 * (end - at)));
        at = end;
        continue;
      }
      const complete = !frame && scanner.expected === '';
      if (!complete && (last || scanner.faultAt < window.end))
        throw syntaxError(scanner, window, { memberAt: at, last, skipped: this.walk.skipped });
      scanner.lineBreaks = lineBreaks;
      break;
    }
    this.walk.records.flush();
    for (const frame of [this.root, ...frames]) frame.detachFrom(window.bytes);
    window.consume(at);
  }

  private document(after: number): number {
    const { scanner, root, walk } = this;
    const at = this.nextDocument(after);
    if (at === FAULT) return FAULT;
    if (this.firstLine) walk.records.foldFirstLine(this.firstLine);
    this.firstLine = undefined;
    const first = scanner.bytes[at];
    const step = root.count > 0 && this.path.length === 0 ? this.recordStep : this.firstStep;
    // A path of keys means nothing in JSON Lines, where a record's `next` is not the next page.
    if (root.count === 1) for (const { path } of this.probes) if (path[0]?.kind === 'key') this.findings.delete(path);
    const inLine = follow(root.probes, root.count);
    const probes = root.count > 0 ? inLine : first === OPEN_ARRAY ? this.probes : [...this.probes, ...inLine];
    const end = this.visit(root, at, step, probes);
    if (end === FAULT) return FAULT;
    if (this.path.length === 0 && step !== this.recordStep) {
      this.firstLine = first === OPEN_ARRAY ? 'array' : first === NULL_START ? 'null' : undefined;
    }
    this.afterObject = first === OPEN_OBJECT;
    root.count++;
    return end;
  }

  /** Documents are set apart by a line break or by RFC 7464's separator. Two objects need neither. */
  private nextDocument(after: number): number {
    const { scanner } = this;
    const { bytes, lineBreaks } = scanner;
    const { end } = this.window;
    let at = scanner.space(after);
    // Files that were joined each bring their byte-order mark.
    while (bytes[at] === RECORD_SEPARATOR || (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf)) {
      at = scanner.space(at + (bytes[at] === RECORD_SEPARATOR ? 1 : 3));
    }
    if (at >= end || (bytes[at] === 0xef && at + 3 > end)) return scanner.fault(end, at >= end ? '' : 'a value');
    const apart =
      this.root.count === 0 ||
      scanner.lineBreaks > lineBreaks ||
      (this.afterObject && bytes[at] === OPEN_OBJECT) ||
      bytes.subarray(after, at).some((byte) => byte === RETURN || byte === RECORD_SEPARATOR);
    return apart ? at : scanner.fault(at, 'the end, or a new line');
  }

  private member(frame: Frame, after: number): number {
    const { scanner } = this;
    const { bytes } = scanner;
    let at = scanner.space(after);
    if (bytes[at] === (frame.isArray ? CLOSE_ARRAY : CLOSE_OBJECT)) return this.close(frame, at);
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
      frame.undo ??= [this.walk.records.mark(), this.walk.search.mark()];
    }
    const end = this.visit(frame, at, step, frame.probes.length > 0 ? follow(frame.probes, key) : NO_PROBES);
    if (end === FAULT) return FAULT;
    frame.count++;
    frame.matched ||= step !== OFF_PATH;
    if (typeof key === 'string') frame.noteKey(key);
    return end;
  }

  private visit(parent: Frame, at: number, step: number, probes: readonly Probe[]): number {
    const { scanner, path } = this;
    const { bytes, lineBreaks } = scanner;
    const { search } = this.walk;
    const first = bytes[at];
    const isContainer = first === OPEN_ARRAY || first === OPEN_OBJECT;
    if (step === this.recordStep || (step === path.length && first !== OPEN_ARRAY && first !== NULL_START)) {
      return this.record(parent, at, probes);
    }
    const held = parent.reach > 0 && parent !== this.root;
    if (isContainer && step !== OFF_PATH && !held) return this.open(at, step, probes);
    const end = scanner.value(at, ANYTHING, this.frames.length);
    if (end === FAULT) {
      if (!isContainer || held || scanner.faultAt < this.window.end) return FAULT;
      if (awaitsText(probes, this.window.end - at)) return FAULT;
      scanner.lineBreaks = lineBreaks;
      return this.open(at, step, probes);
    }
    scanner.irregular = false;
    this.watch(parent, at, end, probes);
    if (step === OFF_PATH) return end;
    if (isContainer) this.walkHeld(bytes.subarray(at, end), this.window.offset + at, step);
    else if (first === NULL_START) search.nulls++;
    else search.miss({ step, found: { kind: 'scalar', text: bytes.toString('utf8', at, end) } });
    return end;
  }

  private record(parent: Frame, at: number, probes: readonly Probe[]): number {
    const { scanner } = this;
    const { bytes, lineBreaks } = scanner;
    const { records, search } = this.walk;
    // A repeated key is noticed once only, so the flag has to outlast a record that the window cuts.
    const end = scanner.value(at, records.shape, this.frames.length);
    if (end === FAULT) return FAULT;
    search.reached++;
    this.watch(parent, at, end, probes);
    if (scanner.irregular) records.addMended(bytes, at);
    else records.add(bytes, at, end, scanner.lineBreaks > lineBreaks);
    scanner.irregular = false;
    return end;
  }

  private watch(parent: Frame, at: number, end: number, probes: readonly Probe[]): void {
    const { bytes } = this.scanner;
    if (probes.length > 0) answerWithin(bytes, at, probes, this.findings);
    if (parent.reach > 0) parent.hold(bytes, at, end, this.window.offset + at);
  }

  private open(at: number, step: number, probes: readonly Probe[]): number {
    const { bytes } = this.scanner;
    if (this.frames.length >= MAX_DEPTH) return this.scanner.fault(at, TOO_DEEP);
    answerHere(bytes, at, probes, this.findings);
    this.frames.push(
      new Frame(bytes[at] === OPEN_ARRAY, step, step === OFF_PATH ? undefined : this.path[step], probes),
    );
    return at + 1;
  }

  private close(frame: Frame, at: number): number {
    const { search } = this.walk;
    const { step, wanted, count } = frame;
    this.frames.pop();
    this.answerLate(frame);
    if (step === OFF_PATH) return at + 1;
    const takesAll = wanted === undefined || wanted.kind === 'each';
    search.fromArray ||= takesAll;
    const chosen = reachFromEnd(wanted) > 0 ? frame.held.at(-reachFromEnd(wanted)) : undefined;
    if (chosen) this.walkHeld(chosen.bytes.subarray(chosen.start, chosen.end), chosen.offset, step + 1);
    else if (count === 0 && (frame.isArray || takesAll)) search.reached++;
    else if (!frame.matched) {
      search.miss({
        step,
        found: frame.isArray ? { kind: 'array', length: count } : { kind: 'object', keys: frame.keys },
      });
    }
    return at + 1;
  }

  private answerLate({ held, lateProbes }: Frame): void {
    for (const [index, { bytes, start }] of held.entries()) {
      answerWithin(bytes, start, follow(lateProbes, index - held.length), this.findings);
    }
  }

  /** Takes the rest of the path through an element that had to be read whole. */
  private walkHeld(bytes: Buffer, offset: number, step: number): void {
    const walker = new DocumentWalker(this.walk, [], step);
    walker.window.offset = offset;
    walker.window.append(bytes);
    walker.end();
  }
}
