import { type Notice, note } from '../../../core/notice.js';
import { peek } from '../../../core/peek.js';
import { counted, formatBytes } from '../../../core/quantity.js';
import { doubtful } from '../../../core/verdict.js';
import { checkUtf8, type DecodedText } from '../../bytes/text-encoding.js';
import type { UnpackBudget } from '../../bytes/unpack-budget.js';
import type { ScanContext } from '../../part.js';
import { excerpt, listed, readError, sampleOf } from '../../read-error.js';
import { SpoolWriter } from '../../spool/spool-writer.js';
import { showCell } from '../../typing/typing-notes.js';
import { type CsvRecords, messageRecords, readCsv } from '../csv/read-csv.js';
import { toCsvCell } from '../csv/row-writer.js';
import { HEAD_BYTES } from '../detect-format.js';
import type { Grid } from './grid.js';
import { decimalMarkOf, parsePage, textIn } from './page.js';
import { findTables, type PageTable } from './page-tables.js';

/** A page is held whole, in many times its size. */
const MAX_PAGE_BYTES = 2 ** 25;
/** How much of a page that nobody asked for is searched for a table. */
const SEARCHED_BYTES = 2 ** 22;
const ERROR_HINT = 'It may be a sign-in or an error page. Check the URL and the credentials.';
const HEADER_HINT = ' If a table there is data, FORMAT HTML (header = true) reads it.';

interface HtmlContext extends ScanContext {
  readonly budget: UnpackBudget;
  /** A page that plainly has a table is read even without FORMAT HTML. */
  readonly readsPages?: boolean;
}

/** Reads one table of a page as the CSV that it stands for. A page that was not asked for is an error. */
export async function readHtml(text: DecodedText, context: HtmlContext): Promise<CsvRecords> {
  const { options, firstPage, readsPages } = context;
  const isAsked = options.format === 'html' || options.table !== undefined;
  const mayRead = isAsked || (readsPages && options.format === 'auto');
  const { head, complete, body: bytes } = await peek(text.body, mayRead ? MAX_PAGE_BYTES : SEARCHED_BYTES);
  if (mayRead && !complete) throw readError(`The HTML page is larger than ${formatBytes(MAX_PAGE_BYTES)}`);
  const elements = parsePage(head.toString());
  const { all, isBarrier, title = sampleOf(head, { after: !complete }) } = findTables(elements, options.header);
  const tables = all.filter(({ isData, isPlainlyData }) => (isAsked ? isData : isPlainlyData));
  if (!isAsked && !(mayRead && tables[0])) {
    const found =
      tables[0] &&
      `It has a table of ${counted(largest(tables).rows.length, 'row')}, which FORMAT HTML reads. An API may give JSON to HEADERS (Accept = 'application/json').`;
    throw readError(`The response is an HTML page, not data: ${excerpt(title)}`, found ?? ERROR_HINT);
  }
  // A later page continues the first one's table, or has only the words that there is no more.
  const names = firstPage?.layout.kind === 'csv' ? firstPage.layout.header : undefined;
  const continues = ({ header, width }: Grid): boolean =>
    header ? header.some((name) => name && names?.includes(name)) : width === names?.length;
  const candidates = names ? tables.filter(continues) : tables;
  const body = elements.find(({ tagName }) => tagName === 'body');
  if (firstPage && body && !isBarrier && !candidates[0]) return messageRecords(textIn(body), context.lenient);
  const wanted = isBarrier && !candidates[0] ? undefined : options.table;
  const table = wanted ? tableNamed(wanted, all) : candidates[0] && largest(candidates);
  if (!table || (isBarrier && !table.isData)) {
    const hint = `${ERROR_HINT} sqlx does not run the scripts that may build one.${all[0] ? HEADER_HINT : ''}`;
    throw readError(`The HTML page has no table of data: ${excerpt(title)}`, hint);
  }
  for await (const _ of checkUtf8({ ...text, body: bytes }));
  const records = await readGrid(table, context);
  const others = !wanted && !firstPage ? candidates.filter((each) => each !== table) : [];
  const clause = isAsked ? undefined : 'FORMAT HTML';
  const layout = { ...records.layout, decimalMark: decimalMarkOf(elements), clause };
  const cut = endsInTable(head) ? [doubtful('The page ends inside a table, so it may be cut short.')] : [];
  return { ...records, layout, notices: [...noticesOf(table, others), ...cut, ...records.notices] };
}

/** A sloppy page may leave a table open, but it still ends its body. */
function endsInTable(page: Buffer): boolean {
  const end = page.toString('latin1', Math.max(0, page.length - HEAD_BYTES));
  return /^<t[rd]$/i.test(end.match(/<t[rd]\b|<\/(?:table|body|html|script)\b/gi)?.at(-1) ?? '');
}

function largest(tables: readonly PageTable[]): PageTable {
  const size = ({ rows, width }: PageTable): number => rows.length * width;
  return tables.reduce((one, other) => (size(other) > size(one) ? other : one));
}

/** `wanted` is a position from 1, or else a caption or a part of one, in any letter case. */
function tableNamed(wanted: string, tables: readonly PageTable[]): PageTable {
  const text = wanted.trim().toLowerCase();
  const exact = tables.filter(({ number, caption }) => `${number}` === text || caption.toLowerCase() === text);
  const partial = tables.filter(({ caption }) => caption.toLowerCase().includes(text) && !/^\d\d?$/.test(text));
  const [table, other] = exact[0] ? exact : partial;
  if (table && !other) return table;
  const fault = other ? 'several tables' : 'no table';
  throw readError(`The HTML page has ${fault} ${showCell(wanted)}. Its tables are: ${namesOf(tables) || 'none'}`);
}

async function readGrid({ header, isSideways, rows, width }: Grid, context: HtmlContext): Promise<CsvRecords> {
  const { options, spool, budget } = context;
  const csv = new SpoolWriter(spool);
  for (const cells of (header ? [header.map((text) => ({ text })), ...rows] : rows).slice(options.skip)) {
    csv.text(`${cells.map((cell) => toCsvCell(cell?.text ?? '')).join()}\n`);
    budget.check(csv.length + rows.length * width);
  }
  const marked = (header || isSideways) &&
    options.skip === undefined && { skip: 0, header: options.header ?? !isSideways };
  const text = await peek(spool.blocks([csv.close()]), HEAD_BYTES);
  return readCsv(text, { width }, { ...context, options: { ...options, ...marked, format: 'html' } });
}

function noticesOf(table: PageTable, others: readonly PageTable[]): Notice[] {
  const choice = `Read the largest table, ${namesOf([table])}. The page also has ${namesOf(others)}. FORMAT HTML (table = ${others[0]?.number}) reads another.`;
  const labels = `Text across the whole table is in no row: ${listed(table.labels, 3)}.`;
  return [...(others[0] ? [{ ...note(choice), isFinding: true }] : []), ...(table.labels[0] ? [note(labels)] : [])];
}

function namesOf(tables: readonly PageTable[]): string {
  const names = tables.map(
    ({ number, caption, rows }) => `${number} (${caption && `${showCell(caption)}, `}${counted(rows.length, 'row')})`,
  );
  return listed(names, 12, 80);
}
