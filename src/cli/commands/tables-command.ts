import { searchTables } from '../../catalog/table-info.js';
import type { Invocation } from '../invocation.js';
import { showListing, textColumns } from '../results.js';

export async function tablesCommand(words: readonly string[], invocation: Invocation): Promise<void> {
  const warn = (message: string): void => invocation.notify('warning', message);
  const all = await (await invocation.engine()).webTables(warn, invocation.runOptions);
  const found = searchTables(all, words.join(' '));
  if (all.length === 0)
    invocation.notify('note', 'No folder named sources declares a table here. sqlx add writes one.');
  else if (found.length === 0) invocation.notify('note', 'No table has that in its name, its URL or its description.');
  await showListing(invocation, () => ({
    columns: [...textColumns('name', 'url'), { name: 'keys', type: 'VARCHAR[]' }, ...textColumns('description')],
    rows: found.map(({ name, url, keys, description }) => [name, url, JSON.stringify(keys), description]),
  }));
}
