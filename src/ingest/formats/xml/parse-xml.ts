import { StringDecoder } from 'node:string_decoder';
import { decodeHTMLStrict } from 'entities/decode';
import { SaxesParser } from 'saxes';
import { formatBytes, formatCount } from '../../../core/quantity.js';
import { excerpt, MAX_COLUMNS, readError } from '../../read-error.js';

/** The most text between two tags, or in one. saxes holds all of it, and has no limit of its own. */
export const MAX_TEXT_LENGTH = 2 ** 26;
/** Faults that change no value. `XmlDocument` judges a second root. */
const HARMLESS = /^(?:disallowed character\.|malformed comment|the string "]]>"|documents may contain)|XML declaration/;

/** What XML forbids, though servers send it and its meaning is plain. */
export type Leniency = 'ampersand' | 'control';

export type Attributes = Readonly<Record<string, string>>;

/** Quicker to go through than the empty dictionary that saxes makes. */
const NO_ATTRIBUTES: Attributes = {};

export interface XmlHandler {
  /** `name` has its prefix. */
  open(name: string, attributes: Attributes): void;
  /** One run of text may come in several pieces. */
  text(text: string, isCdata: boolean): void;
  close(name: string): void;
}

export function localName(name: string): string {
  return (name.length > 2 && name.slice(name.indexOf(':') + 1)) || name;
}

/**
 * Reads XML in UTF-8. saxes skips a DTD as text, so nothing that one declares is ever fetched or expanded. It is given NUL
 * in the place of each `&`, and so leaves all references to `resolve`. `subject` names the document in an error.
 * The result has the first line of each leniency that was needed.
 */
export async function parseXml(
  stream: AsyncIterable<Buffer>,
  handler: XmlHandler,
  subject = 'The XML',
): Promise<Map<Leniency, number>> {
  const lines = new Map<Leniency, number>();
  let hasDtd = false;
  const [parser, decoder] = [new SaxesParser(), new StringDecoder()];
  let [text, sinceTag, attributeCount] = ['', 0, 0];
  const refuse = (reason: string, hint?: string): never => {
    const place = `line ${formatCount(parser.line)}, column ${formatCount(parser.column)}`;
    throw readError(`${subject} cannot be read at ${place}: ${reason}`, hint);
  };
  const allow = (leniency: Leniency, meant: string): string => {
    if (!lines.has(leniency)) lines.set(leniency, parser.line);
    return meant;
  };
  const resolve = (spelt: string): string =>
    spelt.replace(/\0(#\d+;|#x[\da-f]+;|[\w.-]+;)?/gi, (_, name = '') => {
      const code = name.startsWith('#') ? Number(`0${name.slice(1, -1)}`) : -1;
      if (code === 0 || code > 0x10ffff) return allow('control', '\ufffd');
      if (code > 0 && code < 0x20 && code !== 9 && code !== 10 && code !== 13) allow('control', '');
      const decoded = code > 0 ? String.fromCodePoint(code) : decodeHTMLStrict(`&${name}`);
      if (name !== '' && decoded !== `&${name}`) return decoded;
      if (name === '' || !hasDtd) return allow('ampersand', decoded);
      return refuse(`the entity &${excerpt(name)} is not a standard one`, 'sqlx never expands the entities of a DTD.');
    });
  // Each handler is a new property of the parser. With one more, V8 keeps them in a dictionary, at a fifth of the speed.
  parser.on('doctype', () => {
    hasDtd = true;
  });
  parser.on('attribute', (attribute) => {
    if (++attributeCount > MAX_COLUMNS) refuse(`an element has more than ${formatCount(MAX_COLUMNS)} attributes`);
    if (attribute.value.includes('\0')) attribute.value = resolve(attribute.value);
  });
  parser.on('opentag', ({ name, attributes }) => {
    handler.open(name, attributeCount > 0 ? attributes : NO_ATTRIBUTES);
    attributeCount = sinceTag = 0;
  });
  parser.on('closetag', ({ name }) => handler.close(name));
  parser.on('text', (run) => handler.text(run.includes('\0') ? resolve(run) : run, false));
  parser.on('cdata', (run) => handler.text(run.replaceAll('\0', '&'), true));
  let start = 0;
  parser.fail = (message) =>
    HARMLESS.test(message) && text[parser.position - start - 1] !== '<' ? parser : refuse(message.replace(/\.$/, ''));
  for await (const chunk of stream) {
    [start, text] = [start + text.length, decoder.write(chunk)];
    sinceTag += text.length;
    if (chunk.includes(0)) refuse('a NUL character follows');
    parser.write(text.replaceAll('&', '\0'));
    if (sinceTag > MAX_TEXT_LENGTH) refuse(`a text, tag or comment is longer than ${formatBytes(MAX_TEXT_LENGTH)}`);
  }
  parser.fail = () => {
    const message = `${subject} is cut short: it ends at line ${formatCount(parser.line)}`;
    throw readError(message, 'The server or the file gave only part of it.');
  };
  parser.close();
  return lines;
}
