import { SqlxError } from '../../core/error.js';
import { shortKey } from '../key.js';

/** A table of history cannot simply be fetched again, so it is left as it is and the user decides. */
export class DamagedTable extends SqlxError {
  constructor(key: string, reason: string, folder?: string) {
    const restore = folder ? `Its files are kept in ${folder}. Restore them` : 'Restore it';
    super('READ', `The INCREMENTAL table ${shortKey(key)} is damaged: ${reason}`, {
      hint: `${restore} from a backup, or run the query with --refresh, which loads only what the API still has.`,
    });
  }
}
