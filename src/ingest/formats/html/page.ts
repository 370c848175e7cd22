import { type DefaultTreeAdapterTypes, defaultTreeAdapter, parse } from 'parse5';
import { readError } from '../../read-error.js';

/** A row that has ended has its `cells`. */
export type Element = DefaultTreeAdapterTypes.Element & { cells?: readonly Cell[] };
type Node = DefaultTreeAdapterTypes.Node;

export interface Cell {
  readonly text: string;
  readonly isHeading: boolean;
  /** The rows and the columns that it spans. With a `down` of 0, it reaches the end of its section. */
  readonly down: number;
  readonly across: number;
}

/** Browsers have the same limit. Without one, parsing takes quadratic time. */
const MAX_DEPTH = 512;
/** The limit of the HTML standard. */
const MAX_COLUMN_SPAN = 1000;
const UNSHOWN = /^(?:script|style|noscript|select|svg)$/;
const BLOCK = /^(?:br|hr|p|div|li|dt|dd|tr|td|th|h\d)$/;
/** XHTML closes these as `<title/>`, after which an HTML parser takes the rest of the page for their text. */
const EMPTY_RAW_ELEMENT = /<(title|script|style|textarea|iframe)(?:\s[^<>]*)?\/>/gi;
const FOOTNOTE_MARK = /^\s*(?:\[[^\]]*\]|[*†‡§]+)\s*$/;

/** The elements of a page, in order. Nothing that the page links to is fetched, and no script is run. */
export function parsePage(text: string): Element[] {
  let depth = 0;
  const onItemPush = (): void => {
    if (++depth > MAX_DEPTH) throw readError(`The HTML is nested more than ${MAX_DEPTH} levels deep`);
  };
  const onItemPop = (element: Element): void => {
    depth--;
    if (element.tagName !== 'tr') return;
    // The elements of a row take many times the memory of its cells, so they stay only if they say more of the page.
    element.cells = cellsOf(element);
    if (!descendants(element).some((each) => isPassword(each) || /^(?:table|h\d)$/.test(each.tagName)))
      element.childNodes = [];
  };
  return descendants(
    parse(text.replace(EMPTY_RAW_ELEMENT, '<$1></$1>'), {
      treeAdapter: { ...defaultTreeAdapter, onItemPush, onItemPop },
    }),
  );
}

/** The decimal mark of the language that a page declares, if it declares one that is known. */
export function decimalMarkOf([root]: readonly Element[]): string | undefined {
  const [language] = (root && attributeOf(root, 'lang'))?.match(/^[a-z]{2}(?:-[a-z]{2})?\b/i) ?? [];
  const [locale] = Intl.NumberFormat.supportedLocalesOf(language ?? []);
  return locale && (0.5).toLocaleString(locale).charAt(1);
}

export function descendants(node: Node, found: Element[] = []): Element[] {
  for (const child of childrenOf(node)) {
    found.push(child);
    descendants(child, found);
  }
  return found;
}

export function childrenOf(node: Node, tags?: RegExp): Element[] {
  const nodes = 'childNodes' in node ? node.childNodes : [];
  return nodes.filter((child): child is Element => 'tagName' in child && (tags?.test(child.tagName) ?? true));
}

export function attributeOf({ attrs }: Element, wanted: string): string | undefined {
  return attrs.find(({ name }) => name === wanted)?.value;
}

export function isPassword(element: Element): boolean {
  return element.tagName === 'input' && attributeOf(element, 'type')?.toLowerCase() === 'password';
}

/** As in a browser, a hidden cell takes no place in its row. */
export function cellsOf(row: Element): readonly Cell[] {
  const cellOf = (element: Element): Cell => {
    const span = (name: string): number => Number.parseInt(attributeOf(element, name) ?? '', 10);
    return {
      text: textIn(element),
      isHeading: element.tagName === 'th' || row.parentNode?.nodeName === 'thead',
      down: span('rowspan') >= 0 ? span('rowspan') : 1,
      across: Math.min(MAX_COLUMN_SPAN, Math.max(1, span('colspan') || 1)),
    };
  };
  return row.cells ?? childrenOf(row, /^t[dh]$/).flatMap((cell) => (isRemoved(cell) ? [] : cellOf(cell)));
}

/** The text that a reader sees in an element, on one line. Without any, it is what its image or its input stands for. */
export function textIn(element: Element): string {
  return (rawText(element).trim() || descendants(element).map(wordsFor).join(' '))
    .replace(/\s+/g, ' ')
    .replace(/[\u00ad\u200b]/g, '')
    .trim();
}

function wordsFor(element: Element): string {
  const type = element.tagName === 'input' && (attributeOf(element, 'type') ?? 'text');
  return attributeOf(element, type && /^(?:text|number|date)$/i.test(type) ? 'value' : 'alt') ?? '';
}

function rawText(node: Element): string {
  const parts =
    node.cells?.map(({ text }) => ` ${text}`) ??
    node.childNodes.map((child) => ('value' in child ? child.value : 'tagName' in child ? shownText(child) : ''));
  return parts.join('');
}

/** A hidden key for sorting, or the mark of a footnote, would make a column of numbers text. */
function shownText(element: Element): string {
  const { tagName, childNodes } = element;
  const tags = childNodes.length === 1 ? `${tagName} ${childNodes[0]?.nodeName}` : '';
  const isInvisible = isRemoved(element) || /visibility:\s*hidden/i.test(attributeOf(element, 'style') ?? '');
  if (UNSHOWN.test(tagName) || isInvisible || tags === 'sup a' || tags === 'a sup') return '';
  const text = rawText(element);
  if (tagName !== 'sup') return BLOCK.test(tagName) ? ` ${text} ` : text;
  // A raised digit must not join the number before it.
  return FOOTNOTE_MARK.test(text) ? '' : /^[-−]?\d/.test(text) ? `^${text}` : text;
}

function isRemoved(element: Element): boolean {
  return attributeOf(element, 'hidden') !== undefined || /display:\s*none/i.test(attributeOf(element, 'style') ?? '');
}
