import type { JsonPath } from '../json/json-path.js';
import type { JsonScalar } from '../json/json-value.js';
import type { Targeted } from './pagination.js';

/** An INCREMENTAL clause. */
export interface Incremental extends Omit<Targeted, 'url'> {
  /** Names the table, so that it outlasts a change of credential. */
  readonly name?: string;
  readonly key: readonly JsonPath[];
  readonly cursor: JsonPath;
  readonly deleted?: JsonPath;
  /** `epoch`, `epoch_ms`, or a pattern for `strftime`. */
  readonly format?: string;
  readonly start?: JsonScalar;
  /** A duration is in seconds. A bare number is in the units of a numeric cursor, and otherwise in seconds too. */
  readonly lookback?: { readonly amount: number; readonly isDuration: boolean };
}
