/** The exit code of each kind of failure. The keys are the library's stable error codes. */
const EXIT_CODES = {
  SQL: 1,
  TEMPLATE: 1,
  INTERNAL: 1,
  USAGE: 2,
  CONFIG: 2,
  VARIABLE: 2,
  /** The server said no. */
  FETCH: 3,
  /** The host is down: no connection, a timeout, a cut body, 5xx or 429 after every retry. */
  UNAVAILABLE: 3,
  /** The server refused the credentials. */
  AUTH: 3,
  /** The bytes are not a table. */
  READ: 3,
  /** The table is known to lack rows, or to have wrong ones. */
  INCOMPLETE: 3,
  POLICY: 4,
  /** The run would send more requests than it may. The one that failed was not sent. */
  REQUEST_LIMIT: 4,
  /** A server's limits on one query. */
  QUERY_TIMEOUT: 4,
  QUERY_MEMORY: 4,
  INTERRUPTED: 130,
} as const;

export type ErrorCode = keyof typeof EXIT_CODES;

/** UTF-16 offsets into a text; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A place in what the user wrote. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly length: number;
  /** The whole line, for an excerpt. */
  readonly text: string;
  /** Where the column falls in `text`, if masking a secret has moved it. */
  readonly textColumn?: number;
}

interface ErrorDetails {
  /** What to try. */
  readonly hint?: string;
  /** The Web CTE that failed. */
  readonly source?: string;
  /** Set by a stage that knows only its own text; the engine turns it into a `location`. */
  readonly span?: Span;
  readonly location?: Location;
  /** The HTTP status behind the failure. */
  readonly status?: number;
  readonly cause?: unknown;
}

export class SqlxError extends Error {
  override readonly name = 'SqlxError';
  readonly code: ErrorCode;
  readonly hint?: string;
  readonly source?: string;
  readonly span?: Span;
  readonly location?: Location;
  readonly status?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.source = details.source;
    this.span = details.span;
    this.location = details.location;
    this.status = details.status;
  }

  get exitCode(): number {
    return EXIT_CODES[this.code];
  }

  /** A copy with some details, or the message, replaced. */
  with(changes: ErrorDetails & { readonly message?: string }): SqlxError {
    const { hint, source, span, location, status, cause } = this;
    const details = { hint, source, span, location, status, cause, ...changes };
    return new SqlxError(this.code, changes.message ?? this.message, details);
  }

  /** A copy with one more sentence in its hint. */
  withHint(sentence: string): SqlxError {
    return this.with({ hint: this.hint ? `${this.hint} ${sentence}` : sentence });
  }
}

export function interrupted(): SqlxError {
  return new SqlxError('INTERRUPTED', 'Interrupted');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-like code of a system error. */
export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For work that is only a test, whose failure is the answer. */
export function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(() => true).catch(() => false);
}
