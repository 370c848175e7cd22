// Guesses which parameters filter which columns. A name proves nothing, so `sqlx check` tries each guess.
import type { Operation, Parameter } from './operations.js';
import { isCredential } from './parameters.js';
import type { Column } from './schemas.js';
import { isPlain, lettersOf, snakeCase } from './text.js';

export interface Filter {
  readonly column: string;
  readonly operator: '=' | '>=' | '<=';
  /** The options of SEND. */
  readonly send: Readonly<Record<string, string>>;
  /** Whether it is written as a clause, and not as a comment. */
  readonly isActive: boolean;
}

const BOUNDS = [
  ['>=', /(?:^|_)(?:after|since|from|start|min|minimum|gte?|ge)(?=_|$)/],
  ['<=', /(?:^|_)(?:before|until|to|end|max|maximum|lte?|le)(?=_|$)/],
] as const;
const TIME_FORMATS: Readonly<Record<string, string>> = { DATE: '%Y-%m-%d', TIMESTAMPTZ: '%Y-%m-%dT%H:%M:%SZ' };

export function candidateFilters({ parameters, records }: Operation): Filter[] {
  if (records.kind !== 'list') return [];
  const columns = records.columns.filter(({ type }) => !/JSON|\]/.test(type));
  const filters = parameters
    .filter(
      (each) => each.place === 'query' && !each.isRequired && !each.role && isPlain(each.name) && !isCredential(each),
    )
    .flatMap((parameter) => guess(parameter, columns) ?? []);
  // A column has one filter for each operator.
  return filters.filter(
    (filter, index) =>
      filters.findIndex(({ column, operator }) => column === filter.column && operator === filter.operator) === index,
  );
}

function guess(parameter: Parameter, columns: readonly Column[]): Filter | undefined {
  const name = snakeCase(parameter.name).replace(/^filter_(?:by_)?|_eq$/g, '');
  const filter = (column: Column, operator: Filter['operator']): Filter => {
    const format = operator === '=' ? undefined : timeFormat(parameter, column);
    return {
      column: column.name,
      operator,
      send: { param: parameter.name, ...(format && { format }) },
      isActive: false,
    };
  };
  const letters = lettersOf(name);
  const equal = letters && columns.find((column) => column.letters === letters);
  if (equal) return filter(equal, '=');

  const [operator, word] = BOUNDS.find(([, pattern]) => pattern.test(name)) ?? [];
  if (!operator || !word) return undefined;
  // A bare `since` is matched by its description, as in "items updated after this time".
  const subject = stemOf(name.replace(word, '')) || /\b(?:updated|modified|created)\b/.exec(parameter.description)?.[0];
  const bounded =
    subject &&
    columns.find(
      (column) =>
        column.type !== 'BOOLEAN' && column.letters.includes(subject) && stemOf(snakeCase(column.name)) === subject,
    );
  return bounded ? filter(bounded, operator) : undefined;
}

/** Without a format, a query would send a day or a time as it was written, and a check would prove only one of them. */
function timeFormat({ type }: Parameter, column: Column): string | undefined {
  const own = TIME_FORMATS[column.type];
  return own && type === 'BIGINT' ? 'epoch' : (TIME_FORMATS[type] ?? own);
}

/** `created` for `created_at` and for `date_created`. */
function stemOf(name: string): string {
  const words = name.split('_').filter(Boolean);
  const telling = words.filter((word) => !/^(?:at|on|date|time|timestamp)$/.test(word));
  return (telling.length > 0 ? telling : words).join('');
}
