import { Zip, ZipDeflate } from 'fflate';
import type { Relation } from '../../duckdb/relation.js';
import { pastLimit, sheetXml } from './sheet.js';
import { MAIN_NAMESPACE, Styles } from './styles.js';

const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const PIECE_LENGTH = 1 << 18;
/** A zip without its 64-bit extension holds no larger file. */
const MOST_PART_BYTES = 2 ** 32 - 1;

const contentType = (part: string, type: string): string =>
  `<Override PartName="/xl/${part}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
const relationships = (targets: Readonly<Record<string, string>>): string => {
  const items = Object.entries(targets).map(
    ([type, target], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${PACKAGE}/relationships">${items.join('')}</Relationships>`;
};

/** The parts that are the same in every workbook of one sheet. */
const FIXED_PARTS: Readonly<Record<string, string>> = {
  '[Content_Types].xml': [
    `<Types xmlns="${PACKAGE}/content-types">`,
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
    contentType('workbook.xml', 'sheet.main'),
    contentType('worksheets/sheet1.xml', 'worksheet'),
    contentType('styles.xml', 'styles'),
    '</Types>',
  ].join(''),
  '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml' }),
  'xl/workbook.xml': `<workbook xmlns="${MAIN_NAMESPACE}" xmlns:r="${RELATIONSHIPS}"><bookViews><workbookView/></bookViews><sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>`,
  'xl/_rels/workbook.xml.rels': relationships({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
};

/** An xlsx file of one sheet, which is compressed as its rows come. */
export async function* workbook(relation: Relation): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, piece) => {
    if (error) throw error;
    ready.push(piece);
  });
  async function* part(name: string, texts: AsyncIterable<string> | Iterable<string>): AsyncGenerator<Uint8Array> {
    const file = new ZipDeflate(name, { level: 3 });
    zip.add(file);
    let waiting = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
    for await (const text of texts) {
      waiting += text;
      if (waiting.length < PIECE_LENGTH) continue;
      file.push(Buffer.from(waiting));
      waiting = '';
      yield* ready.splice(0);
    }
    file.push(Buffer.from(waiting), true);
    if (file.size > MOST_PART_BYTES) throw pastLimit("A sheet's XML may be 4 GB, and this one's is more");
  }

  const styles = new Styles();
  for (const [name, text] of Object.entries(FIXED_PARTS)) yield* part(name, [text]);
  yield* part('xl/worksheets/sheet1.xml', sheetXml(relation, styles));
  yield* part('xl/styles.xml', [styles.xml()]);
  zip.end();
  yield* ready;
}
