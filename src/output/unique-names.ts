/** Gives each repeat of a name `_1`, `_2`…, avoiding the other names. `fold` says which names count as the same. */
export function uniqueNames(columns: readonly { name: string }[], fold = (name: string) => name): string[] {
  const taken = new Set(columns.map(({ name }) => fold(name)));
  const suffixes = new Map<string, number>();
  return columns.map(({ name }) => {
    let suffix = suffixes.get(fold(name));
    if (suffix === undefined) {
      suffixes.set(fold(name), 1);
      return name;
    }
    while (taken.has(fold(`${name}_${suffix}`))) suffix++;
    suffixes.set(fold(name), suffix);
    taken.add(fold(`${name}_${suffix}`));
    return `${name}_${suffix}`;
  });
}
