import { FORMATS, type JsonShape, type ReadOptions } from '../../core/clauses/read-options.js';
import { isWildcard } from '../../core/json/json-path.js';
import { wrong } from '../syntax/errors.js';
import type { ClauseName, ClauseSyntax } from './clause-parser.js';
import {
  BOOLEAN,
  integer,
  listOf,
  matching,
  PATH,
  readChoice,
  readOptions,
  readPath,
  scalar,
  TEXT,
} from './options.js';
import { readColumnList } from './table-clauses.js';
import type { ValueReader } from './values.js';

const MARK = matching("one ASCII punctuation mark other than the delimiter, or ''", /^[!-/:-@[-`{-~]?$/, 'delimiter');

export const FORMAT_OPTIONS = {
  header: BOOLEAN,
  delimiter: scalar('one character', (text) => (text === '\\t' ? '\t' : /^[^"\n\r]$/u.exec(text)?.[0])),
  quote: MARK,
  escape: MARK,
  comment: MARK,
  skip: integer(0),
  skip_footer: integer(0),
  nullstr: listOf((text) => text),
  encoding: TEXT,
  dateformat: TEXT,
  decimal_separator: scalar("'.' or ','", (text) => (text === '.' || text === ',' ? text : undefined)),
  thousands: matching("',', '.', ' ', '''' or '', and not the decimal_separator", /^[,. ']?$/, 'decimalSeparator'),
  file: TEXT,
  sheet: TEXT,
  table: TEXT,
};
export const PATH_OPTIONS = { names: PATH, header: BOOLEAN, parallel: BOOLEAN, key: TEXT, parent: listOf(readPath) };

/** What FORMAT, DELIMITER, JSON_PATH, FLATTEN and COLUMNS say. */
export function readReadOptions(clauses: Partial<Record<ClauseName, ClauseSyntax>>, values: ValueReader): ReadOptions {
  const { FORMAT, DELIMITER, JSON_PATH, FLATTEN, COLUMNS } = clauses;
  const format = FORMAT ? readChoice(FORMAT, FORMATS, values) : 'auto';
  const pairs = [...(FORMAT?.pairs ?? [])];
  // The clause DELIMITER is the option of the same name.
  if (DELIMITER)
    pairs.push({ name: { from: DELIMITER.value.from - 1, to: DELIMITER.value.from }, value: DELIMITER.value });
  const location = JSON_PATH && readLocation(JSON_PATH, values);
  if (JSON_PATH && location?.path && !['auto', 'json', 'ndjson', 'xml'].includes(format))
    throw wrong(`JSON_PATH does not apply to FORMAT ${format.toUpperCase()}`, JSON_PATH.span);
  return {
    format,
    ...readOptions(pairs, 'FORMAT', FORMAT_OPTIONS, values),
    ...location,
    flatten: FLATTEN && true,
    columns: COLUMNS && readColumnList(COLUMNS, values),
  };
}

function readLocation({ value, pairs, span }: ClauseSyntax, values: ValueReader): Partial<ReadOptions> {
  const text = values.constant(value, 'JSON_PATH');
  if (values.tokens.key(value.from) === 'AUTO') {
    if (pairs.length === 0) return { auto: { key: text } };
    throw wrong(
      'JSON_PATH AUTO takes no options',
      span,
      "Give the path, as in JSON_PATH 'data[].lines[]' (parent = 'id').",
    );
  }
  const { names, header, parallel, key, parent } = readOptions(pairs, 'JSON_PATH', PATH_OPTIONS, values);
  if (parent?.length === 0 || parent?.some((path) => path[0]?.kind !== 'key' || path.some(isWildcard)))
    throw wrong("The option parent must name fields, as 'id' and ['id', 'customer.name'] do", span);
  const shapes: (JsonShape | false | undefined)[] = [
    names && { kind: 'names', path: names },
    header && { kind: 'header' },
    parallel && { kind: 'parallel' },
    key !== undefined && { kind: 'keyed', column: key },
    parent && { kind: 'parent', fields: parent },
  ];
  const [shape, other] = shapes.flatMap((each) => each || []);
  if (other) throw wrong(`JSON_PATH takes just one of ${Object.keys(PATH_OPTIONS).join(', ')}`, span);
  return { path: readPath(text, values.tokens.span(value)), shape };
}
