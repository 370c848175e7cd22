/**
 * Something the user should hear that is not an error. A `warning` survives `--quiet`, a `note` does not, and a
 * `detail` needs `--verbose`. Notices are stored with the rows that they are about, so their shape is a stored format.
 */
export interface Notice {
  readonly level: 'warning' | 'note' | 'detail';
  readonly message: string;
  /** A table's warning says that rows may be missing, doubled or wrong, unless this is false. */
  readonly affectsRows?: boolean;
  /** The rows are known to be missing or wrong, and not only suspected. */
  readonly isCertain?: boolean;
  /** The note says what AUTO found, so it is not repeated when the table comes from the cache. */
  readonly isFinding?: boolean;
}

/** Layers hand notices up; the engine adds the source's name and masks secrets. */
export type Notify = (notice: Notice) => void;

export function note(message: string): Notice {
  return { level: 'note', message };
}

/** Each message once. */
export function distinctNotices(notices: readonly Notice[]): Notice[] {
  return [...new Map(notices.map((notice) => [notice.message, notice])).values()];
}
