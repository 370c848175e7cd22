import { type DefaultTreeAdapterTypes, defaultTreeAdapter, parse } from 'parse5';
import { readError } from '../../read-error.js';

export type Element = DefaultTreeAdapterTypes.Element;
type Node = DefaultTreeAdapterTypes.Node;

/** Browsers have the same limit. Without one, parsing takes quadratic time. */
const MAX_DEPTH = 512;
const UNSHOWN = /^(?:script|style|noscript|select|svg)$/;
const BLOCK = /^(?:br|hr|p|div|li|dt|dd|tr|td|th|h\d)$/;

/** Every element of a page, in order. Nothing that the page links to is fetched, and no script is run. */
export function parsePage(text: string): Element[] {
  let depth = 0;
  const onItemPush = (): void => {
    if (++depth > MAX_DEPTH) throw readError(`The HTML is nested more than ${MAX_DEPTH} levels deep`);
  };
  return descendants(parse(text, { treeAdapter: { ...defaultTreeAdapter, onItemPush, onItemPop: () => depth-- } }));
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

/** The text that a reader sees in an element, on one line. Without any, it is the words for its image, such as a tick. */
export function textIn(element: Element): string {
  const words = (): string =>
    descendants(element)
      .map((each) => attributeOf(each, 'alt') ?? '')
      .join(' ');
  return (rawText(element).trim() || words())
    .replace(/\s+/g, ' ')
    .replace(/[\u00ad\u200b]/g, '')
    .trim();
}

function rawText(node: Node): string {
  if (!('tagName' in node)) return 'value' in node ? node.value : '';
  const text = node.childNodes.map((child) => ('tagName' in child && isAside(child) ? '' : rawText(child))).join('');
  if (BLOCK.test(node.tagName)) return ` ${text} `;
  // A raised digit must not join the number before it.
  return node.tagName === 'sup' && /^[-−]?\d/.test(text) ? `^${text}` : text;
}

/** A hidden key for sorting, or the link to a footnote, would make a column of numbers text. */
function isAside(element: Element): boolean {
  const style = attributeOf(element, 'style') ?? '';
  if (UNSHOWN.test(element.tagName) || /display:\s*none|visibility:\s*hidden/i.test(style)) return true;
  const [only, other] = element.childNodes;
  const tags = only && !other && 'tagName' in only ? `${element.tagName} ${only.tagName}` : '';
  return tags === 'sup a' || tags === 'a sup' || attributeOf(element, 'hidden') !== undefined;
}
