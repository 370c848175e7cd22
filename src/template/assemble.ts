import { type Location, type Span, SqlxError } from '../core/error.js';
import { isInRequestData } from '../transpile/clauses/placement.js';
import { SECRET_LENGTH, type Variables } from '../transpile/clauses/variables.js';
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
import { escapeFor, HOLE, openerOf, quoteLike } from './quoting.js';
import { holdsSecret, type Site, visitRequests } from './request-values.js';
import type { PlaceholderValue } from './resolver.js';

export interface Expansion {
  readonly text: string;
  /** Where the user wrote what became this span of `text`. */
  locate(span: Span): Location;
}

export interface Assembly extends Expansion {
  /** How each value was written, in the order of the leaves. */
  readonly spellings: readonly string[];
  /** Values that are secrets by where they landed. */
  readonly secrets: ReadonlySet<string>;
}

interface FilledHole extends Hole, PlaceholderValue {
  /** `literal` is a string made for a value outside quotes; `bare` is a number, name or date, already in place. */
  readonly form: 'quoted' | 'literal' | 'bare';
  spelling: string;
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
  let length = 0;
  for (const leaf of leaves) {
    length += (leaf.kind === 'text' ? leaf : valueFor(leaf.placeholder)).text.length;
    if (leaf.kind === 'value') checkSize(length, leaf);
  }

  const starts: number[] = [];
  const slots: FilledHole[] = [];
  let skeleton = '';
  for (const leaf of leaves) {
    starts.push(skeleton.length);
    if (leaf.kind === 'value') slots.push(filledHole(leaf, valueFor(leaf.placeholder), skeleton.length));
    skeleton += leaf.kind === 'text' ? leaf.text : slots.at(-1)?.spelling;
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

  const secrets = new Set<string>();
  let edits: Edit[];
  try {
    edits = slots.length > 0 ? fillSlots(skeleton, slots, variables, secrets) : [];
  } catch (error) {
    if (!(error instanceof SqlxError) || !error.span) throw error;
    throw error.with({ span: undefined, location: locateInSkeleton(error.span) });
  }
  const sql = Sql.edited(skeleton, { start: 0, end: skeleton.length }, edits);
  if (slots[0]) checkSize(Buffer.byteLength(sql.text), slots[0].placeholder);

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
  return { text: sql.text, locate, spellings: slots.map(({ spelling }) => spelling), secrets };
}

function filledHole({ placeholder, quoted }: ValueLeaf, value: PlaceholderValue, start: number): FilledHole {
  const bare = quoted ? undefined : bareSpelling(value.text, placeholder);
  const form = quoted ? 'quoted' : bare === undefined ? 'literal' : 'bare';
  const spelling = bare ?? (quoted ? HOLE : LITERAL);
  return {
    text: value.text,
    fromEnvironment: value.fromEnvironment,
    placeholder,
    form,
    spelling,
    offset: start + spelling.search(bare ? /\S/ : HOLE),
  };
}

function fillSlots(skeleton: string, slots: readonly FilledHole[], variables: Variables, secrets: Set<string>): Edit[] {
  const edits = new Map<Token, Edit>();
  const noteSecrets = ({ text, fromEnvironment, placeholder }: FilledHole, site: Site): void => {
    if (placeholder.kind !== 'DATE' && holdsSecret(site, text)) secrets.add(text);
    if (fromEnvironment.length === 0 || !isInRequestData(site)) return;
    for (const part of fromEnvironment) if (part.length >= SECRET_LENGTH) secrets.add(part);
  };

  const { tokens } = lex(skeleton);
  const { lists } = splitStatements(skeleton, tokens);
  const held = slotsByToken(tokens, slots);
  for (const list of lists.filter((candidate) => candidate.tokens.some((token) => held.has(token)))) {
    const visit = (index: number, site?: Site): string => {
      const token = list.at(index);
      const inside = (token && held.get(token)) ?? [];
      const opener = token ? openerOf(token) : '';
      const holes = inside.filter(({ form }) => form !== 'bare');
      if (site) for (const slot of inside) if (!isString(token)) noteSecrets(slot, site);
      if (!token || (holes.length === 0 && !(site && isString(token)))) return '';
      const filled = fillString(token, holes, variables, isString(token) ? site : undefined);
      for (const share of filled.shares) {
        share.hole.spelling = escapeFor(opener, share.text);
        if (share.site) noteSecrets(share.hole, share.site);
      }
      if (holes[0]?.form === 'literal') {
        const edit = literalEdit(skeleton, list, index, filled.content);
        holes[0].spelling = edit.text;
        edits.set(token, edit);
      } else if (holes[0]) edits.set(token, { span: list.spanAt(index), text: quoteLike(opener, filled.content) });
      return isString(token) ? filled.meaning : '';
    };
    for (let index = 0; index < list.length; index++) visit(index);
    visitRequests(list, visit);
  }
  return [...edits.values()];
}

function slotsByToken(tokens: readonly Token[], slots: readonly FilledHole[]): Map<Token, FilledHole[]> {
  const held = new Map<Token, FilledHole[]>();
  let index = 0;
  for (const slot of slots) {
    while ((tokens[index + 1]?.startOffset ?? Infinity) <= slot.offset) index++;
    const token = tokens[index];
    const fits = slot.form === 'literal' ? token?.image === LITERAL.trim() : token && openerOf(token) !== '';
    if (!token || endOf(token) <= slot.offset || (slot.form !== 'bare' && !fits)) {
      const hint =
        'A macro before it starts a string or comment together with the text beside it; put a space between.';
      throw errorAt(slot.placeholder, 'This placeholder has no place for its value', hint);
    }
    if (!held.get(token)?.push(slot)) held.set(token, [slot]);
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
