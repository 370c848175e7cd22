const LONGEST_TEXT = 2000;
const MOST_TEXTS = 2000;

/**
 * Keeps the results of a function for short texts that recur, in every response of a source or every query of a server.
 * The text alone must decide the result.
 */
export function remembering<T, Rest extends unknown[] = []>(
  work: (text: string, ...rest: Rest) => T,
): (text: string, ...rest: Rest) => T {
  const known = new Map<string, { readonly result: T }>();
  return (text, ...rest) => {
    if (text.length > LONGEST_TEXT) return work(text, ...rest);
    const kept = known.get(text);
    if (kept) return kept.result;
    if (known.size >= MOST_TEXTS) known.clear();
    // A slice of a string would keep all of it in memory.
    const copy: string = JSON.parse(JSON.stringify(text));
    const result = work(copy, ...rest);
    known.set(copy, { result });
    return result;
  };
}
