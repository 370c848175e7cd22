import type { Span } from '../core/error.js';
import { endOf, isString, lex, QuotedName, type Token, Unclosed } from '../transpile/syntax/lexer.js';

/** Stands for a placeholder while its surroundings are lexed. Outside quotes it is a token by itself. */
export const HOLE = '\0';

/** What opens a string or quoted name: `'`, `E'`, `"` or a dollar tag. Empty for any other token. */
export function openerOf(token: Token): string {
  const quoted = isString(token) || token.tokenType === QuotedName || token.tokenType === Unclosed;
  return (quoted && /^(?:[eE]?'|"|\$[^$]*\$)/.exec(token.image)?.[0]) || '';
}

export function closerOf(opener: string): string {
  return opener.replace(/^e/i, '');
}

/** How `text` is spelt between such quotes. */
export function escapeFor(opener: string, text: string): string {
  if (opener.startsWith('$')) return text;
  const quote = closerOf(opener);
  const doubled = text.replaceAll(quote, quote + quote);
  return quote === opener ? doubled : doubled.replace(/[\\\n\r\t]/g, (char) => JSON.stringify(char).slice(1, -1));
}

/**
 * `text` between such quotes. A dollar tag that it would end early is replaced. DuckDB's pass that turns Unicode spaces
 * into plain ones lets the opening tag's last `$` start the closing tag, so that counts as ending early too.
 */
export function quoteLike(opener: string, text: string): string {
  let tag = opener;
  for (let count = 1; tag.startsWith('$') && `$${text}${tag}`.indexOf(tag) <= text.length; count++) tag = `$q${count}$`;
  return tag + escapeFor(tag, text) + closerOf(tag);
}

interface Quoting {
  /** The marks that are not in a comment, each with the opener of its quotes. */
  readonly marks: readonly (Span & { readonly opener: string })[];
  /** Whether what follows the text is quoted as what precedes it, or has become part of a `--` comment, or neither. */
  readonly ending: 'same' | 'comment' | 'open';
}

/** Finds the quotes around each mark of a text that itself stands after `outer`. A prompt may hold any character. */
export function readQuoting(text: string, marks: readonly Span[], outer: string): Quoting {
  const shift = outer.length + HOLE.length;
  let masked = outer + HOLE;
  for (const { start, end } of marks) masked += text.slice(masked.length - shift, start) + HOLE.repeat(end - start);
  masked += text.slice(masked.length - shift) + HOLE + closerOf(outer);

  const { tokens, comments } = lex(masked);
  const all = [...tokens, ...comments].sort((a, b) => a.startOffset - b.startOffset);
  const live: Quoting['marks'][number][] = [];
  let index = 0;
  for (const mark of marks) {
    while ((all[index + 1]?.startOffset ?? Infinity) <= mark.start + shift) index++;
    const token = all[index];
    if (!token || inComment(token, mark.start + shift)) {
      // In a block comment these characters count, wherever they are.
      if (!token?.image.startsWith('/*') || !/\*\/|\/\*/.test(text.slice(mark.start, mark.end))) continue;
      const others = marks.filter((other) => other !== mark);
      return readQuoting(text, others, outer);
    }
    live.push({ ...mark, opener: openerOf(token) });
  }
  const last = all.at(-1);
  const same = last && last.tokenType !== Unclosed && !last.image.startsWith('--') && openerOf(last) === outer;
  return { marks: live, ending: same ? 'same' : outer === '' && last?.image.startsWith('--') ? 'comment' : 'open' };
}

function inComment({ image, startOffset }: Token, offset: number): boolean {
  if (/^(?:--|\/\*)/.test(image)) return true;
  // Two strings with a line break between them are one token, and a comment may lie between them.
  const lead = image.slice(0, offset - startOffset + 1);
  if (!/^e?'/i.test(image) || !lead.includes('--', lead.lastIndexOf('\n') + 1)) return false;
  const comment = lex(lead).comments.at(-1);
  return comment !== undefined && endOf(comment) === lead.length;
}
