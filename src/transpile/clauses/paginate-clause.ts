import type { Pagination, Targeted, ValueOrigin } from '../../core/clauses/pagination.js';
import type { Span } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { wrong } from '../syntax/errors.js';
import type { ClauseSyntax } from './clause-parser.js';
import { HEADER_NAME, Options, readChoice, readPath } from './options.js';
import type { ValueReader } from './values.js';

export const TARGET_OPTIONS = ['param', 'field', 'body', 'header', 'template'] as const;

/** Each kind's own options, beside `has_more` and `max_pages`. */
export const PAGINATE_OPTIONS = {
  auto: ['param'],
  off: [],
  link: [],
  next_url: ['from', 'from_header'],
  cursor: ['from', 'from_header', ...TARGET_OPTIONS, 'url', 'encoded'],
  page: [...TARGET_OPTIONS, 'url', 'start', 'total', 'total_header', 'total_pages', 'total_pages_header'],
  offset: [...TARGET_OPTIONS, 'url', 'start', 'total', 'total_header'],
} as const satisfies Record<Pagination['kind'], readonly string[]>;

export function readPagination(clause: ClauseSyntax, hasBody: boolean, values: ValueReader): Pagination {
  const kind = readChoice(clause, Object.keys(PAGINATE_OPTIONS) as Pagination['kind'][], values);
  const label = `PAGINATE ${kind.toUpperCase()}`;
  if (kind === 'off' && clause.pairs?.length) throw wrong(`${label} has no options`, clause.span);
  const options = new Options(clause, label, [...PAGINATE_OPTIONS[kind], 'has_more', 'max_pages'], values);
  const common = { hasMore: options.path('has_more'), maxPages: options.integer('max_pages', 1) };

  const origin = (): ValueOrigin =>
    one(readPlaces(options, 'from', 'from_header'), "from = 'path' or from_header = 'name'", label, clause.span);
  const targeted = (): Targeted => {
    const url = options.url('url');
    return { ...readTarget(options, label, clause.span, hasBody || (kind === 'cursor' && url !== undefined)), url };
  };
  const numbered = () => ({
    ...targeted(),
    start: options.integer('start', 0),
    total: options.path('total'),
    totalHeader: readHeader(options, 'total_header'),
  });

  switch (kind) {
    case 'auto':
      return { kind, param: options.text('param'), ...common };
    case 'off':
    case 'link':
      return { kind, ...common };
    case 'next_url': {
      const from = origin();
      return { kind, from: from.kind === 'body' ? from.path : from, ...common };
    }
    case 'cursor':
      return { kind, from: origin(), ...targeted(), encoded: options.boolean('encoded'), ...common };
    case 'page': {
      const [totalPages, totalPagesHeader] = [options.path('total_pages'), readHeader(options, 'total_pages_header')];
      return { kind, ...numbered(), totalPages, totalPagesHeader, ...common };
    }
    case 'offset':
      return { kind, ...numbered(), ...common };
  }
}

/** Where a value is sent. INCREMENTAL has the same options for it. */
export function readTarget<Name extends string>(
  options: Options<Name | (typeof TARGET_OPTIONS)[number]>,
  label: string,
  span: Span,
  hasBody: boolean,
): Omit<Targeted, 'url'> {
  const [name, path] = [options.text('param'), options.path('field')];
  if (path && name === undefined) throw wrong(`${label} has a field, but no param that holds it`, span);
  const target = one<Targeted['target']>(
    [
      name === undefined ? undefined : { kind: 'param', name, ...(path && { path }) },
      ...readPlaces(options, 'body', 'header'),
    ],
    "param = 'name', body = 'path' or header = 'name'",
    label,
    span,
  );
  if (target.kind === 'body' && !hasBody)
    throw wrong(`${label} writes into the body, but this source has no BODY`, span);
  const template = options.read('template', 'text with {} for the value', (text) =>
    text.includes('{}') ? text : undefined,
  );
  return { target, template };
}

function readPlaces<Name extends string>(
  options: Options<Name>,
  inBody: Name,
  inHeader: Name,
): (ValueOrigin | undefined)[] {
  const [path, name] = [options.read(inBody, 'a path', readBodyPath), readHeader(options, inHeader)];
  return [path && { kind: 'body', path }, name === undefined ? undefined : { kind: 'header', name }];
}

/** A form's field may have a name such as `filter[skip]`, which is no path. */
function readBodyPath(text: string, span: Span): JsonPath {
  return /^[\w-]+(?:\[[a-z_]\w*\])+$/i.test(text) ? [{ kind: 'key', key: text }] : readPath(text, span);
}

function readHeader<Name extends string>(options: Options<Name>, option: Name): string | undefined {
  return options.read(option, "a header's name", (name) => (HEADER_NAME.test(name) ? name : undefined));
}

function one<T>(candidates: (T | undefined)[], wanted: string, label: string, span: Span): T {
  const [chosen, other] = candidates.filter((candidate) => candidate !== undefined);
  if (chosen !== undefined && other === undefined) return chosen;
  throw wrong(`${label} needs ${chosen ? 'just one of ' : ''}${wanted}`, span);
}
