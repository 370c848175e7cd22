import { SqlxError } from '../core/error.js';
import { shortKey } from './key.js';

/** A durable entry cannot simply be fetched again, so it is left as it is and the user decides. */
export class DamagedTable extends SqlxError {
  constructor(key: string, reason: string) {
    super('READ', `The INCREMENTAL table ${shortKey(key)} is damaged: ${reason}`, {
      hint: 'Restore the cache from a backup, or run the query with --refresh, which loads only what the API still has.',
    });
  }
}
