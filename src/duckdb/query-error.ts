import { messageOf, SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';

/** DuckDB's own account of a failure: `exception_type`, `error_subtype`, `name`, `call` and so on. */
type ErrorFields = Readonly<Record<string, string | undefined>>;

/** An error from DuckDB. Its span, where DuckDB gave a position, is into the SQL that was sent. */
export class QueryError extends SqlxError {
  readonly fields: ErrorFields;

  constructor(raw: unknown, sql: string) {
    const fields = parseFields(messageOf(raw));
    const start = offsetOf(fields, sql);
    const text = (fields.exception_message ?? '').trim();
    super(
      fields.exception_type === 'INTERRUPT' ? 'INTERRUPTED' : 'SQL',
      fields.exception_type ? `${fields.exception_type} Error: ${text}` : text,
      { span: start === undefined ? undefined : { start, end: start } },
    );
    this.fields = fields;
  }
}

function parseFields(message: string): ErrorFields {
  const start = message.indexOf('{"exception_type"');
  // What does not parse is not DuckDB's JSON after all, but text that quotes it.
  const fields = start >= 0 && ifPossible((): ErrorFields => JSON.parse(message.slice(start)));
  if (fields) return fields;
  return /^INTERRUPT Error/i.test(message)
    ? { exception_type: 'INTERRUPT', exception_message: 'Interrupted' }
    : { exception_message: message };
}

/** The parser counts characters, and every later stage counts bytes. */
function offsetOf(fields: ErrorFields, sql: string): number | undefined {
  if (fields.position === undefined) return undefined;
  const position = Number(fields.position);
  return fields.error_subtype === 'SYNTAX_ERROR'
    ? [...sql].slice(0, position).join('').length
    : Buffer.from(sql).subarray(0, position).toString().length;
}
