import { SqlxError } from '../../core/error.js';
import type { Invocation } from '../invocation.js';
import { showListing, textColumns } from '../results.js';

export async function configCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  if (args.length > 0)
    throw new SqlxError('USAGE', 'sqlx config takes no arguments', { hint: 'Settings are changed in web.toml.' });
  const engine = await invocation.engine();
  const rows = engine.listSettings().map(({ key, value, source }) => [key, value, source]);
  await showListing(invocation, () => ({ columns: textColumns('key', 'value', 'source'), rows }));
}
