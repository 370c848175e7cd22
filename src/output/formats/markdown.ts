import type { Relation } from '../../duckdb/relation.js';
import { isNull } from '../../duckdb/vector.js';
import { streamLines } from '../stream-lines.js';
import { printable } from '../terminal-text.js';
import { textReader } from '../values/json-writer.js';
import { isNumberType } from '../values/number-writer.js';

/** What would end the cell, or become markup: emphasis, code, HTML, an entity or a link. `snake_case` is safe. */
const MARKUP = /[\\|*`~<]|&(?=#?\w+;)|(?<=\])\(|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/g;

/** A GitHub table. Cells are not padded, since that would mean holding every row. */
export function markdown(relation: Relation): AsyncIterable<Uint8Array> {
  const { columns } = relation;
  const names = line(columns.map(({ name }) => cell(name)));
  const rule = line(columns.map(({ type }) => (isNumberType(type) ? '--:' : '---')));
  return streamLines(relation, names + rule, (vectors, sink) => {
    const cells = vectors.map((vector) => {
      const read = textReader(vector);
      return (row: number) => (isNull(vector, row) ? 'NULL' : cell(read(row)));
    });
    return (row) => sink.text(line(cells.map((read) => read(row))));
  });
}

function line(cells: readonly string[]): string {
  return `| ${cells.join(' | ')} |\n`;
}

function cell(text: string): string {
  return printable(text.replace(MARKUP, '\\$&').replace(/\r\n|[\r\n]/g, '<br>'));
}
