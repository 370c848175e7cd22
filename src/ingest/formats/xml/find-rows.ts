import {
  isDescriptiveName,
  isEnvelopeElement,
  isEnvelopeMember,
  isErrorElement,
} from '../../../core/vocabulary/envelope.js';
import { identityOf } from '../../../core/vocabulary/identity.js';
import { isItemName, isListElement, isListOf, isSideList } from '../../../core/vocabulary/lists.js';
import { wordsOf } from '../../../core/vocabulary/spelling.js';
import { localName } from './parse-xml.js';
import type { XmlNode } from './xml-node.js';

/** Where the standards put their records, which holds also for a document that has one or none. */
const STANDARD_PATHS: readonly (readonly string[])[] = [
  ['rss', 'channel', 'item'],
  ['feed', 'entry'],
  ['RDF', 'item'],
  ['urlset', 'url'],
  ['sitemapindex', 'sitemap'],
  ['ListBucketResult', 'Contents'],
];

/** Other formats have these roots too, but not with this child. */
const FEED_SIGNS = new Map<string | undefined, string>([
  ['feed', 'title'],
  ['RDF', 'channel'],
]);

/** These elements describe a feed, and are its records only if it has nothing else. */
const FEED_SIDE_NAME = /^(?:author|Seq|contributor|category|image|owner)$/;
/** SDMX's generic format describes a series or an observation in lists of these, which may outnumber the observations. */
const SDMX_PROPERTY = /^(?:SeriesKey|ObsKey|Attributes)\.Value$/;
/** What a root element says of its file, and not of the records. */
const FORMAT_ATTRIBUTE = /version$|^(?:creator|generator|copyright|attribution|licen[cs]e|encoding)$/i;
/** A list this long is the point of a document, whatever is beside it. */
const LONG_LIST = 20;

interface XmlRows {
  /** The keys from the document to the rows. Absent if it is an envelope with nothing in it. */
  readonly keys?: readonly string[];
  /** The rows are a list, so later responses should be read in the same way. */
  readonly isList: boolean;
}

/** The main repeated element, or else the one record that the document is. */
export function findRows(document: XmlNode): XmlRows {
  const [best] = listsIn(document);
  const standard = STANDARD_PATHS.find(([root]) => document.elements[0]?.key === root);
  const sign = standard && FEED_SIGNS.get(standard[0]);
  const isOwnFormat = sign && !nodeAt(document, [...standard.slice(0, 1), sign]);
  const lacksRows = !isOwnFormat && (!best?.repeats || isSide(best));
  if (standard && (nodeAt(document, standard) || lacksRows)) return { keys: standard, isList: true };
  if (best) return { keys: best.keys, isList: true };
  const record = unwrapped(document);
  return { keys: isEmptyEnvelope(record) ? undefined : record.keys, isList: false };
}

/** The outermost lists, the likeliest to be the records first. */
export function listsIn(document: XmlNode): XmlNode[] {
  return candidates(document)
    .map((node) => ({ node, side: Number(isSide(node)), weight: node.weight }))
    .sort((one, other) => one.side - other.side || other.weight - one.weight)
    .map(({ node }) => node);
}

export function isSide({ keys }: XmlNode): boolean {
  const [root, ...names] = keys.map(localName);
  const isFeed = root === 'rss' || FEED_SIGNS.has(root);
  return names.some((name) => isSideList(name) || (isFeed && FEED_SIDE_NAME.test(name)));
}

/**
 * The attributes of the elements around the rows, which hold for each row, as the currency of a series does. Each has a
 * name that the rows do not. Those that describe the response or its format are left out.
 */
export function inheritedAttributes(rows: XmlNode): Map<XmlNode, string> {
  const names = new Map<XmlNode, string>();
  const taken = new Set(rows.fields.map(({ key }) => key.toLowerCase()));
  for (let owner = rows.parent; owner?.parent; owner = owner.parent) {
    const isRoot = !owner.parent.parent;
    for (const node of owner.fields) {
      const { name, local, sample } = node;
      const isOfResponse = isEnvelopeMember(local, { kind: 'string', text: sample }) && (isRoot || isDescriptive(node));
      const isOfFormat = isRoot && FORMAT_ATTRIBUTE.test(local);
      if (name !== `@${local}` || isOfResponse || isOfFormat || sample === 'array' || node.isIndexed) continue;
      let key = local;
      while (taken.has(key.toLowerCase())) key = `${owner.local}_${key}`;
      taken.add(key.toLowerCase());
      names.set(node, key);
    }
  }
  return names;
}

