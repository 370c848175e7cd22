import { type Location, type Span, SqlxError } from '../core/error.js';
import { suggest } from '../core/suggestion.js';
import type { Passage } from './template-file.js';

/** Each kind, with an example for errors. */
const KINDS = {
  VAR: '@{VAR:name}',
  ENV: '@{ENV:name}',
  INPUT: '@{INPUT:prompt} or @{INPUT:prompt:default}',
  PICKER: '@{PICKER:macro:prompt}',
  DATE: '@{DATE:prompt} or @{DATE:prompt:default}',
  MACRO: '@{MACRO:name}',
} as const;
const JSON_KINDS = ['JVAR', 'JINPUT', 'JPICKER'];

export const ESCAPE = '@@{';

export interface Placeholder {
  readonly kind: keyof typeof KINDS;
  /** A J form. */
  readonly json: boolean;
  /** A variable's or macro's name, or the prompt. */
  readonly name: string;
  /** The macro that holds a picker's choices. */
  readonly list?: string;
  readonly default?: string;
  readonly passage: Passage;
  readonly span: Span;
}

/** Every `@@{` and placeholder of a text, comments included. Of one that its line does not close, only the opening. */
export function findMarks(text: string): Span[] {
  const opening = /@@\{|@\{[A-Z]+:/g;
  const marks: Span[] = [];
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    if (match[0] !== ESCAPE) opening.lastIndex = closeOf(text, opening.lastIndex) ?? opening.lastIndex;
    marks.push({ start: match.index, end: opening.lastIndex });
  }
  return marks;
}

/** Braces pair up, so that a default may be JSON. */
function closeOf(text: string, from: number): number | undefined {
  const stop = /@\{[A-Z]+:|[{}\n\r]/g;
  stop.lastIndex = from;
  for (let depth = 1; depth > 0; ) {
    const found = stop.exec(text)?.[0];
    if (found !== '{' && found !== '}') return undefined;
    depth += found === '{' ? 1 : -1;
  }
  return stop.lastIndex;
}

export function readPlaceholder(passage: Passage, span: Span): Placeholder {
  const spelling = spellingOf({ passage, span });
  const word = spelling.slice(2, spelling.indexOf(':'));
  const json = JSON_KINDS.includes(word);
  const kind = json ? word.slice(1) : word;
  const wrong = (message: string, hint: string): SqlxError => errorAt({ passage, span }, message, hint);
  if (!isKind(kind)) {
    const hint = suggest(word, [...Object.keys(KINDS), ...JSON_KINDS], 'The placeholders are');
    throw wrong(`Unknown placeholder ${word}`, `${hint} A literal @{ is written @@{.`);
  }
  const fields = spelling.slice(word.length + 3, -1).split(':');
  const list = kind === 'PICKER' ? fields.shift()?.trim() : undefined;
  const asks = kind === 'INPUT' || kind === 'DATE';
  const name = ((asks ? fields.shift() : fields.join(':')) ?? '').trim() || list;
  const isVariable = kind === 'VAR' || kind === 'ENV';
  // A name with a quote in it has run past its string, to some other brace.
  if (!spelling.endsWith('}') || ((isVariable || kind === 'MACRO') && /['"]/.test(name ?? ''))) {
    const hint = 'End it with } on the same line; placeholders do not nest. A literal @{ is written @@{.';
    throw wrong(`This @{${word}: is never closed`, hint);
  }
  if (!name || list === '' || (isVariable && name.includes(':'))) {
    throw wrong(`${spelling} is not a valid placeholder`, `It is written ${KINDS[kind].replaceAll(kind, word)}.`);
  }
  return { kind, json, name, list, default: asks && fields.length > 0 ? fields.join(':') : undefined, passage, span };
}

function isKind(word: string): word is Placeholder['kind'] {
  return Object.hasOwn(KINDS, word);
}

export type Mark = Pick<Placeholder, 'passage' | 'span'>;

export function spellingOf({ passage, span }: Mark): string {
  return passage.text.slice(span.start, span.end);
}

export function locationOf({ passage, span }: Mark): Location {
  return passage.locate(span);
}

export function errorAt(mark: Mark, message: string, hint?: string): SqlxError {
  return new SqlxError('TEMPLATE', message, { location: locationOf(mark), hint });
}
