import { type Span, SqlxError } from '../../core/error.js';

/** A mistake in the script. */
export function wrong(message: string, span: Span, hint?: string): SqlxError {
  return new SqlxError('SQL', message, { span, hint });
}

/** Adds to whatever error `read` throws its place, or the name of the source that it was reading. */
export function blaming<T>(details: { source: string } | { span: Span }, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof SqlxError ? error.with(details) : error;
  }
}
