import type { Span } from '../core/error.js';
import { remembered } from '../core/remembered.js';
import type { Library } from './library.js';
import { checkSize, type ExpansionChain, enter } from './limits.js';
import { ESCAPE, errorAt, findMarks, type Mark, type Placeholder, readPlaceholder, spellingOf } from './placeholder.js';
import { readQuoting } from './quoting.js';
import type { Passage } from './template-file.js';

/** Text that is copied, or a place for a value. */
export type Leaf = Mark &
  (
    | { readonly kind: 'text'; readonly text: string }
    | { readonly kind: 'value'; readonly placeholder: Placeholder; readonly quoted: boolean }
  );
export type ValueLeaf = Extract<Leaf, { kind: 'value' }>;
export type OutlineNode = Leaf | (Mark & { readonly kind: 'macro'; readonly parts: readonly OutlineNode[] });

interface Outline {
  readonly parts: readonly OutlineNode[];
  /** A value counts as its placeholder, and an empty macro as one, so this also bounds the work of writing it out. */
  readonly bytes: number;
}

/**
 * A script with its macros expanded and its values still to come. A macro's outline is shared between its uses, so a
 * runaway expansion is refused by its size before any of it is built.
 */
export function outline(script: Passage, library: Library, maxDepth: number): readonly OutlineNode[] {
  const known = new Map<Passage, Map<string, Outline>>();

  function ofMacro(user: Placeholder, opener: string, chain: ExpansionChain): Outline {
    const macro = library.macro(user.name, user);
    const longer = enter(chain, { name: macro.name, passage: macro }, user, maxDepth);
    const outlines = remembered(known, macro, () => new Map());
    return remembered(outlines, `${opener} at depth ${chain.length}`, () => ofPassage(macro, opener, longer, user));
  }

  function ofPassage(passage: Passage, outer: string, chain: ExpansionChain, user?: Placeholder): Outline {
    const { text } = passage;
    const { marks, ending } = readQuoting(text, findMarks(text), outer);
    if (user && ending === 'open') {
      const hint = "A macro is SQL, and goes in as it is written: a quote inside a string is written ''.";
      throw errorAt(user, `The macro ${user.name} has a quote or comment that is never closed`, hint);
    }
    const parts: OutlineNode[] = [];
    let [bytes, done] = [0, 0];
    const write = (span: Span, written = text.slice(span.start, span.end)): Leaf[] => {
      bytes += Buffer.byteLength(written);
      return written === '' ? [] : [{ kind: 'text', text: written, passage, span }];
    };
    for (const { opener, ...span } of marks) {
      parts.push(...write({ start: done, end: span.start }));
      done = span.end;
      if (spellingOf({ passage, span }) === ESCAPE) {
        parts.push(...write(span, '@{'));
        continue;
      }
      const placeholder = readPlaceholder(passage, span);
      if (placeholder.kind === 'MACRO') {
        const inner = ofMacro(placeholder, opener, chain);
        // The macro's first or last character must not start a comment together with its neighbour.
        const gap = (risk: RegExp, at: number): OutlineNode[] =>
          write(span, !opener && risk.test(text[at] ?? '') ? ' ' : '');
        const padded = gap(/[-/]/, span.start - 1).concat(inner.parts, gap(/[-*]/, span.end));
        parts.push({ kind: 'macro', parts: padded, passage, span });
        bytes += inner.bytes || 1;
      } else {
        parts.push({ kind: 'value', placeholder, quoted: opener !== '', passage, span });
        bytes += span.end - span.start;
      }
      checkSize(bytes, placeholder);
    }
    parts.push(...write({ start: done, end: text.length }));
    // A macro's last comment would swallow the rest of the line that uses it.
    if (user && ending === 'comment') parts.push(...write({ start: text.length, end: text.length }, '\n'));
    return { parts, bytes };
  }

  return ofPassage(script, '', []).parts;
}

export function leavesOf(parts: readonly OutlineNode[], leaves: Leaf[] = []): Leaf[] {
  for (const part of parts) {
    if (part.kind === 'macro') leavesOf(part.parts, leaves);
    else leaves.push(part);
  }
  return leaves;
}
