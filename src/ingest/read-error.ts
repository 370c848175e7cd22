import { SqlxError } from '../core/error.js';
import { formatCount } from '../core/quantity.js';

export const MAX_COLUMNS = 10_000;
/** A record or a row is held whole, by sqlx and by DuckDB. */
export const MAX_RECORD_BYTES = 500 * 2 ** 20;

const SAMPLE_LENGTH = 80;

export function readError(message: string, hint?: string): SqlxError {
  return new SqlxError('READ', message, { hint });
}

/** For `catch`: puts DuckDB's complaint about a statement in other words, and lets any other error through. */
export function reworded(reword: (complaint: string) => SqlxError): (error: unknown) => never {
  return (error) => {
    throw error instanceof SqlxError && error.code === 'SQL' ? reword(error.message) : error;
  };
}

export function tooManyColumns(hint: string): SqlxError {
  return readError(`The data has more than ${formatCount(MAX_COLUMNS)} columns`, hint);
}

/** Text from a response, short and on one line. A cut is marked with `…`, which lets half a secret be masked too. */
export function excerpt(text: string, length = SAMPLE_LENGTH): string {
  const short = text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…` : text;
  return short.replace(/\s*[\r\n\t]\s*/g, ' ').replace(/[\0-\x1f\x7f-\x9f]/g, '\ufffd');
}

/** An excerpt of `bytes`, in whole characters. `before` and `after` say that the text goes on past them. */
export function sampleOf(bytes: Buffer, { before = false, after = false } = {}): string {
  let from = 0;
  while (before && ((bytes[from] ?? 0) & 0xc0) === 0x80) from++;
  const text = bytes.toString('utf8', from, from + SAMPLE_LENGTH * 4 + 4);
  return `${before ? '…' : ''}${excerpt(after ? `${text.replace(/\ufffd$/, '')}…` : text)}`.trim();
}

/** Up to `limit` names, for a message. */
export function listed(names: readonly string[], limit = 8, length = 60): string {
  const shown = names.slice(0, limit).map((name) => excerpt(name, length));
  return shown.join(', ') + (names.length > limit ? ` and ${formatCount(names.length - limit)} more` : '');
}
