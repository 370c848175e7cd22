import { note } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { type Peeked, peek } from '../../../core/peek.js';
import type { Piece } from '../../convert/write-piece.js';
import type { Records, ScanContext } from '../../part.js';
import { excerpt, readError } from '../../read-error.js';
import { NOTHING } from '../../spool/spool.js';
import { SpoolWriter } from '../../spool/spool-writer.js';
import type { SpooledTable } from '../../spooled-table.js';
import type { ColumnProfile } from '../../typing/column-profile.js';
import { detectLayout, type TableHints } from './csv-layout.js';
import { draftCsv, originOf } from './csv-plan.js';
import { layoutNotices } from './layout-notices.js';
import { isMessage } from './plain-text.js';
import { TableScan } from './table-scan.js';

/** How far leading comments may go before the table starts. */
const COMMENT_BYTES = 2 ** 23;

/** What a scan learnt of the rows, which spares their typing a scan of its own. */
export interface CsvProfiles {
  readonly columns: readonly ColumnProfile[];
  readonly multiline: number;
}

export interface CsvRecords extends Records {
  readonly profiles?: CsvProfiles;
  readonly summary?: Partial<PageSummary>;
  readonly pieces?: readonly Piece[];
}

export async function readCsv(
  start: Peeked,
  hints: TableHints,
  { options, spool, early, lenient }: ScanContext,
): Promise<CsvRecords> {
  const allComments = start.head[0] === 0x23 && start.head.subarray(start.head.length / 2).includes('\n#');
  const text = allComments && !start.complete ? await peek(start.body, COMMENT_BYTES) : start;
  const layout = detectLayout(text, hints, options);
  if (text.complete && options.format === 'auto' && options.header === undefined && !hints.width) {
    const words = text.head.toString().trim();
    if (isMessage(words, layout)) return messageRecords(words, lenient);
  }
  const out = new SpoolWriter(spool);
  const scan = new TableScan(layout, options, out);
  const spooledAs = { delimiter: layout.dialect.delimiter, ...(hints.isSheet && { sheet: true }) };
  const draft = (files: readonly string[]): SpooledTable | undefined => {
    const { header: headers = [], profiles, rows, multiline } = scan;
    const table = { headers, profiles, rows, origin: originOf([spooledAs]) };
    return draftCsv(files, table, { length: out.length, longestLine: out.longestLine, multiline }, options);
  };
  for await (const chunk of text.body) {
    scan.push(chunk);
    early?.offer(out, draft);
  }
  scan.end();
  const { header = [] } = scan;
  const notices = layoutNotices(layout, scan, options);
  const mayBeRow = header.length === 1 || (header.length > 1 && hints.guessed);
  if (scan.rows === 0 && layout.firstRow !== 'assumed' && mayBeRow) {
    const message = `The response is one line, taken as a header: ${excerpt(header.join())}. FORMAT CSV (header = false) makes it a row.`;
    notices.push(note(message));
  }
  return {
    layout: { kind: 'csv', header, ...spooledAs },
    rows: scan.rows,
    stored: out.close(),
    notices,
    profiles: { columns: scan.profiles, multiline: scan.multiline },
    pieces: early?.pieces,
  };
}

/** No records, and the words, for paging to judge: they may say that an export is not ready. */
export function messageRecords(text: string, lenient = false): CsvRecords {
  const pathError = readError(
    `The response is plain text, not a table: ${excerpt(text, 300)}`,
    'If it is data, FORMAT CSV (header = false) makes a row of each line.',
  );
  if (!lenient) throw pathError;
  const summary = { found: 'text', envelope: () => ({ kind: 'string', text }) as const, pathError } as const;
  return { layout: { kind: 'empty' }, rows: 0, stored: NOTHING, notices: [], summary };
}
