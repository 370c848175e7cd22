import { type Span, SqlxError } from '../core/error.js';
import type { Question, TemplateContext, TemplateScript } from './context.js';
import { Draft } from './draft.js';
import { type Leaf, leavesOf, type OutlineNode } from './outline.js';
import { ESCAPE, errorAt, locationOf, spellingOf } from './placeholder.js';

/** As in an error's location: from 1, in characters. */
export interface CursorPosition {
  readonly line: number;
  readonly column: number;
}

/** An edit to one line of a script. */
interface LineEdit extends CursorPosition {
  readonly placeholder: string;
  readonly text: string;
  /** The placeholders that stay in `text`, because their values are secrets. */
  readonly withheld: readonly string[];
}

/** The other placeholders of the script only need some value. */
const ANY_WORD = (): string => 'x';

/** What has to be answered to expand the placeholder at `position`. */
export function questionsAt(script: TemplateScript, context: TemplateContext, position: CursorPosition): Question[] {
  const draft = new Draft(script, context);
  return draft.questions(leavesOf([partAt(draft, script, position)]));
}

/** Expands one placeholder for an editor, such that the edited script means just what this one does. */
export async function expandAt(
  script: TemplateScript,
  context: TemplateContext,
  position: CursorPosition,
): Promise<LineEdit> {
  const draft = new Draft(script, context);
  const part = partAt(draft, script, position);
  const leaves = leavesOf([part]);
  await draft.answer(leaves);
  const filling = draft.fill(ANY_WORD);

  const withheld = new Set<string>();
  let index = leavesOf(draft.parts.slice(0, draft.parts.indexOf(part))).filter(({ kind }) => kind === 'value').length;
  const write = (leaf: Leaf): string => {
    if (leaf.kind === 'text') return spellingOf(leaf) === ESCAPE ? ESCAPE : leaf.text;
    const spelling = filling.holes[index++]?.spelling ?? '';
    const typed = leaf.placeholder.kind === 'INPUT' || leaf.placeholder.kind === 'DATE';
    if (typed || !filling.isSecret(leaf.placeholder)) return spelling.replace(/@\{(?=[A-Z]+:)|(?<=@)@\{/g, ESCAPE);
    withheld.add(spellingOf(leaf));
    return spellingOf(leaf);
  };
  const text = leaves.map(write).join('');

  if (meaningOf(edited(script, part.span, text), context, draft) !== filling.text) {
    const hint = 'Leave the placeholder, which is filled in when the script runs.';
    throw errorAt(part, 'Written out here, this value would change the text around it', hint);
  }
  const { line, column } = locationOf(part);
  return { line, column, placeholder: spellingOf(part), text, withheld: [...withheld] };
}

/** The placeholder under the cursor, else the next one on its line, else the last one before it. */
function partAt(draft: Draft, script: TemplateScript, { line, column }: CursorPosition): OutlineNode {
  const onLine = draft.parts
    .filter(({ kind }) => kind !== 'text')
    .map((part) => ({ part, at: locationOf(part) }))
    .filter(({ at }) => at.line === line);
  const found = onLine.find(({ at }) => column < at.column + at.length) ?? onLine.at(-1);
  if (found) return found.part;
  throw new SqlxError('USAGE', `Line ${line} of ${script.file} has no placeholder`, {
    hint: 'A placeholder looks like @{INPUT:prompt}. Those in comments are left alone.',
  });
}

/** `span` counts from the start of the script, which may lie within its file. */
function edited(script: TemplateScript, span: Span, text: string): TemplateScript {
  const { start, end } = script.span ?? { start: 0, end: script.text.length };
  return {
    ...script,
    text: script.text.slice(0, start + span.start) + text + script.text.slice(start + span.end),
    span: { start, end: end + text.length - (span.end - span.start) },
  };
}

function meaningOf(script: TemplateScript, context: TemplateContext, { answers }: Draft): string | undefined {
  try {
    return new Draft(script, context, answers).fill(ANY_WORD).text;
  } catch (error) {
    if (error instanceof SqlxError) return undefined;
    throw error;
  }
}
