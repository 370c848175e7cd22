import { type Notice, note } from '../../../core/notice.js';
import { peek } from '../../../core/peek.js';
import { counted } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import type { ArchiveFile } from '../../bytes/unzip.js';
import { NO_RECORDS } from '../../part.js';
import { listed, readError } from '../../read-error.js';
import { showCell } from '../../typing/typing-notes.js';
import { type CsvRecords, readCsv } from '../csv/read-csv.js';
import { HEAD_BYTES } from '../detect-format.js';
import { type SheetContext, SheetWriter } from './sheet-writer.js';
import { openWorkbook, type Sheet, type Workbook } from './workbook.js';

/** Reads one sheet as the CSV that it stands for, so that its titles, header and footer are found in the same way. */
export async function readXlsx(files: readonly ArchiveFile[], context: SheetContext): Promise<CsvRecords> {
  const { options, spool, budget } = context;
  const written: SheetWriter[] = [];
  const workbook = await openWorkbook(files);
  for (const sheet of sheetsToTry(workbook, options.sheet)) {
    const cells = new SheetWriter(sheet, workbook, context);
    written.push(cells);
    await sheet.parse(cells);
    if (cells.hasTable) break;
  }
  const cells = written.find(({ hasTable }) => hasTable) ?? written.find(({ rows }) => rows > 0);
  const notices = sheetNotices((cells ?? written[0]) as SheetWriter, workbook, options.sheet);
  if (!cells) return { ...NO_RECORDS, notices };
  // A few cells far apart stand for a table with all the gaps between them.
  budget.check(cells.rows * cells.width);
  const text = await peek(spool.blocks([cells.csv.close()]), HEAD_BYTES);
  const records = await readCsv(text, { width: cells.width, isSheet: true }, context);
  return { ...records, notices: [...notices, ...records.notices] };
}

/** `wanted` is a name, in any letter case as in Excel, or else a position from 1. */
function sheetsToTry({ sheets }: Workbook, wanted: string | undefined): readonly Sheet[] {
  if (sheets.length === 0) throw readError('The workbook has no sheet of cells');
  if (wanted === undefined)
    return sheets.some(({ isHidden }) => !isHidden) ? sheets.filter(({ isHidden }) => !isHidden) : sheets;
  const fold = (name: string): string => name.trim().toLowerCase();
  const sheet =
    sheets.find(({ name }) => name === wanted) ??
    sheets.find(({ name }) => fold(name) === fold(wanted)) ??
    (/^\d+$/.test(wanted) ? sheets[Number(wanted) - 1] : undefined);
  if (!sheet) throw readError(`The workbook has no sheet ${showCell(wanted)}. It has ${namesOf(sheets)}`);
  return [sheet];
}

function sheetNotices({ sheet, uncomputed }: SheetWriter, { sheets }: Workbook, wanted: string | undefined): Notice[] {
  const notices: Notice[] = [];
  const others = sheets.filter((each) => each !== sheet);
  if (wanted === undefined && others[0]) {
    const message = `Read the sheet ${showCell(sheet.name)}. The workbook also has ${namesOf(others)}. FORMAT XLSX (sheet = ${showCell(others[0].name)}) reads another.`;
    notices.push(note(message));
  }
  if (uncomputed) {
    const message = `The workbook holds no value for ${counted(uncomputed.count, 'formula')}, the first in cell ${uncomputed.first}, so such cells are NULL. Open and save it in a spreadsheet program to compute them.`;
    notices.push(doubtful(message));
  }
  return notices;
}

function namesOf(sheets: readonly Sheet[]): string {
  const names = sheets.map(({ name, isHidden }) => showCell(name) + (isHidden ? ' (hidden)' : ''));
  return listed(names, 20, 100);
}
