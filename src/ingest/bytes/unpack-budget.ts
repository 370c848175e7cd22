import type { SqlxError } from '../../core/error.js';
import { formatBytes } from '../../core/quantity.js';
import { readError } from '../read-error.js';

export interface UnpackLimit {
  readonly maxBytes?: number;
  /** The error for a response that unpacks to more than `maxBytes`. */
  readonly tooLarge?: () => SqlxError;
}

/** Counts the bytes that one response unpacks to, in all its files and layers together. */
export class UnpackBudget {
  #spent = 0;

  constructor(private readonly limit: UnpackLimit) {}

  spend(bytes: number): void {
    this.check(bytes);
    this.#spent += bytes;
  }

  /** Throws if these bytes would not fit. */
  check(bytes: number): void {
    const { maxBytes = Infinity, tooLarge } = this.limit;
    if (this.#spent + bytes <= maxBytes) return;
    throw tooLarge?.() ?? readError(`The compressed data inflates to more than ${formatBytes(maxBytes)}`);
  }
}
