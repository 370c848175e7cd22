import { SqlxError } from '../core/error.js';
import type { PageTarget, Pagination } from '../core/pagination.js';
import type { ClauseSyntax } from './clause-parser.js';
import { Options, readChoice } from './options.js';
import type { ValueReader } from './values.js';

/** Each kind's own options, beside `has_more` and `max_pages`. */
export const PAGINATE_OPTIONS = {
  auto: [],
  link: [],
  next_url: ['from'],
  cursor: ['from', 'from_header', 'param', 'body'],
  page: ['param', 'body', 'start', 'total_pages'],
  offset: ['param', 'body', 'total'],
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
  const place = <K extends string>(option: 'param' | 'from_header', named: K, pathOption: 'body' | 'from') => {
    const [name, path] = [options.text(option), options.path(pathOption)];
    return one<{ kind: K; name: string } | Extract<PageTarget, { kind: 'body' }>>(
      [name === undefined ? undefined : { kind: named, name }, path && { kind: 'body', path }],
      `${option} = 'name' or ${pathOption} = 'path'`,
    );
  };
  const target = (): PageTarget => {
    const chosen = place('param', 'param', 'body');
    if (chosen.kind === 'param' || hasBody) return chosen;
    throw new SqlxError('SQL', `${label} writes into the body, but this source has no BODY`, { span: clause.span });
  };

  switch (kind) {
    case 'auto':
    case 'link':
      return { kind, ...common };
    case 'next_url':
      return { kind, from: one([options.path('from')], "from = 'path'"), ...common };
    case 'cursor':
      return { kind, from: place('from_header', 'header', 'from'), target: target(), ...common };
    case 'page':
      return {
        kind,
        target: target(),
        start: options.integer('start', 0),
        totalPages: options.path('total_pages'),
        ...common,
      };
    case 'offset':
      return { kind, target: target(), total: options.path('total'), ...common };
  }
}
