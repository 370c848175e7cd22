import { posix } from 'node:path';
import { peek } from '../../../core/peek.js';
import { checkUtf8, decode } from '../../bytes/text-encoding.js';
import type { ArchiveFile } from '../../bytes/unzip.js';
import { excerpt, readError } from '../../read-error.js';
import { type Attributes, localName, parseXml, type XmlHandler } from '../xml/parse-xml.js';
import { type Section, sectionsOf } from './number-format.js';
import { SharedStrings } from './shared-strings.js';

export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  parse(handler: XmlHandler): Promise<void>;
}

/** What the cells of all sheets refer to. */
export interface Workbook {
  /** Those that have cells, which a chart does not. */
  readonly sheets: readonly Sheet[];
  readonly strings: SharedStrings;
  /** The number format of each cell style. */
  readonly formats: readonly (readonly Section[])[];
  readonly isFrom1904: boolean;
}

interface Relationship {
  readonly id: string;
  /** The last word of its type's URL, which the strict and the transitional standards share. */
  readonly type: string;
  readonly path: string;
}

/** Reads all of a workbook but its sheets (ECMA-376, parts 1 and 2). */
export async function openWorkbook(files: readonly ArchiveFile[]): Promise<Workbook> {
  const parts = new PartReader(files);
  const main = (await parts.relationships('')).find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml';
  const links = await parts.relationships(main);
  const sheets: Sheet[] = [];
  let isFrom1904 = false;
  await parts.eachTag(main, (name, attributes) => {
    if (name === 'workbookPr') isFrom1904 ||= /^(?:1|true)$/.test(attributes.date1904 ?? '');
    if (name !== 'sheet') return;
    const id = Object.entries(attributes).find(([key]) => localName(key) === 'id')?.[1];
    const link = links.find((each) => each.id === id);
    if (link && link.type !== 'worksheet') return;
    const parse = (handler: XmlHandler): Promise<void> =>
      parts.parse(link?.path ?? `sheet ${attributes.name}`, handler);
    sheets.push({ name: attributes.name ?? '', isHidden: /hidden/i.test(attributes.state ?? ''), parse });
  });
  const pathOf = (wanted: string): string | undefined =>
    [links.find(({ type }) => type === wanted)?.path, `xl/${wanted}.xml`].find((path) => path && parts.has(path));
  const [stringsPath, stylesPath] = [pathOf('sharedStrings'), pathOf('styles')];
  const strings = new SharedStrings();
  if (stringsPath) await parts.parse(stringsPath, strings);
  return { sheets, strings, isFrom1904, formats: stylesPath ? await readFormats(parts, stylesPath) : [] };
}

async function readFormats(parts: PartReader, path: string): Promise<Section[][]> {
  const codes = new Map<number, string>();
  const formats: number[] = [];
  await parts.eachTag(path, (name, { numFmtId, formatCode = '' }, parent) => {
    if (name === 'numFmt' && parent === 'numFmts') codes.set(Number(numFmtId), formatCode);
    if (name === 'xf' && parent === 'cellXfs') formats.push(Number(numFmtId));
  });
  return formats.map((id) => sectionsOf(id, codes.get(id)));
}

/** The XML files of a workbook, whose names are the same in any letter case. */
class PartReader {
  readonly #files: ReadonlyMap<string, ArchiveFile>;

  constructor(files: readonly ArchiveFile[]) {
    this.#files = new Map(files.map((file) => [file.name.toLowerCase().replace(/^\//, ''), file]));
  }

  has(path: string): boolean {
    return this.#files.has(path.toLowerCase());
  }

  async parse(path: string, handler: XmlHandler): Promise<void> {
    const stream = this.#files.get(path.toLowerCase())?.read();
    if (!stream) throw readError(`The workbook is damaged: it lacks ${excerpt(path)}`);
    try {
      const text = checkUtf8(decode(await peek(stream, 512)));
      await parseXml(text, handler, `The workbook's ${excerpt(path)}`);
    } finally {
      await stream.return(undefined);
    }
  }

  eachTag(path: string, visit: (name: string, attributes: Attributes, parent?: string) => void): Promise<void> {
    const open: string[] = [];
    return this.parse(path, {
      open(name, attributes) {
        visit(localName(name), attributes, open.at(-1));
        open.push(localName(name));
      },
      text() {},
      close: () => open.pop(),
    });
  }

  /** What a part links to. The empty path is the archive itself. */
  async relationships(part: string): Promise<Relationship[]> {
    const folder = posix.dirname(part);
    const path = posix.join(folder, '_rels', `${posix.basename(part)}.rels`);
    const links: Relationship[] = [];
    if (!this.has(path)) return links;
    await this.eachTag(path, (name, { Id: id = '', Type: type = '', Target: target = '' }) => {
      if (name !== 'Relationship') return;
      const resolved = posix.resolve('/', folder, target.replaceAll('\\', '/')).slice(1);
      links.push({ id, type: posix.basename(type), path: resolved });
    });
    return links;
  }
}
