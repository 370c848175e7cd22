import { formatBytes, formatCount } from '../../../core/quantity.js';
import type { UnpackBudget } from '../../bytes/unpack-budget.js';
import { excerpt, MAX_COLUMNS, readError } from '../../read-error.js';
import { fileRange, type Spool } from '../../spool/spool.js';
import { SpoolWriter } from '../../spool/spool-writer.js';
import { fieldMark, markFiller } from './field-marks.js';
import { type Attributes, MAX_TEXT_LENGTH, type XmlHandler } from './parse-xml.js';
import { TEXT_KEY, XmlNode } from './xml-node.js';

/** A list and an object for each level must fit in the depth that JSON may have. */
const MAX_DEPTH = 95;
const MAX_NODES = 100_000;
const MAX_PREFIXES = 100;
/** More than an error shows, so that a cut is marked there. */
const SAMPLE_LENGTH = 400;
/** Drafts move to a file each time this much has been added. Holding more slows the garbage collector. */
const HELD_LENGTH = 2 ** 14;
const SHORT_LENGTH = 2 ** 10;
/** The longest text that is joined with that of the markup in it. */
const MIXED_LENGTH = 2 ** 18;

const JSON_LITERAL = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false)$/;
const SCHEMA_ATTRIBUTE = /^xmlns(?::|$)|:(?:nil|schemaLocation|noNamespaceSchemaLocation|encodingStyle|arrayType)$/;
const SIMPLE_TYPE = /^(?:xsd?|soap-?enc):/i;

/** A node, with the values that it has had in the parent that is open. Only one element of a path is open at a time. */
class OpenNode extends XmlNode {
  declare readonly children: Map<string, OpenNode>;
  /** The siblings of each local name, for a node that is a parent. */
  readonly byLocal = new Map<string, OpenNode[]>();
  namesakes: readonly OpenNode[] = [];
  namespace: string | undefined;
  mark = '';
  /** The values so far: starts and ends in the file, and then `tail`. */
  values = 0;
  ranges: number[] = [];
  tail = '';
  /** Of the open element: its fields in order, its own text, and that text with its descendants'. */
  filled: OpenNode[] = [];
  text = '';
  allText: string | undefined = '';
  /** Where CDATA starts and ends in `text`. */
  cdataStart = -1;
  cdataEnd = 0;
}

/** Whether XML text is spooled as a JSON number or boolean, in the same spelling, and not as a string. */
export function isJsonLiteral(text: string): boolean {
  return JSON_LITERAL.test(text);
}

/**
 * Turns XML into JSON in one pass and in flat memory. Whether a field is a list, and what its key is, shows only at the
 * end, so the JSON is drafted with marks in their place.
 */
export class XmlDocument implements XmlHandler {
  readonly #root = new OpenNode('');
  readonly #nodes: OpenNode[] = [];
  readonly #open: OpenNode[] = [];
  readonly #spool: Spool;
  readonly #file: SpoolWriter;
  readonly #budget: UnpackBudget;
  readonly #nullTexts: ReadonlySet<string>;
  #current = this.#root;
  #held = 0;

  constructor(spool: Spool, budget: UnpackBudget, nullTexts: readonly string[] = []) {
    this.#spool = spool;
    this.#file = new SpoolWriter(spool);
    this.#budget = budget;
    this.#nullTexts = new Set(nullTexts);
  }

  /** The parent of the root element. */
  get root(): XmlNode {
    return this.#root;
  }

