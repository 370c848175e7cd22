const LONGEST_TEXT = 200;
const MOST_TEXTS = 2000;

/** Keeps the results of a pure function of short texts, for those that recur in every response of a source. */
export function remembering<T>(work: (text: string) => T): (text: string) => T {
  const known = new Map<string, { readonly result: T }>();
  return (text) => {
    if (text.length > LONGEST_TEXT) return work(text);
    const kept = known.get(text);
    if (kept) return kept.result;
    if (known.size >= MOST_TEXTS) known.clear();
    const result = work(text);
    known.set(text, { result });
    return result;
  };
}
