import { SqlxError } from '../core/error.js';
import { suggest } from '../core/suggestion.js';

const FORMATS = {
  table: { extensions: [], contentType: 'text/plain; charset=utf-8' },
  vertical: { extensions: [], contentType: 'text/plain; charset=utf-8' },
  chart: { extensions: [], contentType: 'text/plain; charset=utf-8' },
  csv: { extensions: ['csv'], contentType: 'text/csv; charset=utf-8' },
  tsv: { extensions: ['tsv'], contentType: 'text/tab-separated-values; charset=utf-8' },
  json: { extensions: ['json'], contentType: 'application/json' },
  ndjson: { extensions: ['ndjson', 'jsonl'], contentType: 'application/x-ndjson' },
  markdown: { extensions: ['md', 'markdown'], contentType: 'text/markdown; charset=utf-8' },
  parquet: { extensions: ['parquet'], contentType: 'application/vnd.apache.parquet' },
  xlsx: { extensions: ['xlsx'], contentType: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet' },
} satisfies Record<string, { extensions: string[]; contentType: string }>;

export type OutputFormat = keyof typeof FORMATS;

const NAMES = Object.keys(FORMATS) as OutputFormat[];

/** A format's name or extension, in any letter case. */
export function parseFormat(text: string): OutputFormat {
  const format = formatNamed(text);
  if (format) return format;
  throw new SqlxError('USAGE', `There is no output format '${text}'`, { hint: suggest(text, NAMES, 'The formats') });
}

export function formatNamed(text: string): OutputFormat | undefined {
  return NAMES.find((name) => name === text.toLowerCase()) ?? formatOfExtension(text);
}

/** The format that a file's name asks for, looking past `.gz`. */
export function formatOfFile(path: string): OutputFormat | undefined {
  return formatOfExtension(/\.([^./\\]+)$/.exec(withoutGzip(path))?.[1] ?? '');
}

export function withoutGzip(path: string): string {
  return path.replace(/\.gz$/i, '');
}

/** Whether a blank line goes between two results. */
export function needsGap(format: OutputFormat): boolean {
  return isDrawn(format) || format === 'markdown';
}

/** It is laid out for a terminal, and spells out control characters itself. */
export function isDrawn(format: OutputFormat): boolean {
  return format === 'table' || format === 'vertical' || format === 'chart';
}

/** It is no text, and holds one result. */
export function isBinary(format: OutputFormat): boolean {
  return format === 'parquet' || format === 'xlsx';
}

export function severalResultsError(format: OutputFormat): SqlxError {
  return new SqlxError('USAGE', `${formatTitle(format)} holds one result, and this script has several`, {
    hint: `Write the last one with -o FILE.${format}.`,
  });
}

/** The name of a binary format, to start a sentence with. */
export function formatTitle(format: OutputFormat): string {
  return format === 'xlsx' ? 'A workbook' : 'Parquet';
}

export function contentTypeOf(format: OutputFormat): string {
  return FORMATS[format].contentType;
}

function formatOfExtension(extension: string): OutputFormat | undefined {
  return NAMES.find((name) => FORMATS[name].extensions.some((known) => known === extension.toLowerCase()));
}
