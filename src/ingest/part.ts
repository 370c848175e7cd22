import type { ReadOptions } from '../core/clauses/read-options.js';
import type { Notice } from '../core/notice.js';
import type { PageSummary } from '../core/page-summary.js';
import type { EarlyConversion } from './convert/early-conversion.js';
import { NOTHING, type Spool, type Stored } from './spool/spool.js';

/** How a part's bytes are laid out. All of it is plain data, and is saved with them. */
export type Layout =
  /** One record a line, with no repeated key and no lone surrogate. */
  | {
      readonly kind: 'json';
      /** The JSON_PATH clause that AUTO came to. */
      readonly clause?: string;
      /** The wildcards of JSON_PATH that met a list. */
      readonly listSteps?: readonly number[];
      /** Those that met an object, and the records if each such object is a list of one. Large ones are left out. */
      readonly asSingleton?: { readonly steps: readonly number[]; readonly lines?: string };
    }
  /** UTF-8, commas, line feeds, no header, every row as wide as `header`. `delimiter` is the one the response had. */
  | {
      readonly kind: 'csv';
      readonly header: readonly string[];
      readonly delimiter: string;
      /** It was written from a spreadsheet, so a cell in quotes is text and any other has a type. */
      readonly sheet?: boolean;
      /** The decimal mark of the language that its page declares. */
      readonly decimalMark?: string;
      /** The clause that a script would need to read the response, which was read without it. */
      readonly clause?: string;
    }
  /** JSON, one record a line, whose fields have yet to be given one shape and a type. `element` is the records' name. */
  | { readonly kind: 'xml'; readonly element: string; readonly clause?: string }
  | { readonly kind: 'parquet' }
  | { readonly kind: 'empty' };

/** The records of one response. */
export interface Records {
  readonly layout: Layout;
  readonly rows: number;
  readonly stored: Stored;
  readonly notices: readonly Notice[];
  /** The records of each file, if several were read from an archive. These then hold only the count and notices. */
  readonly members?: readonly Records[];
}

export const NO_RECORDS: Records = { layout: { kind: 'empty' }, rows: 0, stored: NOTHING, notices: [] };

export function countRows(parts: readonly Pick<Records, 'rows'>[]): number {
  return parts.reduce((sum, { rows }) => sum + rows, 0);
}

/** These records with an archive's members in its place. */
export function unpacked(all: readonly Records[]): Records[] {
  return all.some(({ members }) => members)
    ? all.flatMap((records) =>
        records.members ? [{ ...NO_RECORDS, notices: records.notices }, ...records.members] : records,
      )
    : [...all];
}

/** What the scan of one response works with. */
export interface ScanContext {
  readonly options: ReadOptions;
  readonly spool: Spool;
  readonly early?: EarlyConversion;
  /** Of the same request. A CSV's later pages may leave out its header. */
  readonly firstPage?: Records;
  /** A JSON_PATH that leads nowhere gives no rows and a `pathError`, and the caller judges what the response says. */
  readonly lenient?: boolean;
}

/** One response that was read. Callers use only its `PageSummary`. */
export interface Part extends PageSummary, Records {}
