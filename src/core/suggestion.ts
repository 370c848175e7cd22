/** The candidate that `word` most likely misspells, in any letter case, if one is close enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(typed.length / 3)) + 1;
  let partial: string | undefined;
  for (const candidate of candidates) {
    const name = candidate.toLowerCase();
    const distance = editDistance(typed, name);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
    if (Math.min(typed.length, name.length) >= 3 && (name.includes(typed) || typed.includes(name)))
      partial ??= candidate;
  }
  return best ?? partial;
}

/** A hint that offers the nearest candidate, or else lists them under `label`. */
export function suggest(word: string, candidates: readonly string[], label: string): string {
  const match = nearest(word, candidates);
  return match === undefined ? `${label}: ${candidates.join(', ') || 'none'}.` : `Did you mean ${match}?`;
}

/** Insertions, deletions, substitutions and swaps of neighbours. */
function editDistance(from: string, to: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index);
  const at = (row: number[], index: number): number => row[index] ?? Infinity;
  for (let i = 1; i <= from.length; i++) {
    const row = [i];
    for (let j = 1; j <= to.length; j++) {
      const swap = from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1] ? at(older, j - 2) + 1 : Infinity;
      const change = at(previous, j - 1) + (from[i - 1] === to[j - 1] ? 0 : 1);
      row.push(Math.min(at(previous, j) + 1, at(row, j - 1) + 1, change, swap));
    }
    [older, previous] = [previous, row];
  }
  return at(previous, to.length);
}
