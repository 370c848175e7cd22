import { SqlxError } from '../core/error.js';
import { quoteName, quoteString } from '../duckdb/quote.js';
import { nameForUrl } from '../transpile/inline-source.js';

/** The script of `sqlx URL -H 'Name: value' -q SQL`. It declares the URL as a table, which the query then reads. */
export function scriptForUrl(url: string, headers: readonly string[], query: string | undefined): string {
  const name = nameForUrl(url);
  if (query !== undefined && !new RegExp(`\\b${name}\\b`, 'i').test(query))
    throw new SqlxError('USAGE', `The URL's table is named ${name}, and the query does not read it`);
  const pairs = headers.map((header) => {
    const [, key, value = ''] = /^([^\s:]+)\s*:(.*)$/s.exec(header) ?? [];
    // The text is not repeated, since it may be a secret that has lost its name.
    if (key === undefined)
      throw new SqlxError('USAGE', "-H needs a name, a colon and a value, as in -H 'Accept: text/csv'");
    return `${quoteString(key)} = ${quoteString(value.trim())}`;
  });
  const clauses = `URL ${quoteString(url)}${pairs.length > 0 ? ` HEADERS (${pairs.join(', ')})` : ''}`;
  return `CREATE WEB TABLE ${quoteName(name)} AS (${clauses});\n${query ?? `FROM ${quoteName(name)}`}`;
}
