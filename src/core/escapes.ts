/** UTF-16 offsets; the end is exclusive. */
export type Offsets = readonly [start: number, end: number];

/** A text with some of its escapes undone. */
interface Decoding {
  readonly text: string;
  /** Where a part of `text` stands in the original. */
  readonly locate: (range: Offsets) => Offsets;
}

interface Notation {
  readonly pattern: RegExp;
  readonly decode: (spelt: string) => string;
}

const CONTROLS: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
/** Enough for a URL inside JSON inside HTML. */
const DEPTH = 3;

const NOTATIONS: readonly Notation[] = [
  {
    pattern: /%[c-f][\da-f](?:%[89ab][\da-f]){1,3}|%[0-7][\da-f]/gi,
    decode: (spelt) => Buffer.from(spelt.replaceAll('%', ''), 'hex').toString(),
  },
  {
    pattern: /\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|["'\\/bfnrt])/g,
    decode: (spelt) =>
      spelt.length > 2
        ? String.fromCharCode(Number.parseInt(spelt.slice(2), 16))
        : (CONTROLS[spelt.charAt(1)] ?? spelt.charAt(1)),
  },
  {
    pattern: /&(?:#\d{1,6}|#[xX][\da-fA-F]{1,5}|amp|lt|gt|quot|apos);/g,
    decode: (spelt) => ENTITIES[spelt.slice(1, -1)] ?? String.fromCodePoint(Number(`0${spelt.slice(2, -1)}`)),
  },
];

/**
 * The text itself, and what it says once percent, backslash and HTML escapes are undone, in any order. Encoders differ
 * in which characters they escape, so searching these finds what a list of encoded forms would miss.
 */
export function decodingsOf(text: string): Decoding[] {
  const decodings = new Map<string, Decoding>([[text, { text, locate: (range) => range }]]);
  let latest = [...decodings.values()];
  for (let depth = 0; depth < DEPTH; depth++) {
    const known = decodings.size;
    for (const decoding of latest) {
      for (const notation of NOTATIONS) {
        const next = decoded(decoding, notation);
        if (next && !decodings.has(next.text)) decodings.set(next.text, next);
      }
    }
    latest = [...decodings.values()].slice(known);
  }
  return [...decodings.values()];
}

function decoded(outer: Decoding, { pattern, decode }: Notation): Decoding | undefined {
  const offsets: number[] = [];
  let position = 0;
  const text = outer.text.replace(pattern, (spelt: string, at: number) => {
    const meant = decode(spelt);
    while (position < at) offsets.push(position++);
    for (let unit = 0; unit < meant.length; unit++) offsets.push(at);
    position += spelt.length;
    return meant;
  });
  if (position === 0) return undefined;
  const place = (index: number): number => offsets[index] ?? position + index - offsets.length;
  return { text, locate: ([start, end]) => outer.locate([place(start), place(end)]) };
}

/** Like `decodeURIComponent`, but text that is not well encoded stands for itself. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
