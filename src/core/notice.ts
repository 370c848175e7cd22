/**
 * Something the user should hear that is not an error. A `warning` survives `--quiet`, a `note` does not, and a
 * `detail` needs `--verbose`.
 */
export interface Notice {
  readonly level: 'warning' | 'note' | 'detail';
  readonly message: string;
  /** Of a warning: rows may be missing, doubled or wrong. `--strict` lets a table's warning pass only if this is false. */
  readonly affectsRows?: boolean;
}

/** Layers hand notices up; the engine adds the source's name and masks secrets. */
export type Notify = (notice: Notice) => void;