  open(name: string, attributes: Attributes): void {
    const parent = this.#current;
    if (this.#open.push(parent) > MAX_DEPTH) throw readError(`The XML is nested more than ${MAX_DEPTH} levels deep`);
    const node = parent.children.get(name) ?? this.#addNode(parent, name, attributes);
    this.#current = node;
    for (const key in attributes) {
      const value = attributes[key] as string;
      if (SCHEMA_ATTRIBUTE.test(key) || (key.endsWith(':type') && SIMPLE_TYPE.test(value))) continue;
      this.#addText(node.children.get(`@${key}`) ?? this.#addNode(node, `@${key}`), node, value);
    }
  }

  text(text: string, isCdata: boolean): void {
    const node = this.#current;
    // The space between a million records is not worth keeping.
    if (node.allText === undefined && node.text === '' && !isCdata && text.trim() === '') return;
    if (isCdata && node.cdataStart < 0) node.cdataStart = node.text.length;
    node.text += text;
    if (isCdata) node.cdataEnd = node.text.length;
    if (node.text.length > MAX_TEXT_LENGTH) {
      throw readError(`The text of one XML element is longer than ${formatBytes(MAX_TEXT_LENGTH)}`);
    }
    extendText(node, text);
  }

  close(): void {
    const node = this.#current;
    const parent = this.#open.pop() as OpenNode;
    this.#current = parent;
    if (node.filled.length === 0) this.#addText(node, parent, ownText(node));
    else {
      // Markup inside a sentence must not take its words out of the text.
      const isMixed = node.allText !== undefined && node.cdataStart < 0;
      const text = node.text.trim() === '' ? '' : isMixed ? withoutIndent(node.allText ?? '') : ownText(node);
      this.#budget.spend(Math.max(0, text.length - node.text.length));
      const name = `#${TEXT_KEY}`;
      if (text) this.#addText(node.children.get(name) ?? this.#addNode(node, name), node, text);
      this.#startValue(node, parent);
      this.#addObject(node);
    }
    extendText(parent, node.allText);
    node.text = node.allText = '';
    node.cdataStart = -1;
    if (this.#held > HELD_LENGTH) this.#spillAll();
  }

  /** The document as JSON, once it has all been read and its paths have been fitted. */
  async *json(rows: XmlNode, inherited: ReadonlyMap<XmlNode, string>): AsyncGenerator<Buffer> {
    const root = this.#root;
    this.#addObject(root);
    const fill = markFiller(this.#nodes, rows, inherited);
    const { ranges } = root;
    const path = ranges.length > 0 ? this.#file.closeAsFile() : '';
    for (let at = 0; at < ranges.length; at += 2) {
      const [start, end] = ranges.slice(at, at + 2) as [number, number];
      for await (const block of this.#spool.blocks([fileRange(path, start, end - start)])) yield fill(block);
    }
    yield fill(Buffer.from(root.tail));
  }

  #addNode(parent: OpenNode, name: string, attributes?: Attributes): OpenNode {
    const node = new OpenNode(name, parent);
    const namesakes = parent.byLocal.get(node.local) ?? [];
    // Some SOAP servers give each item a prefix of its own for the one namespace.
    node.namespace = attributes?.[`xmlns:${name.split(':')[0]}`];
    const same = node.namespace && namesakes.find(({ namespace }) => namespace === node.namespace);
    if (same) return same;
    const id = this.#nodes.push(node) - 1;
    if (id >= MAX_NODES) throw readError(`The XML has more than ${formatCount(MAX_NODES)} different paths`);
    if (parent.children.size > MAX_COLUMNS || namesakes.length >= MAX_PREFIXES) {
      const many =
        namesakes.length < MAX_PREFIXES ? `${formatCount(MAX_COLUMNS)} names` : `${MAX_PREFIXES} prefixes for one name`;
      throw readError(`The fields of <${excerpt(parent.name)}> have more than ${many}`);
    }
    if (!parent.parent && parent.children.size > 0) {
      throw readError(`The XML has a second root element, <${excerpt(name)}>`, 'An error message may follow the data.');
    }
    node.mark = fieldMark(id);
    node.namesakes = namesakes;
    namesakes.push(node);
    parent.byLocal.set(node.local, namesakes);
    parent.children.set(name, node);
    return node;
  }

  #startValue(node: OpenNode, parent: OpenNode): void {
    node.count++;
    if (node.values++ > 0) {
      node.repeats = true;
      node.tail += ',';
      return;
    }
    parent.filled.push(node);
    if (node.namesakes.length > 1) markClashes(node);
  }

  #addText(node: OpenNode, parent: OpenNode, text: string): void {
    this.#startValue(node, parent);
    const isNull = text === '' || (this.#nullTexts.size > 0 && this.#nullTexts.has(text.trim()));
    if (!isNull && node.texts++ === 0) node.sample = text.slice(0, SAMPLE_LENGTH);
    node.tail += isNull ? 'null' : isJsonLiteral(text) ? text : JSON.stringify(text);
    this.#held += text.length + 8;
  }

  /** Moves the values of the node's fields into one value of the node. */
  #addObject(node: OpenNode): void {
    let separator = '{';
    for (const field of node.filled) {
      node.tail += separator + field.mark;
      if (field.ranges.length > 0) {
        this.#spill(node);
        for (const number of field.ranges) node.ranges.push(number);
        field.ranges = [];
      }
      node.tail += `${field.tail}\x02`;
      field.tail = '';
      field.values = 0;
      separator = ',';
    }
    node.tail += '}';
    node.filled = [];
  }

  #spillAll(): void {
    const fields = [...this.#open, this.#current].flatMap(({ filled }) => filled);
    // The short fields of the open record would cut the list of records into many ranges.
    for (const field of fields) if (field.tail.length > SHORT_LENGTH) this.#spill(field);
    this.#held = 0;
  }

  #spill(node: OpenNode): void {
    if (node.tail === '') return;
    const offset = this.#file.length;
    this.#file.text(node.tail);
    const { ranges } = node;
    const start = ranges.at(-1) === offset ? (ranges.splice(-2)[0] as number) : offset;
    ranges.push(start, this.#file.length);
    node.tail = '';
  }
}

function extendText(node: OpenNode, text: string | undefined): void {
  if (node.allText === undefined) return;
  if (text !== undefined && node.allText.length + text.length <= MIXED_LENGTH) node.allText += text;
  else {
    node.allText = undefined;
    if (node.cdataStart < 0 && node.text.trim() === '') node.text = '';
  }
}

/** The plainest spelling keeps the local name: an element's, else an attribute's without a prefix. */
function markClashes(node: OpenNode): void {
  const present = node.namesakes.filter(({ values }) => values > 0);
  const plainest = [node.local, `@${node.local}`].flatMap((name) => present.filter((each) => each.name === name))[0];
  if (present.length > 1) for (const each of present) each.clashes ||= each !== plainest;
}

function ownText({ text, cdataStart, cdataEnd }: OpenNode): string {
  if (cdataStart < 0) return withoutIndent(text);
  const [before, after] = [text.slice(0, cdataStart), text.slice(cdataEnd)];
  return (before.trim() && before) + text.slice(cdataStart, cdataEnd) + (after.trim() && after);
}

/** Space at either end is layout if it has a line break in it. Any other is part of the value. */
function withoutIndent(text: string): string {
  if (!text.includes('\n')) return text;
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(
    text.indexOf('\n') < start ? start : 0,
    text.lastIndexOf('\n') >= end || start === end ? end : undefined,
  );
}
