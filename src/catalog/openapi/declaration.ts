import { quoteString } from '../../duckdb/quote.js';
import { sqlName } from '../table-info.js';
import type { Filter } from './filters.js';
import type { Table } from './tables.js';

const COMMENT_LINE = /\S.{0,115}(?= |$)|\S+/gm;

export function comment(text: string): string {
  return (text.match(COMMENT_LINE) ?? []).map((line) => `-- ${line}\n`).join('');
}

/** A table as `CREATE WEB TABLE`, under its description. */
export function writeDeclaration(table: Table): string {
  const pairs = (clause: string, entries: Table['params']): string | false => {
    const pair = ([key, value]: readonly [string, string]): string =>
      `${/^[a-z]\w*$/i.test(key) ? key : quoteString(key)} = ${/^[1-9]\d{0,8}$/.test(value) ? value : quoteString(value)}`;
    return entries.length > 0 && `${clause} (${entries.map(pair).join(', ')})`;
  };
  const when = ({ column, operator, send, isActive }: Filter): string => {
    const options = Object.entries(send).map(([option, value]) => `${option} = ${quoteString(value)}`);
    return `${isActive ? '' : '-- '}WHEN ${sqlName(column)} ${operator} ? SEND (${options.join(', ')})`;
  };
  const { keys, parent, columns, defaults } = table;
  const selected = parent?.columns.map(({ name }) => sqlName(name)).join(', ');
  const source = parent ? ` IN (SELECT ${selected} FROM ${sqlName(parent.table.name)})` : '';
  const remark = defaults.length > 0 ? comment(`These defaults may hide rows: ${defaults.join(', ')}.`) : '';
  const documented = columns.map(
    (column) =>
      `    ${sqlName(column.name)} ${column.type}${column.description && ` ${quoteString(column.description)}`}`,
  );
  const clauses = [
    `URL ${quoteString(table.url)}`,
    keys.length > 0 && `KEYS (${keys.map((key) => `${sqlName(key.name)} ${key.type}`).join(', ')})${source}`,
    pairs('PARAMS', table.params),
    pairs('HEADERS', table.headers),
    table.recordsPath && `JSON_PATH ${quoteString(table.recordsPath)}`,
    table.pagingParameter && `PAGINATE AUTO (param = ${quoteString(table.pagingParameter)})`,
    ...table.filters.map(when),
    columns.length > 0 && `DOCUMENTED (\n${documented.join(',\n')}\n  )`,
  ];
  const body = clauses.filter(Boolean).map((clause) => `  ${clause}\n`);
  return `${comment(table.description)}${remark}CREATE WEB TABLE ${sqlName(table.name)} AS (\n${body.join('')});\n`;
}
