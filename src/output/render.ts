import { SqlxError } from '../core/error.js';
import type { Relation } from '../duckdb/relation.js';
import { formatTitle, isBinary, isDrawn, type OutputFormat } from './format.js';
import type { FormulaOptions } from './formats/formulas.js';
import { CONTROLS, type Display, printable } from './terminal-text.js';

export interface RenderOptions extends FormulaOptions {
  readonly format: OutputFormat;
  /** The most rows that a table shows. */
  readonly maxRows?: number;
  /** Present when the bytes go to a terminal. */
  readonly terminal?: Display;
  /** A private temporary folder. */
  scratch(): string;
}

type Renderer = (relation: Relation, options: RenderOptions) => Promise<AsyncIterable<Uint8Array>>;

const RENDERERS: Readonly<Record<OutputFormat, Renderer>> = {
  table: async (relation, options) => (await import('./formats/table.js')).table(relation, options),
  vertical: async (relation, options) => (await import('./formats/vertical.js')).vertical(relation, options.terminal),
  chart: async (relation, options) => (await import('./chart/chart.js')).chart(relation, options),
  csv: async (relation, options) => (await import('./formats/delimited.js')).delimited(relation, ',', options),
  tsv: async (relation, options) => (await import('./formats/delimited.js')).delimited(relation, '\t', options),
  json: async (relation) => (await import('./formats/json.js')).json(relation),
  ndjson: async (relation) => (await import('./formats/json.js')).ndjson(relation),
  markdown: async (relation) => (await import('./formats/markdown.js')).markdown(relation),
  parquet: async (relation, options) => (await import('./formats/parquet.js')).parquet(relation, options.scratch()),
  xlsx: async (relation) => (await import('./xlsx/workbook.js')).workbook(relation),
};

/** The relation in a format. A piece lasts only until the next is asked for, which saves finding fresh memory for each. */
export async function* render(relation: Relation, options: RenderOptions): AsyncGenerator<Uint8Array> {
  const { format, terminal } = options;
  if (terminal && isBinary(format)) {
    relation.discard();
    throw new SqlxError('USAGE', `${formatTitle(format)} is binary, and cannot be shown in a terminal`, {
      hint: `Write it to a file with -o result.${format}, or redirect the output.`,
    });
  }
  // A query plan is a drawing, which only the table prints as one.
  const pieces = await RENDERERS[relation.isPlan && isDrawn(format) ? 'table' : format](relation, options);
  if (!terminal || isDrawn(format)) return yield* pieces;
  const spell = format === 'json' || format === 'ndjson' ? jsonEscape : printable;
  const show = (control: string): string => (control === '\n' || control === '\t' ? control : spell(control));
  for await (const piece of pieces) yield Buffer.from(Buffer.from(piece).toString().replace(CONTROLS, show));
}

/** `render`, in pieces that are the consumer's to keep. */
export async function* renderCopies(relation: Relation, options: RenderOptions): AsyncGenerator<Uint8Array> {
  for await (const piece of render(relation, options)) yield Buffer.from(piece);
}

function jsonEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
