// APIs spell one name in many ways. These functions reduce a name to the form that the word lists in this folder use.

/** Lower case, with no separators and no namespace: `@odata.nextLink` and `next_link` are one name. */
export function normalize(key: string): string {
  return key.toLowerCase().replace(/^.*(?::|odata\.)|[^a-z\d]/g, '');
}

/** The words of a name in lower case, whether capitals or separators set them apart. */
export function wordsOf(key: string): string[] {
  return key.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?\p{Ll}+|\p{L}+|\d+/gu)?.map((word) => word.toLowerCase()) ?? [];
}

/** What the singular and the plural of a word have in common. */
export function stem(word: string): string {
  return word.replace(/(?:ies|y|e?s|e)$/, '');
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.split(/\s+/));
}

/** Reads a flag in any of its usual spellings. */
export function truthOf(text: string | undefined): boolean | undefined {
  if (/^(?:true|1|yes|y)$/i.test(text ?? '')) return true;
  return /^(?:false|0|no|n)$/i.test(text ?? '') ? false : undefined;
}
