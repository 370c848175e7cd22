import { workbook, workbookFiles, zip } from '../../support/archives.js';

const TABLE = [
  ['a', 'b'],
  [1, 2],
];
const table = { columns: 'a BIGINT, b BIGINT', rows: [['1', '2']] };
const sheet = (rows, options) => workbook({ Sheet1: rows }, options);
const column = (cells, options) => sheet([['a'], ...cells.map((cell) => [cell])], options);
const shown = (format, ...values) => values.map((value) => ({ value, format }));
const BOOK = workbook(
  {
    Cover: [['Sales'], ['By the team']],
    Old: [
      ['x', 'y'],
      [8, 9],
    ],
    Data: TABLE,
    Two: [['c'], [3]],
  },
  { hidden: ['Old'] },
);
const changed = (change) => zip({ ...workbookFiles({ S: TABLE }), ...change });

export default {
  'a title, dates and digits as text': {
    body: sheet([
      ['Sales, 2024'],
      [],
      ['day', 'code', 'n'],
      [...shown(14, 45378), '00123', 1.5],
      [...shown('dd/mm/yy', 45379), '04567', 2],
    ]),
    columns: 'day DATE, code VARCHAR, n DOUBLE',
    rows: [
      ['2024-03-27', '00123', '1.5'],
      ['2024-03-28', '04567', '2.0'],
    ],
    note: /Sales, 2024/,
  },
  'text that would lose a digit, among numbers': {
    body: column([1.5, 2.25, '1.10']),
    rows: ['1.5', '2.25', '1.10'],
    note: /as text/,
  },
  gaps: {
    body: sheet([['a', 'b', 'c'], [1, null, 3], [], [null, 5], [7]]),
    rows: [
      ['1', null, '3'],
      [null, '5', null],
      ['7', null, null],
    ],
  },
  'a table away from the corner': { body: sheet([[], [], [null, null, 'a', 'b'], [null, null, 1, 2]]), ...table },
  'a title away from the corner': {
    body: sheet([[], [null, 'Sales'], [], [null, 'a', 'b'], [null, 1, 2]]),
    ...table,
    note: /Sales/,
  },
  'no header': {
    body: sheet([
      [1, 2],
      [3, 4],
    ]),
    options: { header: false },
    rows: [
      ['1', '2'],
      ['3', '4'],
    ],
  },
  'skip counts the rows of the sheet': { body: sheet([['x\ny', 'z'], [], ...TABLE]), options: { skip: 2 }, ...table },
  'cells without places': {
    body: sheet('<row><c t="str"><v>a</v></c><c t="str"><v>b</v></c></row><row><c><v>1</v></c><c><v>2</v></c></row>'),
    ...table,
  },
  'marks of CSV in text': {
    body: column(['x,"y"', 'one\r\ntwo', '#1', '"', 'a;b']),
    rows: ['x,"y"', 'one\r\ntwo', '#1', '"', 'a;b'],
  },
  'rich, inline and escaped text': {
    body: column([
      { shared: '<r><t>bo</t></r>\n<r><rPr><b/></rPr><t>ld</t></r><rPh><t>guide</t></rPh>' },
      { type: 'inlineStr', xml: '<is><r><t>in</t></r><r><t>line</t></r></is>' },
      'a_x0009_b_x005F_x0009_',
    ]),
    rows: ['bold', 'inline', 'a\tb_x0009_'],
  },
  booleans: { body: column([true, false]), columns: 'a BOOLEAN', rows: ['true', 'false'] },
  'numbers as Excel writes them': {
    body: column(['1.1000000000000001', '1.234', '1E-3', '-0'].map((value) => ({ xml: `<v>${value}</v>` }))),
    columns: 'a DOUBLE',
    rows: ['1.1', '1.234', '0.001', '0.0'],
  },
  'a huge number beside a tiny one': {
    body: column(['1.2345678901234567E+19', '1.5E-25'].map((value) => ({ xml: `<v>${value}</v>` }))),
    columns: 'a DOUBLE',
    rows: ['1.2345678901234567e+19', '1.5e-25'],
  },
  'numbers beside text with decimal commas': {
    body: sheet([
      ['a', 'b'],
      [1.234, '2,5'],
    ]),
    options: { decimalSeparator: ',' },
    rows: [['1.234', '2.5']],
  },
  "formulas' values": {
    body: sheet([
      ['a', 'b'],
      [{ xml: '<f>1+1</f><v>2</v>' }, { type: 'str', xml: '<f>"x"</f><v>x</v>' }],
    ]),
    rows: [['2', 'x']],
  },
  'a formula with no value': {
    body: sheet([
      ['a', 'b'],
      [1, { xml: '<f>A2*2</f><v/>' }],
    ]),
    rows: [['1', null]],
    note: /^warning: .*1 formula, the first in cell B2/,
  },
  "a formula's error": {
    body: column([1, 2, { type: 'e', xml: '<v>#DIV/0!</v>' }]),
    rows: ['1', '2', null],
    note: /#DIV\/0!/,
  },
  'dates of 1900': {
    body: column(shown(14, 1, 59, 61, -1)),
    rows: ['1900-01-01', '1900-02-28', '1900-03-01', '1899-12-29'],
  },
  'dates of 1904': { body: column(shown(14, 0, 43916), { from1904: true }), rows: ['1904-01-01', '2024-03-27'] },
  'a time that the format hides': {
    body: column(shown('yyyy-mm-dd', 45378, 45378.7499999999)),
    columns: 'a TIMESTAMP',
    rows: ['2024-03-27 00:00:00', '2024-03-27 18:00:00'],
  },
  'times and durations': {
    body: column([...shown(20, 0.5), ...shown('[h]:mm', 1.5), ...shown('mm:ss.0', 1.5 / 86_400)]),
    rows: ['12:00:00', '36:00:00', '00:00:01.500'],
  },
  'dates in ISO 8601': {
    body: column([{ type: 'd', xml: '<v>2024-03-27</v>' }]),
    columns: 'a DATE',
    rows: ['2024-03-27'],
  },
  'formats that only look like dates': {
    body: column(
      ['0 "days"', '[Red]#,##0', '0.0\\m', '[$-409]General', '0.00E+00', '_-* 0_d', '0 h'].flatMap((code) =>
        shown(code, 7),
      ),
    ),
    columns: 'a BIGINT',
    rows: 7,
  },
  'the first sheet with a table': { body: BOOK, ...table, note: /sheet 'Data'.* 'Cover', 'Old' \(hidden\), 'Two'/ },
  'a sheet by name': { body: BOOK, options: { format: 'xlsx', sheet: 'two' }, rows: ['3'] },
  'a hidden sheet by position': { body: BOOK, options: { sheet: '2' }, rows: [['8', '9']] },
  'no such sheet': { body: BOOK, options: { sheet: 'Three' }, error: /no sheet 'Three'. It has 'Cover'/ },
  'an empty sheet': { body: sheet([]), rows: 0 },
  'only a header': { body: sheet([['a', 'b']]), columns: 'a NULL, b NULL', rows: 0 },
  'tags with prefixes': {
    body: changed({
      'xl/worksheets/sheet0.xml': workbookFiles({ S: TABLE })['xl/worksheets/sheet0.xml'].replace(/<\/?/g, '$&x:'),
    }),
    ...table,
  },
  'a text that is not there': { body: changed({ 'xl/sharedStrings.xml': '<sst/>' }), error: /damaged: cell A1/ },
  'a sheet that is cut short': {
    body: changed({ 'xl/worksheets/sheet0.xml': '<worksheet><sheetData>' }),
    error: /sheet0.xml is cut short/,
  },
  'a cell past the last column': { body: sheet('<row><c r="ZZZZZZ1"><v>1</v></c></row>'), error: /out of place/ },
  'a row far past the last': { body: sheet('<row r="99999999999"/>'), error: /row 99999999999/ },
  'CSV where a workbook was asked for': { body: 'a,b\n1,2\n', options: { format: 'xlsx' }, error: /not XLSX/ },
  'a workbook where CSV was asked for': { body: BOOK, options: { format: 'csv' }, error: /workbook, not CSV/ },
  'a sheet of CSV': { body: 'a,b\n1,2\n', options: { sheet: 'a' }, error: /sheet option means nothing/ },
  'numbers beside one text with a decimal comma': {
    body: column([1.125, 2.375, '0,5', 12]),
    rows: ['1.125', '2.375', '0.5', '12.0'],
    note: /Text cells of the workbook were converted/,
  },
  'text that looks like numbers': { body: column(['1.10', '2.20', 3]), rows: ['1.10', '2.20', '3'], note: /a DOUBLE/ },
  'text that COLUMNS converts': { body: column(['1.10']), options: { columns: { a: 'DOUBLE' } }, rows: ['1.1'] },
  'a section number among numbers': { body: column([1.8, 1.9, '1.10']), rows: ['1.8', '1.9', '1.10'], note: /as text/ },
  'a date format with a condition': {
    body: column(shown('[=0]"";yyyy\\-mm\\-dd', 45352, 45353)),
    rows: ['2024-03-01', '2024-03-02'],
  },
  'a condition that picks a number': { body: column(shown('[<1]h:mm;0', 0.5, 7)), rows: ['12:00:00', '7'] },
  'zeros among dates': {
    body: column([0, ...shown(14, 45352, 0)]),
    columns: 'a DATE',
    rows: [null, '2024-03-01', null],
    note: /read as NULL in a \('0'\)/,
  },
  'only zeros': { body: column([0, 0]), columns: 'a BIGINT', rows: ['0', '0'] },
  'a zero among booleans': { body: column([true, 0]), rows: ['true', '0'] },
  'codes with leading zeros': {
    body: column([...shown('00000', 2134, 73301), ...shown('[<=99999]00000;00000\\-0000', 501, 21341234)]),
    rows: ['02134', '73301', '00501', '02134-1234'],
  },
  'zeros that only round': { body: column([...shown('0.00', 2), ...shown('#,##0', 7)]), rows: ['2', '7'] },
  'parts that are not under xl/': {
    body: zip(
      Object.fromEntries(
        Object.entries(workbookFiles({ S: TABLE })).map((part) => part.map((text) => text.replace('xl/', ''))),
      ),
    ),
    ...table,
  },
};
