import type { Relation } from '../../duckdb/relation.js';
import { streamLines } from '../stream-lines.js';
import { printable } from '../terminal-text.js';
import { cellReader } from '../values/json-writer.js';
import { isNumberType } from '../values/number-writer.js';

/** What would end the cell, or become markup: emphasis, code, HTML, an entity or a link. `snake_case` is safe. */
const MARKUP = /[\\|*`~<]|&(?=#?\w+;)|(?<=\])\(|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/g;

/** A GitHub table. Cells are not padded, since that would mean holding every row. */
export function markdown(relation: Relation): AsyncIterable<Uint8Array> {
  const { columns } = relation;
  const names = line(columns.map(({ name }) => cell(name)));
  const rule = line(columns.map(({ type }) => (isNumberType(type) ? '--:' : '---')));
  return streamLines(relation, names + rule, (vectors, sink) => {
    const readers = vectors.map(cellReader);
    return (row) => sink.text(line(readers.map((read) => cell(read(row) ?? 'NULL'))));
  });
}

function line(cells: readonly string[]): string {
  return `| ${cells.join(' | ')} |\n`;
}

function cell(text: string): string {
  return printable(text.replace(MARKUP, '\\$&').replace(/\r\n|[\r\n]/g, '<br>'));
}
