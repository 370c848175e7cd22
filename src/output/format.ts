import { SqlxError } from '../core/error.js';
import { suggest } from '../core/suggestion.js';

const FORMATS = {
  table: { extensions: [], contentType: 'text/plain; charset=utf-8' },
  vertical: { extensions: [], contentType: 'text/plain; charset=utf-8' },
  csv: { extensions: ['csv'], contentType: 'text/csv; charset=utf-8' },
  tsv: { extensions: ['tsv'], contentType: 'text/tab-separated-values; charset=utf-8' },
  json: { extensions: ['json'], contentType: 'application/json' },
  ndjson: { extensions: ['ndjson', 'jsonl'], contentType: 'application/x-ndjson' },
  markdown: { extensions: ['md', 'markdown'], contentType: 'text/markdown; charset=utf-8' },
  parquet: { extensions: ['parquet'], contentType: 'application/vnd.apache.parquet' },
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

export function formatOfFile(path: string): OutputFormat | undefined {
  return formatOfExtension(/\.([^./\\]+)$/.exec(path)?.[1] ?? '');
}

/** Whether a blank line goes between two results. */
export function needsGap(format: OutputFormat): boolean {
  return format === 'table' || format === 'vertical' || format === 'markdown';
}

export function contentTypeOf(format: OutputFormat): string {
  return FORMATS[format].contentType;
}

function formatOfExtension(extension: string): OutputFormat | undefined {
  return NAMES.find((name) => FORMATS[name].extensions.some((known) => known === extension.toLowerCase()));
}
