import { foldName } from './quote.js';

/** Names that differ once folded, by default as DuckDB does. A later twin gets `_1`, `_2`, but never another's name. */
export function distinctNames(keys: readonly string[], fold = foldName): string[] {
  const spelt = new Set(keys.map(fold));
  const given = new Set<string>();
  const suffixes = new Map<string, number>();
  return keys.map((key, index) => {
    const stem = key.replaceAll('\0', '\ufffd') || `column${index}`;
    let suffix = suffixes.get(fold(stem)) ?? 0;
    let name = stem;
    while (given.has(fold(name)) || (name !== key && spelt.has(fold(name)))) name = `${stem}_${++suffix}`;
    suffixes.set(fold(stem), suffix);
    given.add(fold(name));
    return name;
  });
}

/** The keys of a row as an object, in which letter case tells names apart. */
export function keysOf(columns: readonly { readonly name: string }[]): string[] {
  const names = columns.map(({ name }) => name);
  return distinctNames(names, (name) => name);
}
