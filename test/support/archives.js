import { crc32, deflateRawSync } from 'node:zlib';

/** Little-endian fields, each as `[width, value]`. */
function fields(...all) {
  return Buffer.concat(
    all.map(([width, value]) => {
      const bytes = Buffer.alloc(width);
      bytes.writeUIntLE(value, 0, width);
      return bytes;
    }),
  );
}

/** A zip archive of these names and contents. `forged` replaces what every header says of its file. */
export function zip(files, { stored = false, ...forged } = {}) {
  const [entries, index] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = stored ? bytes : deflateRawSync(bytes);
    const { flags = 0, method = stored ? 0 : 8, checksum = crc32(bytes), size = bytes.length } = forged;
    const sizes = fields([4, checksum], [4, packed.length], [4, size], [2, name.length], [2, 0]);
    const header = Buffer.concat([fields([2, 20], [2, flags], [2, method], [2, 0], [2, 33]), sizes]);
    entries.push(fields([4, 0x04034b50]), header, name, packed);
    index.push(fields([4, 0x02014b50], [2, 20]), header, Buffer.alloc(10), fields([4, offset]), name);
    offset += 30 + name.length + packed.length;
  }
  const [count, directory] = [Object.keys(files).length, Buffer.concat(index)];
  const end = fields([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, directory.length], [4, offset], [2, 0]);
  return Buffer.concat([...entries, directory, end]);
}

export function escapeXml(text) {
  return text.replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function columnLetters(index) {
  return (index < 26 ? '' : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

const MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
const LINKS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

function relationships(links) {
  const each = links.map(
    ([type, to], index) => `<Relationship Id="r${index}" Type="${LINKS}/${type}" Target="${to}"/>`,
  );
  return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${each.join('')}</Relationships>`;
}

/**
 * The files of a workbook. A sheet is its rows, or the XML of them. A cell is null, a number, a boolean, text,
 * `{ value, format }` with a format's code or built-in number, `{ shared }` with a string's XML, or `{ type, xml }`.
 */
export function workbookFiles(sheets, { from1904 = false, hidden = [] } = {}) {
  const [strings, formats] = [new Map(), new Map([[0, 0]])];
  const indexIn = (map, key) => map.get(key) ?? map.set(key, map.size).size - 1;
  const cellOf = (cell, place) => {
    if (cell === null) return '';
    if (typeof cell === 'number') return `<c r="${place}"><v>${cell}</v></c>`;
    if (typeof cell === 'boolean') return `<c r="${place}" t="b"><v>${Number(cell)}</v></c>`;
    if (cell.format) return `<c r="${place}" s="${indexIn(formats, cell.format)}"><v>${cell.value}</v></c>`;
    if (cell.xml) return `<c r="${place}" t="${cell.type ?? 'n'}">${cell.xml}</c>`;
    const text = cell.shared ?? `<t xml:space="preserve">${escapeXml(cell)}</t>`;
    return `<c r="${place}" t="s"><v>${indexIn(strings, text)}</v></c>`;
  };
  const rowOf = (cells, row) =>
    `<row r="${row + 1}">${cells.map((cell, column) => cellOf(cell, columnLetters(column) + (row + 1))).join('')}</row>`;
  const pages = Object.values(sheets).map((rows, index) => [
    `xl/worksheets/sheet${index}.xml`,
    `<worksheet ${MAIN}><sheetData>${typeof rows === 'string' ? rows : rows.map(rowOf).join('')}</sheetData></worksheet>`,
  ]);
  const names = Object.keys(sheets).map(
    (name, index) =>
      `<sheet name="${escapeXml(name)}" sheetId="${index + 1}" state="${hidden.includes(name) ? 'hidden' : 'visible'}" r:id="r${index}"/>`,
  );
  const idOf = (format) => (typeof format === 'number' ? format : 164 + formats.get(format));
  const codes = [...formats.keys()].filter((format) => typeof format === 'string');
  return {
    '_rels/.rels': relationships([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${LINKS}"><workbookPr date1904="${from1904}"/><sheets>${names.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships([
      ...pages.map(([path]) => ['worksheet', path.slice(3)]),
      ['sharedStrings', 'sharedStrings.xml'],
      ['styles', '/xl/styles.xml'],
    ]),
    ...Object.fromEntries(pages),
    'xl/sharedStrings.xml': `<sst ${MAIN}>${[...strings.keys()].map((text) => `<si>${text}</si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet ${MAIN}><numFmts>${codes.map((code) => `<numFmt numFmtId="${idOf(code)}" formatCode="${escapeXml(code)}"/>`).join('')}</numFmts>
      <cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
      <cellXfs>${[...formats.keys()].map((format) => `<xf numFmtId="${idOf(format)}"/>`).join('')}</cellXfs></styleSheet>`,
  };
}

export function workbook(sheets, options) {
  return zip(workbookFiles(sheets, options));
}
