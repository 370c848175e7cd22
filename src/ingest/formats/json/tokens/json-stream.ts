import type { SqlxError } from '../../../../core/error.js';
import { formatCount } from '../../../../core/quantity.js';
import { ByteWindow } from '../../../bytes/byte-window.js';
import { readError, sampleOf } from '../../../read-error.js';
import { Shape } from './shape.js';
import * as json from './syntax.js';
import { FAULT } from './syntax.js';
import { TOO_DEEP, ValueScanner } from './value-scanner.js';

const ANYTHING = Shape.ofAnything();
const MAX_RESERVE = 2 ** 14;
const SAMPLE_LEAD = 40;
const RETURN = 0x0d;
const RECORD_SEPARATOR = 0x1e;
/** What the scanner expects between documents, where the bytes may well end. */
const NOTHING_MORE = '';

/**
 * The syntax of JSON documents whose bytes are still arriving. Each method takes a place in the window, and gives a later
 * one or FAULT. The step that met a fault is taken again when more bytes have come, unless they cannot help.
 */
export class JsonStream {
  readonly window = new ByteWindow();
  readonly scanner = new ValueScanner();
  /** The key that `nextMember` has read. */
  key = '';
  /** The last bytes wait for the next chunk, since each new place where a record is cut makes V8 compile the scanner again. */
  #reserve = 0;
  #afterObject = false;

  /** `skipped` counts the lines before the first byte. */
  constructor(skipped = 0) {
    this.scanner.lineBreaks = skipped;
  }

  /** Takes steps for as long as the bytes last, and gives how many of them it has finished with. */
  run(step: (at: number) => number, isLast: boolean): number {
    const { scanner, window } = this;
    // A number is complete only when something follows it.
    if (isLast) window.append(Buffer.from(' '));
    scanner.look(window);
    let at = 0;
    while (isLast || window.end - at >= this.#reserve) {
      const { lineBreaks } = scanner;
      const end = step(at);
      if (end === FAULT) {
        if (scanner.expected !== NOTHING_MORE && (isLast || !this.ranOut)) throw this.#syntaxError(at, isLast);
        scanner.lineBreaks = lineBreaks;
        break;
      }
      this.#reserve = Math.max(this.#reserve, Math.min(MAX_RESERVE, 2 * (end - at)));
      at = end;
    }
    return at;
  }

  /** The latest fault was only the end of the bytes so far. */
  get ranOut(): boolean {
    return this.scanner.faultAt >= this.window.end;
  }

  /** Documents are set apart by a line break or by RFC 7464's separator. Two objects need neither. */
  nextDocument(after: number, isFirst: boolean): number {
    const { scanner } = this;
    const { bytes, lineBreaks } = scanner;
    const { end } = this.window;
    let at = scanner.space(after);
    // Files that were joined each bring their byte-order mark.
    while (bytes[at] === RECORD_SEPARATOR || (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf)) {
      at = scanner.space(at + (bytes[at] === RECORD_SEPARATOR ? 1 : 3));
    }
    if (at >= end) return scanner.fault(end, NOTHING_MORE);
    if (bytes[at] === 0xef && at + 3 > end) return scanner.fault(end, 'a value');
    const isApart =
      isFirst ||
      scanner.lineBreaks > lineBreaks ||
      (this.#afterObject && bytes[at] === json.OPEN_OBJECT) ||
      bytes.subarray(after, at).some((byte) => byte === RETURN || byte === RECORD_SEPARATOR);
    if (!isApart) return scanner.fault(at, 'the end, or a new line');
    this.#afterObject = bytes[at] === json.OPEN_OBJECT;
    return at;
  }

  /** Where the value of the container's next member starts. `start` is past any space, and not at the container's end. */
  nextMember(start: number, isArray: boolean, isFirst: boolean): number {
    const { scanner } = this;
    if (!isFirst && scanner.bytes[start] !== json.COMMA)
      return scanner.fault(start, `a comma or ${isArray ? ']' : '}'}`);
    const at = isFirst ? start : scanner.space(start + 1);
    if (isArray) return at;
    const keyEnd = scanner.key(at);
    if (keyEnd === FAULT) return FAULT;
    this.key = json.stringValue(scanner.bytes, at, keyEnd);
    return scanner.valueAt;
  }

  /** Checks a value, and gives its end. `depth` counts the containers around it. */
  skip(at: number, depth: number): number {
    const end = this.scanner.value(at, ANYTHING, depth);
    this.scanner.irregular = false;
    return end;
  }

  /** Like `skip`, for a value that will be scanned again. */
  lookAhead(at: number, depth: number): number {
    const { lineBreaks } = this.scanner;
    const end = this.skip(at, depth);
    if (end !== FAULT) this.scanner.lineBreaks = lineBreaks;
    return end;
  }

  /** Puts a JSON document that was sent as a string in the place of that string, which is always the longer. */
  unquote(at: number): boolean {
    const { bytes } = this.scanner;
    const end = bytes[at] === json.QUOTE ? this.scanner.string(at) : FAULT;
    const text = end === FAULT ? '' : json.stringValue(bytes, at, end).trim();
    if (!/^[[{]/.test(text) || !json.isJson(text.replace(/NaN|Infinity/g, '0'))) return false;
    bytes.fill(' ', at, end).write(text, at);
    return true;
  }

  /** The bytes before `stepAt` may have been rewritten. */
  #syntaxError(stepAt: number, isLast: boolean): SqlxError {
    const { bytes, faultAt, expected, lineBreaks } = this.scanner;
    const { offset } = this.window;
    const end = isLast ? this.window.end - 1 : this.window.end;
    const at = Math.min(faultAt, end);
    const from = Math.max(stepAt, at - SAMPLE_LEAD);
    const sample = sampleOf(bytes.subarray(from, end), { before: offset + from > 0, after: !isLast });
    const place = `line ${formatCount(lineBreaks + 1)}, byte ${formatCount(offset + at + 1)}`;
    if (expected === TOO_DEEP)
      return readError(`The JSON is nested deeper than ${json.MAX_DEPTH} levels at ${place}: ${sample}`);
    if (faultAt >= end) {
      // The response's own end is a cut too, and may fall inside a secret.
      const marked = sample.endsWith('…') ? sample : `${sample}…`;
      return readError(`The JSON is cut short at ${place}: ${marked}`, 'The server or the file gave only part of it.');
    }
    return readError(
      `The JSON is malformed at ${place}, where ${expected} should be: ${sample}`,
      'If this is not JSON, name its format, such as FORMAT CSV.',
    );
  }
}
