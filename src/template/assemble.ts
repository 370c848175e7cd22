import { type Location, type Span, SqlxError } from '../core/error.js';
import { remembered } from '../core/remembered.js';
import type { Variables } from '../transpile/clauses/variables.js';
import { Sql } from '../transpile/emit.js';
import type { Edit } from '../transpile/plan.js';
import { endOf, isString, lex, type Token } from '../transpile/syntax/lexer.js';
import { splitStatements } from '../transpile/syntax/statements.js';
import type { TokenList } from '../transpile/syntax/token-list.js';
import { bareSpelling } from './bare-value.js';
import { fillString, type Hole } from './fill-string.js';
import { checkSize } from './limits.js';
import type { Leaf, ValueLeaf } from './outline.js';
import { errorAt, locationOf, type Mark, type Placeholder } from './placeholder.js';
import { HOLE, openerOf, quoteLike } from './quoting.js';
import { findSites } from './request-values.js';
import type { PlaceholderValue } from './resolver.js';

export interface Expansion {
  readonly text: string;
  /** Where the user wrote what became this span of `text`. */
  locate(span: Span): Location;
}

export interface Assembly extends Expansion {
  /** Each value, in the order of the leaves. */
  readonly holes: readonly Hole[];
}

const LITERAL = ` $$${HOLE}$$ `;

/**
 * Writes the script out. First comes a skeleton, which has the final tokens but only a hole for each value in a string.
 * The compiler's own lexer and parser then say what each string is for, so no value has a say in how it is escaped.
 */
export function assemble(
  script: Mark['passage'],
  leaves: readonly Leaf[],
  valueFor: (placeholder: Placeholder) => PlaceholderValue,
  variables: Variables,
): Assembly {
  const starts: number[] = [];
  const holes: Hole[] = [];
  let [skeleton, length] = ['', 0];
  for (const leaf of leaves) {
    starts.push(skeleton.length);
    const part = leaf.kind === 'text' ? leaf : holeFor(leaf, valueFor(leaf.placeholder), skeleton.length);
    length += part.text.length;
    if (leaf.kind === 'value') checkSize(length, leaf);
    if ('form' in part) holes.push(part);
    skeleton += 'form' in part ? part.spelling : part.text;
  }

  const locateInSkeleton = ({ start, end }: Span): Location => {
    const index = starts.findLastIndex((at) => at <= start);
    const leaf = leaves[index];
    if (!leaf) return script.locate({ start: 0, end: 0 });
    if (leaf.kind === 'value') return locationOf(leaf);
    const from = Math.min(leaf.span.start + start - (starts[index] ?? 0), leaf.span.end);
    const lastIndex = starts.findLastIndex((at) => at < end);
    const last = leaves[lastIndex];
    const within = last?.kind === 'text' ? last.span.start + end - (starts[lastIndex] ?? 0) : last?.span.end;
    const to = last?.passage === leaf.passage && end > start ? within : undefined;
    return leaf.passage.locate({ start: from, end: to ?? Math.min(from + end - start, leaf.span.end) });
  };

  let edits: Edit[];
  try {
    edits = holes.length > 0 ? fillHoles(skeleton, holes, variables) : [];
  } catch (error) {
    if (!(error instanceof SqlxError) || !error.span) throw error;
    throw error.with({ span: undefined, location: locateInSkeleton(error.span) });
  }
  const sql = Sql.edited(skeleton, { start: 0, end: skeleton.length }, edits);
  if (holes[0]) checkSize(Buffer.byteLength(sql.text), holes[0].placeholder);

  const locate = (span: Span): Location => {
    const start = sql.origin(span.start) ?? 0;
    const marked = sql.text.slice(span.start, span.end);
    const rewritten = edits.find((edit) => edit.span.start === start)?.span;
    if (!rewritten) {
      const last = sql.origin(span.end - 1) ?? start;
      const end = edits.find((edit) => edit.span.start === last)?.span.end ?? last + 1;
      return locateInSkeleton({ start, end: marked === '' ? start : end });
    }
    // Within a string that was written anew, look for the marked text itself.
    const found = marked === '' ? -1 : skeleton.slice(start, rewritten.end).indexOf(marked);
    return locateInSkeleton(found < 0 ? rewritten : { start: start + found, end: start + found + marked.length });
  };
  return { text: sql.text, locate, holes };
}

function holeFor({ placeholder, quoted }: ValueLeaf, value: PlaceholderValue, start: number): Hole {
  const bare = quoted ? undefined : bareSpelling(value.text, placeholder);
  const form = quoted ? 'quoted' : bare === undefined ? 'literal' : 'bare';
  const spelling = bare ?? (quoted ? HOLE : LITERAL);
  return { ...value, placeholder, form, spelling, offset: start + spelling.search(bare ? /\S/ : HOLE) };
}

function fillHoles(skeleton: string, holes: readonly Hole[], variables: Variables): Edit[] {
  const { tokens } = lex(skeleton);
  const held = holesByToken(tokens, holes);
  const quotedIn = (token: Token): Hole[] => held.get(token)?.filter(({ form }) => form !== 'bare') ?? [];
  const lists = splitStatements(skeleton, tokens).lists.filter((list) => list.tokens.some((token) => held.has(token)));
  return lists.flatMap((list) => {
    const sites = findSites(list, (token, site) =>
      isString(token) ? fillString(token, quotedIn(token), variables, site).meaning : '',
    );
    return list.tokens.flatMap((token, index) => {
      const [inside, site] = [quotedIn(token), sites.get(token)];
      const content = inside[0] && fillString(token, inside, variables, isString(token) ? site : undefined).content;
      for (const hole of held.get(token) ?? []) hole.site ??= site;
      if (!inside[0] || content === undefined) return [];
      if (inside[0].form === 'quoted') return { span: list.spanAt(index), text: quoteLike(openerOf(token), content) };
      const edit = literalEdit(skeleton, list, index, content);
      inside[0].spelling = edit.text;
      return edit;
    });
  });
}

function holesByToken(tokens: readonly Token[], holes: readonly Hole[]): Map<Token, Hole[]> {
  const held = new Map<Token, Hole[]>();
  let index = 0;
  for (const hole of holes) {
    while ((tokens[index + 1]?.startOffset ?? Infinity) <= hole.offset) index++;
    const token = tokens[index];
    const fits = hole.form === 'literal' ? token?.image === LITERAL.trim() : token && openerOf(token) !== '';
    if (!token || endOf(token) <= hole.offset || (hole.form !== 'bare' && !fits)) {
      const hint = 'A macro before it starts a string or comment with the text beside it; put a space between.';
      throw errorAt(hole.placeholder, 'This placeholder has no place for its value', hint);
    }
    remembered(held, token, () => []).push(hole);
  }
  return held;
}

/** Beside another string a value takes dollar quotes, since two plain strings may be read as one. */
function literalEdit(skeleton: string, list: TokenList, index: number, content: string): Edit {
  const { start, end } = list.spanAt(index);
  const opener = isString(list.at(index - 1)) || isString(list.at(index + 1)) ? '$$' : "'";
  const gap = /[\w$&\u0080-\uffff]/.test(skeleton.charAt(start - 2)) ? ' ' : '';
  return { span: { start: start - 1, end: end + 1 }, text: gap + quoteLike(opener, content) };
}
