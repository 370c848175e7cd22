import { extname } from 'node:path';
import { SqlxError } from '../core/error.js';
import type { Relation, TableColumn } from '../duckdb/relation.js';
import type { StatementResult } from '../engine/commands/run.js';
import type { Engine } from '../engine/engine.js';
import {
  formatNamed,
  formatOfFile,
  isBinary,
  needsGap,
  type OutputFormat,
  parseFormat,
  severalResultsError,
  withoutGzip,
} from '../output/format.js';
import type { OutputFile } from '../output/output-file.js';
import { type RenderOptions, render } from '../output/render.js';
import type { Invocation } from './invocation.js';
import { ClosedPipe } from './terminal.js';

/** Where results go, and in which formats. */
export interface OutputDestination {
  /** For stdout. */
  readonly format: OutputFormat;
  /** The most rows that a table shows. */
  readonly maxRows?: number;
  /** For the last result. */
  readonly file?: {
    readonly output: OutputFile;
    readonly format: OutputFormat;
    /** Cells that a spreadsheet would run get a mark. */
    readonly guardsFormulas: boolean;
  };
}

/** Reads `-f` and `-o`, and fails now if the file could not be written later. */
export async function chooseDestination(invocation: Invocation): Promise<OutputDestination> {
  const { flags, terminal } = invocation;
  const asked = flags.format === undefined ? undefined : parseFormat(flags.format);
  const maxRows = parseMaxRows(flags.maxRows);
  if (flags.escapeFormulas && flags.noEscapeFormulas)
    throw new SqlxError('USAGE', 'Give either --escape-formulas or --no-escape-formulas, not both');
  const usual = terminal.stdoutIsTerminal ? 'table' : 'csv';
  const path = flags.output;
  if (path === undefined || path === '-') return { format: asked ?? usual, maxRows };
  const format = asked ?? formatOfFile(path) ?? (extname(withoutGzip(path)) === '' ? 'csv' : undefined);
  if (format === undefined) {
    throw new SqlxError('USAGE', `The extension of ${path} names no output format`, {
      hint: 'Use .csv, .tsv, .json, .ndjson, .md, .parquet or .xlsx, or say which with -f.',
    });
  }
  if (isBinary(format) && withoutGzip(path) !== path)
    throw new SqlxError('USAGE', `.gz goes after a text format, and ${format} is compressed already`, {
      hint: `Write to ${withoutGzip(path)}.`,
    });
  if (asked === undefined && formatNamed(path))
    invocation.notify(
      'warning',
      `-o names a file, so this writes CSV to ./${path}. To choose a format, use -f ${path}.`,
    );
  const output = new (await import('../output/output-file.js')).OutputFile(path);
  const file = { output, format, guardsFormulas: output.isRegular && !flags.noEscapeFormulas };
  return { format: asked === undefined || isBinary(asked) ? usual : asked, maxRows, file };
}

export function parseMaxRows(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^all$/i.test(text)) return Infinity;
  if (/^0*[1-9]\d*$/.test(text)) return Number(text);
  throw new SqlxError('USAGE', `A table cannot show '${text}' rows`, { hint: 'Give a number above zero, or all.' });
}

/** Prints each result, but for the last if there is a file for it. The file changes only once all has gone well. */
export async function deliver(
  results: AsyncIterable<StatementResult> | Iterable<StatementResult>,
  { format, maxRows, file }: OutputDestination,
  invocation: Invocation,
  signal = invocation.signal,
): Promise<void> {
  const { terminal, flags, progress } = invocation;
  const engine = await invocation.engine();
  const options: RenderOptions = {
    format,
    maxRows,
    escapeFormulas: flags.escapeFormulas,
    scratch: () => engine.scratch,
  };
  let [printed, written] = [0, 0];
  let closed: ClosedPipe | undefined;
  try {
    for await (const { relation, mayBeLast } of results) {
      if (file && mayBeLast) {
        const { writeRows } = await import('../output/write-rows.js');
        const onGuarded = file.guardsFormulas ? (warning: string) => invocation.notify('warning', warning) : undefined;
        await writeRows(relation, file.output, { ...options, format: file.format, onGuarded });
        written++;
        continue;
      }
      if (isBinary(format) && (printed > 0 || !mayBeLast)) throw severalResultsError(format);
      let gap = printed++ > 0 && needsGap(format) ? '\n' : '';
      try {
        for await (const piece of render(relation, { ...options, terminal: terminal.screen('stdout') })) {
          if (gap) await terminal.write(gap, signal);
          gap = '';
          await terminal.write(piece, signal);
        }
      } catch (error) {
        // A script that is only piped into `head` has still succeeded, which the journal of its writes must learn.
        if (!(error instanceof ClosedPipe && mayBeLast)) throw error;
        closed = error;
        relation.discard();
      }
      progress?.start();
    }
    if (closed) throw closed;
    if (file) settle(file.output, written, invocation);
  } finally {
    file?.output.discard();
  }
}

/** Puts the file in place after a script that gave it `written` results, and says so if that is not one. */
export function settle(output: OutputFile, written: number, invocation: Invocation): void {
  output.commit();
  if (written === 0) invocation.notify('warning', `The script gives no rows, so ${output.path} was not written`);
  if (written > 1)
    invocation.notify('warning', `${output.path} holds the rows of a later statement, in place of the last query's`);
}

/** Prints rows of sqlx's own, as `-f` and `-o` ask. `build` may choose other columns for a table. */
export async function showListing(
  invocation: Invocation,
  build: (format: OutputFormat) => { columns: readonly TableColumn[]; rows: readonly (readonly unknown[])[] },
  destination?: OutputDestination,
): Promise<void> {
  const chosen = destination ?? (await chooseDestination(invocation));
  const { columns, rows } = build(chosen.file?.format ?? chosen.format);
  const relation = await listingOf(await invocation.engine(), columns, rows);
  await deliver(
    [{ relation, mayBeLast: true }],
    { ...chosen, maxRows: chosen.maxRows ?? Infinity },
    invocation,
  ).finally(() => relation.finish());
}

async function listingOf(
  engine: Engine,
  columns: readonly TableColumn[],
  rows: readonly (readonly unknown[])[],
): Promise<Relation> {
  const [{ relationOf }, database] = await Promise.all([import('../duckdb/relation.js'), engine.database()]);
  return relationOf(database, columns, rows);
}

export function textColumns(...names: string[]): TableColumn[] {
  return names.map((name) => ({ name, type: 'VARCHAR' }));
}
