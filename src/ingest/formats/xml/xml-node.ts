import { localName } from './parse-xml.js';

/** The field for the text of an element that also has attributes or children. */
export const TEXT_KEY = 'text';

/** All the elements, attributes or texts that have one path from the root. */
export class XmlNode {
  /** By name as spelt. An attribute's starts with `@`, and text's with `#`. */
  readonly children = new Map<string, XmlNode>();
  readonly local: string;
  count = 0;
  /** How many of them held just text. */
  texts = 0;
  /** It came twice in one parent. */
  repeats = false;
  /** It shared a parent with another field of the same local name. */
  clashes = false;
  /** A path takes it for a list, even if it never repeats. */
  isIndexed = false;
  /** The first text that it held, cut short. */
  sample = '';

  constructor(
    readonly name: string,
    readonly parent?: XmlNode,
  ) {
    this.local = localName(name.replace(/^[@#]/, ''));
  }

  get isElement(): boolean {
    return !/^[@#]/.test(this.name);
  }

  /** Its field's name, which keeps a prefix only to tell it from a sibling. */
  get key(): string {
    return this.clashes ? this.name : this.local;
  }

  /** The keys that lead to it from the document. */
  get keys(): string[] {
    return this.parent ? [...this.parent.keys, this.key] : [];
  }

  get fields(): XmlNode[] {
    return [...this.children.values()];
  }

  get elements(): XmlNode[] {
    return this.fields.filter(({ isElement }) => isElement);
  }

  /** It has fields, and is more than a value with attributes such as its unit. */
  get isStructured(): boolean {
    return this.children.size > 0 && (!this.children.has(`#${TEXT_KEY}`) || this.elements.length > 0);
  }

  /** How many values are in it, in the whole document. */
  get weight(): number {
    return this.fields.reduce((sum, field) => sum + field.weight, this.children.size > 0 ? this.texts : this.count);
  }
}
