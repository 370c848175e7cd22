import { SqlxError } from '../core/error.js';
import { place } from '../transpile/clauses/placement.js';
import { fillVariables, type Variables } from '../transpile/clauses/variables.js';
import { type Token, textOf, Word } from '../transpile/syntax/lexer.js';
import { errorAt, type Placeholder } from './placeholder.js';
import { closerOf, HOLE, openerOf } from './quoting.js';
import type { Site } from './request-values.js';

/** A value whose place in the script is held by a `HOLE`. */
export interface Hole {
  readonly offset: number;
  readonly placeholder: Placeholder;
  readonly text: string;
}

interface FilledString<H> {
  /** What the string holds, with `${NAME}` still to be filled in by the compiler. */
  readonly content: string;
  /** What it comes to in the end. */
  readonly meaning: string;
  /** Each value's share of `content`, and where in a request it landed. */
  readonly shares: readonly { readonly hole: H; readonly text: string; readonly site?: Site }[];
}

const PIECE = /\$\$\{|\$\{(?:[A-Za-z_]\w*(?::[^}]*)?\})?|[^$\0]+|[$\0]/g;

/**
 * Puts values into a string or quoted name. With a `site`, it is a string of a Web CTE, where `${` starts a
 * variable.
 */
export function fillString<H extends Hole>(
  token: Token,
  holes: readonly H[],
  variables: Variables,
  site?: Site,
): FilledString<H> {
  const shares: FilledString<H>['shares'][number][] = [];
  const take = (spell: (hole: H) => string, at?: Site, share = (text: string): string => text): string => {
    const hole = holes[shares.length];
    if (!hole) return HOLE;
    const text = spell(hole);
    if (text.includes('\0')) throw errorAt(hole.placeholder, 'This value holds a NUL character, which SQL cannot');
    shares.push({ hole, text: share(text), site: at });
    return text;
  };
  const decoded = decode(token, holes);
  if (!site) {
    const content = decoded.replaceAll(HOLE, () => take((hole) => placed(hole)));
    return { content, meaning: content, shares };
  }

  let [content, literal, meaning] = ['', '', ''];
  for (const { 0: piece, index } of decoded.matchAll(PIECE)) {
    const here = { ...site, before: site.before + meaning, after: decoded.slice(index + piece.length) + site.after };
    if (piece.startsWith('${')) {
      if (piece === '${' && holes[0]) {
        const hint = 'Write ${NAME} or ${NAME:-default}, or $${ for a literal ${.';
        throw errorAt(holes[0].placeholder, 'A ${ in this string does not start a variable', hint);
      }
      const variable = piece.replaceAll(HOLE, () => take(asFallback, here));
      content += protect(literal, true) + variable;
      literal = '';
      meaning += meaningOf(variable, variables, here);
    } else {
      const text = piece === HOLE ? take((hole) => placed(hole, here), here, protect) : piece.replace(/^\$(?=\$)/, '');
      literal += text;
      meaning += text;
    }
  }
  return { content: content + protect(literal), meaning, shares };
}

/** The token's text with a `HOLE` for each value. Each side of a hole is read alone, so no escape reaches across it. */
function decode(token: Token, holes: readonly Hole[]): string {
  const opener = openerOf(token);
  const closer = closerOf(opener);
  const cuts = holes.map(({ offset }) => offset - token.startOffset);
  const fragments = [opener.length - 1, ...cuts].map((cut, index) =>
    textOf({ ...token, image: opener + token.image.slice(cut + 1, cuts[index] ?? -closer.length) + closer }),
  );
  if (holes[0] && fragments.some((fragment) => fragment.includes(HOLE))) {
    throw errorAt(holes[0].placeholder, 'This string holds a NUL character, which SQL cannot');
  }
  return fragments.join(HOLE);
}

/**
 * A J form is a JSON string inside a JSON string. In a JSON body, `place` adds the outer escapes where they are
 * due.
 */
function placed({ text, placeholder }: Hole, site?: Site): string {
  const quoted = JSON.stringify(text);
  const inJson = site?.destination === 'body' && /^\s*[[{]/.test(site.before);
  const value = !placeholder.json ? text : inJson ? quoted : JSON.stringify(quoted).slice(1, -1);
  try {
    return site ? place(value, site) : value;
  } catch (error) {
    throw error instanceof SqlxError ? errorAt(placeholder, error.message, error.hint) : error;
  }
}

/** In `${NAME:-here}` the compiler does the placing. */
function asFallback(hole: Hole): string {
  if (!/^-|\}/.test(hole.text)) return placed(hole);
  const hint = 'Put the placeholder outside the ${…}.';
  throw errorAt(hole.placeholder, 'The default of a ${…} cannot take a value that holds } or starts with -', hint);
}

/**
 * Spells `text` so that the compiler finds no variable in it. A `$` just before a variable would turn that into a
 * literal, and has no escape of its own, so it goes in as the default of a variable that nobody sets.
 */
function protect(text: string, beforeVariable = false): string {
  const escaped = text.replaceAll('${', () => '$${');
  return beforeVariable ? escaped.replace(/(?<!\$)\$+$/, (dollars) => `\${_sqlx_dollar:-${dollars}}`) : escaped;
}

/** A variable that is not set is the compiler's to report. */
function meaningOf(variable: string, variables: Variables, site: Site): string {
  try {
    const token = { image: variable, startOffset: 0, tokenType: Word, tokenTypeIdx: 0 };
    return fillVariables(token, variables, site);
  } catch (error) {
    if (error instanceof SqlxError) return variable;
    throw error;
  }
}
