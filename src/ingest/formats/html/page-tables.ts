import { formatCount } from '../../../core/quantity.js';
import { readError } from '../../read-error.js';
import { reportsFailure } from '../csv/plain-text.js';
import { type Grid, gridOf, isNumber } from './grid.js';
import { attributeOf, childrenOf, descendants, type Element, isPassword, textIn } from './page.js';

/** In all tables together. An element counts as a cell of each table around it. */
const MAX_CELLS = 5_000_000;
/** A table is plainly data if it has this many rows, even without a header or beside a form for signing in. */
const MANY_ROWS = 5;
const HTTP_STATUS = /(?:^|error |HTTP |status |\()[45]\d\d\b/i;
const SIGN_IN = /\b(?:sign|log)[- ]?(?:in|on)\b/i;

export interface PageTable extends Grid {
  /** Its place among the page's tables, from 1. */
  readonly number: number;
  /** Its caption, or else the heading before it. */
  readonly caption: string;
  /** It may be data: it does not arrange a menu, a form for signing in, the details of an error or other tables. */
  readonly isData: boolean;
  readonly isPlainlyData: boolean;
}

interface PageTables {
  readonly all: readonly PageTable[];
  readonly title?: string;
  /** The page asks for a password, or its title is that of a sign-in or an error page. */
  readonly isBarrier: boolean;
}

/** `hasHeader` is the user's word that the table has a header, whatever its markup says. */
export function findTables(elements: readonly Element[], hasHeader = false): PageTables {
  const titles = elements.filter(({ tagName }) => /^(?:title|h1)$/.test(tagName)).map(textIn);
  const saysNoData = titles.some((title) => SIGN_IN.test(title) || reportsFailure(title));
  const asksPassword = elements.some(isPassword);
  const isBarrier = saysNoData || asksPassword;
  // "Error codes" may head a table of data, but a second sign leaves no doubt.
  const isSureBarrier = asksPassword
    ? SIGN_IN.test(titles[0] ?? '')
    : saysNoData && titles.some((title) => HTTP_STATUS.test(title));
  const all: PageTable[] = [];
  let [heading, cells] = ['', 0];
  const spend = (count: number): void => {
    cells += count;
    if (cells > MAX_CELLS) throw readError(`The tables of the page have more than ${formatCount(MAX_CELLS)} cells`);
  };
  for (const element of elements) {
    if (/^h\d$/.test(element.tagName)) heading = textIn(element);
    if (element.tagName !== 'table') continue;
    const [grid, inner, [caption]] = [gridOf(element, spend), descendants(element), childrenOf(element, /^caption$/)];
    spend(inner.length);
    const { header, rows, width } = grid;
    const showsData = header !== undefined || rows.some((row) => new Set(row.filter(isNumber)).size > 2);
    const isLayout =
      inner.some((each) => isPassword(each) || (!showsData && each.tagName === 'table')) ||
      isInMenu(element) ||
      attributeOf(element, 'role') === 'presentation';
    const hasRows = !saysNoData && rows.length >= (width > 1 && !isBarrier ? 2 : MANY_ROWS);
    const isData = !isLayout && ((header !== undefined && !isSureBarrier) || hasHeader || hasRows);
    const isPlainlyData = isData && width > 1 && rows.length >= (header && !isBarrier ? 1 : MANY_ROWS);
    all.push({ ...grid, number: all.length + 1, caption: caption ? textIn(caption) : heading, isData, isPlainlyData });
  }
  return { all, title: titles.find(Boolean), isBarrier };
}

function isInMenu(element: Element): boolean {
  if (element.tagName === 'nav' || attributeOf(element, 'role') === 'navigation') return true;
  return element.parentNode !== null && 'tagName' in element.parentNode && isInMenu(element.parentNode);
}