/** The elements beside the rows that may be records too. Those that have most of their fields in common with them are `alike`. */
export function siblingsOf(rows: XmlNode): { all: XmlNode[]; alike: XmlNode[] } {
  const keys = new Set(rows.fields.map(({ key }) => key));
  const shared = ({ fields }: XmlNode): number => fields.filter(({ key }) => keys.has(key)).length;
  // A name such as `DeleteMarker` only sounds like that of a total or a cursor.
  const mayBeRecord = (node: XmlNode): boolean =>
    node.isStructured && !isSide(node) && (!isDescriptive(node) || shared(node) > 1);
  const elements = isStandardPath(rows.keys) ? [] : (rows.parent?.elements ?? []);
  const all = elements.filter((node) => node !== rows && mayBeRecord(node));
  return { all, alike: all.filter((node) => 2 * shared(node) > node.fields.length) };
}

export function isStandardPath(keys: readonly string[]): boolean {
  return STANDARD_PATHS.some((path) => path.join() === keys.join());
}

/** The element in which a document reports a failure: its root, a SOAP fault, or one beside no records. */
export function findFailure(document: XmlNode): XmlNode | undefined {
  const record = unwrapped(document);
  const named = (node: XmlNode): boolean =>
    isErrorElement(node.local) && (node.children.size > 0 || !/^(?:0|false|none|)$/i.test(node.sample));
  for (let node: XmlNode | undefined = record; node; node = node.parent) {
    if (named(node) && !node.repeats && node.local.toLowerCase() !== 'errors') return node;
  }
  const isBare = record.elements.every(
    (node) => named(node) || isDescriptive(node) || /message|code|date/i.test(node.local),
  );
  return isBare && record.keys.length > 0 && !named(record) ? record.elements.find(named) : undefined;
}

function nodeAt(document: XmlNode, keys: readonly string[]): XmlNode | undefined {
  return keys.reduce<XmlNode | undefined>((node, key) => node?.elements.find((each) => each.key === key), document);
}

function candidates(parent: XmlNode): XmlNode[] {
  const found = parent.elements.flatMap((node) => {
    if (node.repeats) return [node];
    const inner = candidates(node);
    const wrapsItems = inner.some((each) => each.parent === node && isItemName(each.local));
    return isLoneItem(node, parent) && !(wrapsItems && node.children.size === 1) ? [node] : inner;
  });
  return found.length > 0 ? withoutFieldsOf(parent, found) : found;
}

/** Whether an element that comes once is named as one of many: `order` in `orders`, `OrderList` or `ArrayOfOrder`. */
function isLoneItem(node: XmlNode, parent: XmlNode): boolean {
  if (!parent.parent || node.texts + node.children.size === 0) return false;
  return (isItemName(node.local) && node.isStructured) || isListOf(parent.local, node.local);
}

/** Leaves out the lists that are just one field of the record `owner`, as a user's tags are. */
function withoutFieldsOf(owner: XmlNode, lists: readonly XmlNode[]): XmlNode[] {
  const hasIdentity = owner.fields.some((node) => identityOf(node.local) && !node.repeats);
  const own = owner.elements.filter((node) => !node.isStructured && !node.repeats && !isDescriptive(node)).length;
  const isRoot = !owner.parent?.parent;
  const isField = (list: XmlNode): boolean => {
    if (SDMX_PROPERTY.test(list.keys.slice(-2).join('.'))) return true;
    if (list.count >= LONG_LIST || (list.parent === owner && isItemName(list.local))) return false;
    if (isSide(list)) return own > 0;
    if (list.repeats && list.isStructured) return hasIdentity && own >= 3;
    return own >= (hasIdentity || !(isRoot || list.isStructured) ? 1 : 3);
  };
  return lists.filter((list) => !isField(list));
}

function isDescriptive({ local }: XmlNode): boolean {
  return isDescriptiveName(local);
}

/** The first element that is more than a wrapper around one other, as a SOAP envelope is. */
function unwrapped(node: XmlNode): XmlNode {
  const isEnvelope = isEnvelopeElement(node.local);
  const [only, other] = node.fields.filter((field) => !((isEnvelope || !field.isElement) && isDescriptive(field)));
  return only && !other && !only.repeats && (only.isStructured || !node.parent) ? unwrapped(only) : node;
}

function isEmptyEnvelope(node: XmlNode): boolean {
  const isEmpty = ({ local, texts, children }: XmlNode): boolean => texts + children.size === 0 && isListElement(local);
  const saysNone = ({ local, sample }: XmlNode): boolean =>
    wordsOf(local).some((word) => word === 'total' || word === 'count') && sample === '0';
  const isBare = (each: XmlNode): boolean =>
    each.texts === 0 && each.fields.every((field) => isDescriptive(field) || isBare(field));
  const { fields } = node;
  return (
    isBare(node) &&
    (fields.length === 0 || fields.some(isEmpty) || (fields.some(saysNone) && node.elements.length !== 1))
  );
}
