import type { SqlxError } from '../../../../core/error.js';
import { formatCount } from '../../../../core/quantity.js';
import type { ByteWindow } from '../../../bytes/byte-window.js';
import { readError, sampleOf } from '../../../read-error.js';
import { MAX_DEPTH } from './syntax.js';
import type { TokenScanner } from './token-scanner.js';
import { TOO_DEEP } from './value-scanner.js';

const SAMPLE_LEAD = 40;

interface FaultPlace {
  /** The bytes before this may have been rewritten. */
  readonly memberAt: number;
  /** The window holds the document's end, and one added byte. */
  readonly last: boolean;
  readonly skipped: number;
}

/** Describes the scanner's latest fault. */
export function syntaxError(
  scanner: TokenScanner,
  window: ByteWindow,
  { memberAt, last, skipped }: FaultPlace,
): SqlxError {
  const { bytes, faultAt, expected, lineBreaks } = scanner;
  const end = last ? window.end - 1 : window.end;
  const at = Math.min(faultAt, end);
  const from = Math.max(memberAt, at - SAMPLE_LEAD);
  const sample = sampleOf(bytes.subarray(from, end), { before: window.offset + from > 0, after: !last });
  const place = `line ${formatCount(skipped + lineBreaks + 1)}, byte ${formatCount(window.offset + at + 1)}`;
  if (expected === TOO_DEEP)
    return readError(`The JSON is nested deeper than ${MAX_DEPTH} levels at ${place}: ${sample}`);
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
