import { gzipSync } from 'node:zlib';
import { workbook, zip } from '../../support/archives.js';

const TABLE = 'a,b\n1,2\n';
const table = { columns: 'a BIGINT, b BIGINT', rows: [['1', '2']] };
const ONE = { 'data.csv': TABLE };
const REGIONS = zip({
  'r/part10.csv': 'b,a\n6,5\n',
  'r/part2.csv': 'a,b\n3,4\n',
  'north.CSV': TABLE,
  '__MACOSX/._north.CSV': '\0\x05',
  'info.json': '{"a":9}',
});
const pick = (file) => ({ body: REGIONS, options: { file } });

export default {
  'one file': { body: zip(ONE), ...table },
  'not compressed': { body: zip(ONE, { stored: true }), ...table },
  'among readmes and litter': {
    body: zip({
      'd/': '',
      'd/README': 'x',
      'LICENSE.txt': 'x',
      'guide.pdf': 'x',
      '.DS_Store': 'x',
      '__MACOSX/._data.txt': 'x',
      'd/data.txt': TABLE,
    }),
    ...table,
  },
  'data with the name of a readme': { body: zip({ 'notes.csv': TABLE, 'notes.txt': 'x' }), ...table },
  'JSON, with a path': { body: zip({ 'a.json': '{"d":[{"a":1,"b":2}]}' }), options: { path: 'd' }, ...table },
  'XML, with a path': { body: zip({ 'a.xml': '<d><i a="1" b="2"/></d>' }), options: { path: 'd.i' }, ...table },
  'gzip in it': { body: zip({ 'a.csv.gz': gzipSync(TABLE) }), ...table },
  'a workbook in it': {
    body: zip({
      'a.xlsx': workbook({
        S: [
          ['a', 'b'],
          [1, 2],
        ],
      }),
    }),
    options: { format: 'xlsx' },
    ...table,
  },
  'a name that leaves its folder': { body: zip({ '../../é.csv': TABLE }), options: { file: 'é.csv' }, ...table },
  'in doubt': {
    body: REGIONS,
    error: /4 files .*: r\/part10.csv, r\/part2.csv, north.CSV, info.json .*file = '\*\.csv'/,
  },
  'a name': { ...pick('north.csv'), ...table },
  'a pattern, in the order of the names': {
    ...pick('*.csv'),
    rows: [
      ['1', '2'],
      ['3', '4'],
      ['5', '6'],
    ],
    note: /Read 3 files/,
  },
  'a pattern with a folder': { ...pick('r/part?.*'), rows: [['3', '4']] },
  'a pattern that matches nothing': { ...pick('*.tsv'), error: /matches '\*\.tsv'. It has r\/part10/ },
  'files in different formats': { ...pick('*'), error: /different formats/ },
  'a fault in one of several': {
    body: zip({ 'a.json': '[1]', 'b.json': '[1' }),
    options: { file: '*' },
    error: /^READ: b\.json: /,
  },
  'a pattern for no archive': { body: TABLE, options: { file: '*.csv' }, error: /file option means nothing/ },
  'no data file': { body: zip({ 'README.md': 'x' }), error: /no data file. It has README.md/ },
  'no files': { body: zip({}), error: /It has no files/ },
  'cut short': { body: zip(ONE).subarray(0, -30), error: /zip archive is cut short/ },
  'a wrong checksum': { body: zip(ONE, { checksum: 1 }), error: /data\.csv .*checksum/ },
  'more bytes than it declares': { body: zip(ONE, { size: 3 }), error: /damaged: too many bytes/ },
  encrypted: { body: zip(ONE, { flags: 1 }), error: /encrypted/ },
  'another compression': { body: zip(ONE, { method: 14 }), error: /zip method 14/ },
  'archives without end': { body: zip({ a: zip({ b: zip({ c: zip(ONE) }) }) }), error: /more than 3 times/ },
  'a document': { body: zip({ 'word/document.xml': '<d/>' }), error: /Word/ },
  'an OpenDocument sheet': { body: zip({ 'content.xml': '<d/>', 'META-INF/manifest.xml': '<m/>' }), error: /\.ods/ },
  'a table and its metadata': {
    body: zip({ ...ONE, 'datapackage.json': '{}', 'Metadata_Units.csv': 'u\nm\n' }),
    ...table,
  },
  'a line break after it': { body: Buffer.concat([zip(ONE), Buffer.from('\r\n')]), ...table },
  "a script's output around it": {
    body: Buffer.concat([Buffer.from('\ufeff<br />\n<b>Notice</b>: x\n'), zip(ONE), Buffer.from('<html></html>')]),
    ...table,
  },
  'text that starts like an archive': { body: 'a,b\nPK\x03\x04,2\n', rows: [['PK\x03\x04', '2']] },
};
