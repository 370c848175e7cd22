import { foldName } from '../../duckdb/quote.js';

/** Names that DuckDB can tell apart. A later twin gets `_1`, `_2`, but never a name that the data has itself. */
export function distinctNames(keys: readonly string[]): string[] {
  const spelt = new Set(keys.map(foldName));
  const given = new Set<string>();
  const suffixes = new Map<string, number>();
  return keys.map((key, index) => {
    const stem = key.replaceAll('\0', '\ufffd') || `column${index}`;
    let suffix = suffixes.get(foldName(stem)) ?? 0;
    let name = stem;
    while (given.has(foldName(name)) || (name !== key && spelt.has(foldName(name)))) name = `${stem}_${++suffix}`;
    suffixes.set(foldName(stem), suffix);
    given.add(foldName(name));
    return name;
  });
}
