import { counted, formatCount } from '../../core/quantity.js';
import type { Relation } from '../../duckdb/relation.js';
import { streamLines } from '../stream-lines.js';
import { type Display, displayWidth, loadWidths, printable, styles } from '../terminal-text.js';
import { cellReader } from '../values/json-writer.js';

const RULE_WIDTH = 40;

/** Each row as a block, with a line for each column. Nothing is cut or left out. */
export async function* vertical(relation: Relation, terminal?: Display): AsyncGenerator<Uint8Array> {
  const { bold, dim } = styles(terminal);
  const names = relation.columns.map(({ name }) => printable(name));
  await loadWidths(names);
  const widest = names.reduce((most, name) => Math.max(most, displayWidth(name)), 0);
  const labels = names.map((name) => `${bold(name)}${' '.repeat(widest - displayWidth(name))} ${dim('│')} `);
  const ruleWidth = Math.min(RULE_WIDTH, terminal?.width ?? Infinity);
  const show = (text: string | null): string => (text === null ? dim('NULL') : printable(text));
  let count = 0;
  yield* streamLines(relation, '', (vectors, sink) => {
    const readers = vectors.map(cellReader);
    return (row) => {
      sink.text(`${dim(`── row ${formatCount(++count)} `.padEnd(ruleWidth, '─'))}\n`);
      for (const [index, read] of readers.entries()) sink.text(`${labels[index]}${show(read(row))}\n`);
    };
  });
  yield Buffer.from(`${dim(counted(count, 'row'))}\n`);
}
