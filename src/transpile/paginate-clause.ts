import { SqlxError } from '../core/error.js';
import type { Pagination, Targeted, ValueOrigin } from '../core/pagination.js';
import type { ClauseSyntax } from './clause-parser.js';
import { HEADER_NAME, Options, readChoice } from './options.js';
import type { ValueReader } from './values.js';

const TARGET_OPTIONS = ['param', 'body', 'header', 'template', 'url'] as const;

/** Each kind's own options, beside `has_more` and `max_pages`. */
export const PAGINATE_OPTIONS = {
  auto: [],
  link: [],
  next_url: ['from', 'from_header'],
  cursor: ['from', 'from_header', ...TARGET_OPTIONS, 'encoded'],
  page: [...TARGET_OPTIONS, 'start', 'total', 'total_header', 'total_pages', 'total_pages_header'],
  offset: [...TARGET_OPTIONS, 'start', 'total', 'total_header'],
} as const satisfies Record<Pagination['kind'], readonly string[]>;

export function readPagination(clause: ClauseSyntax, hasBody: boolean, values: ValueReader): Pagination {
  const kind = readChoice(clause, Object.keys(PAGINATE_OPTIONS) as Pagination['kind'][], values);
  const label = `PAGINATE ${kind.toUpperCase()}`;
  const options = new Options(clause, label, [...PAGINATE_OPTIONS[kind], 'has_more', 'max_pages'], values);
  const common = { hasMore: options.path('has_more'), maxPages: options.integer('max_pages', 1) };

  const one = <T>(candidates: (T | undefined)[], wanted: string): T => {
    const [chosen, other] = candidates.filter((candidate) => candidate !== undefined);
    if (chosen !== undefined && other === undefined) return chosen;
    throw new SqlxError('SQL', `${label} needs ${chosen ? 'just one of ' : ''}${wanted}`, { span: clause.span });
  };
  const header = (option: 'header' | `${'from' | 'total' | 'total_pages'}_header`): string | undefined =>
    options.read(option, "a header's name", (name) => (HEADER_NAME.test(name) ? name : undefined));
  const places = (inBody: 'body' | 'from', inHeader: 'header' | 'from_header'): (ValueOrigin | undefined)[] => {
    const [path, name] = [options.path(inBody), header(inHeader)];
    return [path && { kind: 'body', path }, name === undefined ? undefined : { kind: 'header', name }];
  };
  const origin = (): ValueOrigin => one(places('from', 'from_header'), "from = 'path' or from_header = 'name'");
  const targeted = (): Targeted => {
    const name = options.text('param');
    const target = one<Targeted['target']>(
      [name === undefined ? undefined : { kind: 'param', name }, ...places('body', 'header')],
      "param = 'name', body = 'path' or header = 'name'",
    );
    if (target.kind === 'body' && !hasBody && !(kind === 'cursor' && options.text('url')))
      throw new SqlxError('SQL', `${label} writes into the body, but this source has no BODY`, { span: clause.span });
    const template = options.read('template', 'text with {} for the value', (text) =>
      text.includes('{}') ? text : undefined,
    );
    return { target, template, url: options.text('url') };
  };
  const numbered = () => ({
    ...targeted(),
    start: options.integer('start', 0),
    total: options.path('total'),
    totalHeader: header('total_header'),
  });

  switch (kind) {
    case 'auto':
    case 'link':
      return { kind, ...common };
    case 'next_url': {
      const from = origin();
      return { kind, from: from.kind === 'body' ? from.path : from, ...common };
    }
    case 'cursor':
      return { kind, from: origin(), ...targeted(), encoded: options.boolean('encoded'), ...common };
    case 'page': {
      const [totalPages, totalPagesHeader] = [options.path('total_pages'), header('total_pages_header')];
      return { kind, ...numbered(), totalPages, totalPagesHeader, ...common };
    }
    case 'offset':
      return { kind, ...numbered(), ...common };
  }
}
