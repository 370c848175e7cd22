import type { DataFormat, JsonShape, ReadOptions } from '../../core/clauses/read-options.js';
import { isWildcard } from '../../core/json/json-path.js';
import { wrong } from '../syntax/errors.js';
import type { ClauseName, ClauseSyntax } from './clause-parser.js';
import { Options, readChoice, readPath } from './options.js';
import type { ValueReader } from './values.js';

export const FORMAT_OPTIONS = [
  'header',
  'delimiter',
  'quote',
  'escape',
  'comment',
  'skip',
  'skip_footer',
  'nullstr',
  'encoding',
  'dateformat',
  'decimal_separator',
  'thousands',
  'file',
  'sheet',
  'table',
] as const;
export const PATH_OPTIONS = ['names', 'header', 'parallel', 'key', 'parent'] as const;
export const FORMATS: readonly DataFormat[] = [
  'auto',
  'json',
  'ndjson',
  'csv',
  'tsv',
  'parquet',
  'xml',
  'xlsx',
  'html',
];

function delimiterOf(text: string): string | undefined {
  const delimiter = text === '\\t' ? '\t' : text;
  return [...delimiter].length === 1 && !/["\n\r]/.test(delimiter) ? delimiter : undefined;
}

/** What FORMAT, DELIMITER, JSON_PATH and COLUMNS say. */
export function readReadOptions(
  find: (name: ClauseName) => ClauseSyntax | undefined,
  values: ValueReader,
): ReadOptions {
  const [formatClause, delimiterClause, pathClause] = [find('FORMAT'), find('DELIMITER'), find('JSON_PATH')];
  const format = formatClause ? readChoice(formatClause, FORMATS, values) : 'auto';
  const options = new Options(formatClause, 'FORMAT', FORMAT_OPTIONS, values);
  let delimiter = options.read('delimiter', 'one character', delimiterOf);
  if (delimiterClause?.value) {
    const { span } = delimiterClause;
    if (delimiter !== undefined) throw wrong('DELIMITER repeats the delimiter option', span);
    delimiter = delimiterOf(values.constant(delimiterClause.value, 'DELIMITER'));
    if (delimiter === undefined) throw wrong('DELIMITER must be one character', span);
  }
  const location = readLocation(pathClause, values);
  if (pathClause && location.path && !['auto', 'json', 'ndjson', 'xml'].includes(format)) {
    throw wrong(`JSON_PATH does not apply to FORMAT ${format.toUpperCase()}`, pathClause.span);
  }
  const mark = (name: 'quote' | 'escape' | 'comment'): string | undefined =>
    options.read(name, "one ASCII punctuation mark other than the delimiter, or ''", (text) =>
      /^[!-/:-@[-`{-~]?$/.test(text) && text !== delimiter ? text : undefined,
    );
  const decimalSeparator = options.read('decimal_separator', "'.' or ','", (text) =>
    text === '.' || text === ',' ? text : undefined,
  );
  return {
    format,
    delimiter,
    quote: mark('quote'),
    escape: mark('escape'),
    comment: mark('comment'),
    header: options.boolean('header'),
    skip: options.integer('skip', 0),
    skipFooter: options.integer('skip_footer', 0),
    nullstr: options.texts('nullstr'),
    encoding: options.text('encoding'),
    dateformat: options.text('dateformat'),
    decimalSeparator,
    thousands: options.read('thousands', "',', '.', ' ', '''' or '', and not the decimal_separator", (text) =>
      /^[,. ']?$/.test(text) && text !== decimalSeparator ? text : undefined,
    ),
    file: options.text('file'),
    sheet: options.text('sheet'),
    table: options.text('table'),
    ...location,
    flatten: find('FLATTEN') && true,
    columns: readColumns(find('COLUMNS'), values),
  };
}

function readLocation(
  clause: ClauseSyntax | undefined,
  values: ValueReader,
): Pick<ReadOptions, 'path' | 'shape' | 'auto'> {
  if (!clause?.value) return {};
  const { value, span } = clause;
  const text = values.constant(value, 'JSON_PATH');
  if (values.tokens.key(value.from) === 'AUTO') return { auto: { key: text } };
  const options = new Options(clause, 'JSON_PATH', PATH_OPTIONS, values);
  const [names, column] = [options.path('names'), options.text('key')];
  const fields = options.texts('parent')?.map((field) => readPath(field, span));
  if (fields && (fields.length === 0 || fields.some((path) => path[0]?.kind !== 'key' || path.some(isWildcard))))
    throw wrong("The option parent must name fields, as 'id' and ['id', 'customer.name'] do", span);
  const shapes: (JsonShape | false | undefined)[] = [
    names && { kind: 'names', path: names },
    options.boolean('header') && { kind: 'header' },
    options.boolean('parallel') && { kind: 'parallel' },
    column !== undefined && { kind: 'keyed', column },
    fields && { kind: 'parent', fields },
  ];
  const [shape, other] = shapes.flatMap((each) => each || []);
  if (other) throw wrong(`JSON_PATH takes just one of ${PATH_OPTIONS.join(', ')}`, span);
  return { path: readPath(text, values.tokens.span(value)), shape };
}

function readColumns(clause: ClauseSyntax | undefined, values: ValueReader): ReadOptions['columns'] {
  const seen = new Set<string>();
  return clause?.pairs.map((pair) => {
    const name = values.name(pair.name);
    if (seen.has(name.toLowerCase())) {
      throw wrong(`The column ${name} is repeated`, values.tokens.span(pair.name));
    }
    seen.add(name.toLowerCase());
    return { name, type: values.tokens.spelling(pair.value) };
  });
}
