/** C0, DEL, C1, the line and paragraph separators, and the marks that embed, override or isolate a direction. */
export const CONTROLS = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Printable ASCII and Latin letters, dashes, quotes, ellipses and box lines: one column each. */
const NARROW = /^[ -~\xa0-\xac\xae-\u024f\u2010-\u2027\u22ee\u2500-\u257f]*$/;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

let unicode: { readonly width: (text: string) => number; readonly segmenter: Intl.Segmenter } | undefined;

export interface Display {
  readonly width: number;
  readonly color: boolean;
}

export function styles(terminal?: Display): Record<'bold' | 'dim', (text: string) => string> {
  const style = (code: number) => (text: string) => (terminal?.color && text ? `\x1b[${code}m${text}\x1b[0m` : text);
  return { bold: style(1), dim: style(2) };
}

/** Printable ASCII as lines of at most `width` characters, broken between words. */
export function wrapWords(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S{1,${width}}`, 'g')) ?? [];
}

/** `text` on one line, with each control character spelt out: `\n`, `\x1b`, `\u202e`. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return SHORT_ESCAPES[character] ?? (code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, '0')}`);
  });
}

/** Makes `displayWidth` and `fit` exact for these texts. The tables are slow to load, so only when one needs them. */
export async function loadWidths(texts: readonly string[]): Promise<void> {
  if (unicode || texts.every((text) => NARROW.test(text))) return;
  const { default: stringWidth } = await import('string-width');
  // In Indic scripts and Thai, terminals give each letter and spacing mark a column, though several make one glyph.
  const spacing = /(?=[\u0900-\u0eff])[\p{L}\p{Mc}]/gu;
  unicode = { width: (text) => stringWidth(text.replace(spacing, 'x')), segmenter: new Intl.Segmenter() };
}

/** The columns that printable text takes. Without `loadWidths` it may be too many, but is never too few. */
export function displayWidth(text: string): number {
  if (NARROW.test(text)) return text.length;
  if (unicode) return unicode.width(text);
  let width = 0;
  for (const character of text) width += NARROW.test(character) || character < '\u1100' ? 1 : 2;
  return width;
}

/** Printable text cut to at most `width` columns, ending in an ellipsis if anything is lost. */
export function fit(text: string, width: number): string {
  if (displayWidth(text) <= width) return text;
  if (width < 1) return '';
  if (NARROW.test(text)) return `${text.slice(0, width - 1)}…`;
  let kept = '';
  let room = width - 1;
  for (const part of unicode?.segmenter.segment(text) ?? text) {
    const character = typeof part === 'string' ? part : part.segment;
    room -= displayWidth(character);
    if (room < 0) break;
    kept += character;
  }
  return `${kept}…`;
}
