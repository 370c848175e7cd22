import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { place } from '../transpile/clauses/placement.js';
import { fillVariables, VARIABLE_HINT, type Variables } from '../transpile/clauses/variables.js';
import { type Token, textOf, Word } from '../transpile/syntax/lexer.js';
import { errorAt, type Placeholder } from './placeholder.js';
import { closerOf, escapeFor, HOLE, openerOf } from './quoting.js';
import type { Site } from './request-values.js';
import type { PlaceholderValue } from './resolver.js';

/** A value and its place in the script's skeleton. Filling it sets `spelling` and `site`. */
export interface Hole extends PlaceholderValue {
  readonly placeholder: Placeholder;
  readonly offset: number;
  /** `literal` is a string made for a value outside quotes; `bare` is a number, name or date, already in place. */
  readonly form: 'quoted' | 'literal' | 'bare';
  /** How the value is written. */
  spelling: string;
  site?: Site;
}

const PIECE = /\$\$\{|\$\{(?:[A-Za-z_]\w*(?::[^}]*)?\})?|[^$\0]+|[$\0]/g;

/**
 * Puts values into a string or quoted name. With a `site`, it is a string of a Web CTE, where `${` starts a variable:
 * `content` then leaves those for the compiler, and `meaning` is what it comes to in the end.
 */
export function fillString(
  token: Token,
  holes: readonly Hole[],
  variables: Variables,
  site?: Site,
): { content: string; meaning: string } {
  const waiting = [...holes];
  const take = (spell: (hole: Hole) => string, at?: Site, share = (text: string): string => text): string => {
    const hole = waiting.shift();
    if (!hole) return HOLE;
    const text = spell(hole);
    if (text.includes('\0')) throw errorAt(hole.placeholder, 'This value holds a NUL character, which SQL cannot');
    Object.assign(hole, { site: at, spelling: escapeFor(openerOf(token), share(text)) });
    return text;
  };
  const decoded = decode(token, holes);
  if (!site) return { content: decoded.replaceAll(HOLE, () => take(placed)), meaning: '' };

  let [content, literal, meaning] = ['', '', ''];
  for (const { 0: piece, index } of decoded.matchAll(PIECE)) {
    const here = { ...site, before: site.before + meaning, after: decoded.slice(index + piece.length) + site.after };
    if (piece === '${' && holes[0])
      throw errorAt(holes[0].placeholder, 'A ${ in this string does not start a variable', VARIABLE_HINT);
    if (piece.startsWith('${')) {
      const image = piece.replaceAll(HOLE, () => take(asFallback, here));
      content += protect(literal, true) + image;
      literal = '';
      // A variable that is not set is the compiler's to report.
      meaning += ifPossible(() => fillVariables({ ...token, tokenType: Word, image }, variables, here)) ?? image;
    } else {
      const text = piece === HOLE ? take((hole) => placed(hole, here), here, protect) : piece.replace(/^\$(?=\$)/, '');
      literal += text;
      meaning += text;
    }
  }
  return { content: content + protect(literal), meaning };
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

/** A J form is a JSON string inside a JSON string. In a JSON body, `place` adds the outer escapes that are due. */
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
