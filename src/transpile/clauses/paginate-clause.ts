import type { Pagination, ValueOrigin } from '../../core/clauses/pagination.js';
import type { ClauseSyntax } from './clause-parser.js';
import { BOOLEAN, integer, type Options, type OptionTable, PATH, readChoice, readOptions, TEXT } from './options.js';
import { BODY_PATH, HEADER, onlyOne, places, readUrl, TARGET_OPTIONS, withTarget } from './target-options.js';
import type { ValueReader } from './values.js';

const LIMITS = { has_more: PATH, max_pages: integer(1) };
const ORIGIN = { from: BODY_PATH, from_header: HEADER };
const NUMBERED = { ...TARGET_OPTIONS, url: readUrl, start: integer(0), total: PATH, total_header: HEADER };

export const PAGINATE_OPTIONS = {
  auto: { param: TEXT, ...LIMITS },
  off: {},
  link: LIMITS,
  next_url: { ...ORIGIN, ...LIMITS },
  cursor: { ...ORIGIN, ...TARGET_OPTIONS, url: readUrl, encoded: BOOLEAN, ...LIMITS },
  page: { ...NUMBERED, total_pages: PATH, total_pages_header: HEADER, ...LIMITS },
  offset: { ...NUMBERED, ...LIMITS },
} satisfies Record<Pagination['kind'], OptionTable>;

type AnyOptions = Options<typeof PAGINATE_OPTIONS.cursor & typeof PAGINATE_OPTIONS.page>;

export function readPagination(clause: ClauseSyntax, hasBody: boolean, values: ValueReader): Pagination {
  const kind = readChoice(clause, Object.keys(PAGINATE_OPTIONS) as Pagination['kind'][], values);
  const label = `PAGINATE ${kind.toUpperCase()}`;
  const { from, fromHeader, ...options }: AnyOptions = readOptions(clause.pairs, label, PAGINATE_OPTIONS[kind], values);
  // A cursor's own URL may take a body that the first request lacks.
  const sender = { label, span: clause.span, hasBody: hasBody || (kind === 'cursor' && options.url !== undefined) };
  const origin = (): ValueOrigin => onlyOne(places(from, fromHeader), "from = 'path' or from_header = 'name'", sender);
  if (kind === 'next_url') {
    const place = origin();
    return { kind, ...options, from: place.kind === 'body' ? place.path : place };
  }
  if (kind === 'cursor') return { kind, from: origin(), ...withTarget(options, sender) };
  return kind === 'page' || kind === 'offset' ? { kind, ...withTarget(options, sender) } : { kind, ...options };
}
