import { StringDecoder } from 'node:string_decoder';
import sax from 'sax';
import { formatBytes, formatCount } from '../../../core/quantity.js';
import { excerpt, MAX_COLUMNS, readError } from '../../read-error.js';

/** The longest attribute, comment or DTD. sax's own limit of 64 KB is less than real attributes hold. */
const MAX_TOKEN_BYTES = 2 ** 23;
(sax as { MAX_BUFFER_LENGTH?: number }).MAX_BUFFER_LENGTH = MAX_TOKEN_BYTES;
/** sax checks that limit only between writes. */
const WRITE_BYTES = 2 ** 16;

export type Attributes = Readonly<Record<string, string>>;

export interface XmlHandler {
  /** `name` has its prefix. */
  open(name: string, attributes: Attributes): void;
  /** One run of text may come in several pieces. */
  text(text: string, isCdata: boolean): void;
  close(name: string): void;
}

export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1) || name;
}

/**
 * Reads well-formed XML in UTF-8. sax skips a DTD as text, so nothing that one declares is ever fetched or expanded.
 * `subject` names the document in an error.
 */
export async function parseXml(stream: AsyncIterable<Buffer>, handler: XmlHandler, subject = 'The XML'): Promise<void> {
  const parser = sax.parser(true);
  let depth = 0;
  let hasRoot = false;
  let attributeCount = 0;
  parser.onattribute = () => {
    if (++attributeCount > MAX_COLUMNS)
      throw readError(`${subject} has an element with more than ${formatCount(MAX_COLUMNS)} attributes`);
  };
  parser.onopentag = ({ name, attributes }) => {
    attributeCount = 0;
    depth++;
    hasRoot = true;
    handler.open(name, attributes as Attributes);
  };
  parser.onclosetag = (name) => {
    depth--;
    handler.close(name);
  };
  parser.ontext = (text) => handler.text(text, false);
  parser.oncdata = (text) => handler.text(text, true);
  parser.onerror = (error) => {
    const place = `line ${formatCount(parser.line + 1)}, column ${formatCount(parser.column)}`;
    const [reason, hint] = explain(error.message.split('\n')[0] ?? '', parser);
    throw readError(`${subject} cannot be read at ${place}: ${reason}`, hint);
  };
  for await (const text of withLineFeeds(stream)) parser.write(text);
  if (depth > 0 || !hasRoot) {
    throw readError(
      `${subject} is cut short: it ends at line ${formatCount(parser.line + 1)}, ${hasRoot ? 'inside an element' : 'before its first element'}`,
      'The server or the file gave only part of it.',
    );
  }
  parser.close();
}

function explain(message: string, parser: sax.SAXParser): [reason: string, hint?: string] {
  const { entity, tagName } = parser as unknown as Readonly<Record<'entity' | 'tagName', string>>;
  if (message.includes('entity name')) return ['an & starts no entity', 'XML spells that character &amp;.'];
  if (message.includes('character entity')) {
    return entity.startsWith('#')
      ? [`&${excerpt(entity)}; is not a character that XML allows`]
      : [`the entity &${excerpt(entity)}; is not a standard one`, 'sqlx never expands the entities of a DTD.'];
  }
  if (message.includes('close tag')) return [`</${excerpt(tagName)}> does not close the element that is open`];
  if (message.includes('buffer'))
    return [`a name, attribute or comment is longer than ${formatBytes(MAX_TOKEN_BYTES)}`];
  return [excerpt(message.replace(/\.$/, '').replace(/^./, (letter) => letter.toLowerCase()))];
}

/** XML 1.0 2.11: every line break reads as a line feed, which sax leaves to its caller. */
async function* withLineFeeds(stream: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const decoder = new StringDecoder();
  let afterReturn = false;
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length; at += WRITE_BYTES) {
      const text = decoder.write(chunk.subarray(at, at + WRITE_BYTES));
      if (text === '') continue;
      yield (afterReturn && text.startsWith('\n') ? text.slice(1) : text).replace(/\r\n?/g, '\n');
      afterReturn = text.endsWith('\r');
    }
  }
}
