import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';

const hex = (text) => Buffer.from(text, 'hex');
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const RECORDS = '[{"a":"é"},{"a":"€"}]';
const TABLE = 'a,n\né,1\n€,2\n';
const records = { columns: 'a VARCHAR', rows: ['é', '€'] };
const table = {
  columns: 'a VARCHAR, n BIGINT',
  rows: [
    ['é', '1'],
    ['€', '2'],
  ],
};
const nothing = { columns: '', rows: [] };

export default {
  'JSON labelled as CSV': { body: RECORDS, type: 'text/csv', name: '/a.csv', ...records },
  'JSON labelled as HTML': { body: RECORDS, type: 'text/html', ...records },
  'JSON labelled as Parquet': { body: RECORDS, name: '/a.parquet', ...records },
  'JSON labelled as XML': { body: RECORDS, type: 'application/xml', ...records },
  'an empty array labelled as CSV': { body: '[]', type: 'text/csv', ...nothing },
  'CSV labelled as JSON': { body: TABLE, type: 'application/json', error: /malformed.*FORMAT CSV/ },
  'CSV labelled as HTML': { body: TABLE, type: 'text/html', ...table },
  'CSV labelled as a workbook': { body: TABLE, type: 'application/vnd.ms-excel', ...table },
  'CSV without a label': { body: TABLE, ...table },
  'CSV whose header is in brackets': { body: '[a],[b]\n1,2\n', columns: '[a] BIGINT, [b] BIGINT', rows: [['1', '2']] },
  'CSV whose header starts with a tag': { body: '<DATE>,<B>\n1,2\n', type: 'text/csv', rows: [['1', '2']] },
  'CSV whose header starts with a tag of HTML': { body: '<TITLE>,<B>\n1,2\n', type: 'text/csv', rows: [['1', '2']] },
  'CSV that holds HTML': { body: 'a,b\n1,<html><b>x</b></html>\n', rows: [['1', '<html><b>x</b></html>']] },
  'CSV that FORMAT insists on': {
    body: '[1,2]\n[3,4]\n',
    options: { format: 'csv' },
    rows: [['[3', '4]']],
    note: /may be data/,
  },
  'words labelled as JSON': { body: 'Too many requests', type: 'application/json', error: /malformed.*Too many/ },
  'lines of words labelled as JSON': {
    body: 'Sorry, try later\nThanks, the team\n',
    type: 'application/json',
    error: /malformed/,
  },
  'one line of words': { body: 'Sorry, try later', type: 'text/plain', error: /plain text.*Sorry, try later/ },
  'one line of names': { body: 'id,name', type: 'text/plain', rows: [], note: /one line.*header = false/ },
  'an address as plain text': { body: '203.0.113.9', options: { header: false }, rows: ['203.0.113.9'] },
  'a callback around JSON': { body: 'cb({"a":1,"b":2});', type: 'application/javascript', error: /malformed|JSONP/ },
  'an HTML page labelled as JSON': {
    body: '\n <html><body>502</body></html>',
    type: 'application/json',
    error: /HTML page/,
  },
  'an HTML page where CSV was asked for': {
    body: '<!doctype html>\n<p>a,b',
    options: { format: 'csv' },
    error: /HTML page/,
  },
  'an HTML page after a byte-order mark': { body: '\ufeff<!DOCTYPE html><p>x', type: 'text/csv', error: /HTML page/ },
  'an HTML fragment': { body: '<h1>Not Found</h1>', name: '/a.csv', error: /HTML page/ },
  'a warning from PHP before the data': { body: '<br />\n<b>Warning</b>: x\n[{"a":1}]', error: /HTML page/ },
  XML: { body: '<?xml version="1.0"?><Error><Code>Denied</Code></Error>', name: '/a.csv', error: /XML.*Denied/ },
  'an old workbook': { body: hex('d0cf11e0a1b11ae1'), name: '/a.csv', error: /Excel/ },
  'an image': { body: hex('89504e470d0a1a0a0000000d49484452'), error: /binary/ },
  'no bytes': { body: '', type: 'application/json', ...nothing },
  'only space': { body: ' \r\n', type: 'text/csv', ...nothing },
  'only a byte-order mark': { body: '\ufeff', ...nothing },
  'gzipped JSON': { body: gzipSync(RECORDS), name: '/a.json.gz', ...records },
  'gzipped CSV': { body: gzipSync(TABLE), type: 'application/octet-stream', ...table },
  'gzipped twice': { body: gzipSync(gzipSync(TABLE)), ...table },
  'gzip in two members': { body: join(gzipSync(TABLE.slice(0, 8)), gzipSync(TABLE.slice(8))), ...table },
  'gzipped nothing': { body: gzipSync(''), ...nothing },
  'a .gz name on plain bytes': { body: TABLE, name: '/a.csv.gz', ...table },
  'gzip without its end': { body: gzipSync(TABLE).subarray(0, -4), error: /gzip data is cut short/ },
  'gzip with a wrong checksum': { body: join(gzipSync(TABLE).subarray(0, -8), '12345678'), error: /gzip/ },
  'UTF-16 JSON with a mark': { body: iconv.encode(RECORDS, 'utf-16be', { addBOM: true }), ...records },
  'UTF-16 JSON without a mark': { body: iconv.encode(RECORDS, 'utf-16le'), error: /binary.*encoding = 'utf-16'/ },
  'UTF-16 that the option names': {
    body: iconv.encode(RECORDS, 'utf-16le'),
    options: { encoding: 'utf-16' },
    ...records,
  },
  'UTF-16 whose order the mark gives': {
    body: iconv.encode('\ufeff名\n😀\ufffd\n', 'utf-16be'),
    options: { encoding: 'utf16', header: true },
    rows: ['😀\ufffd'],
  },
  'half a pair in UTF-16': {
    body: Buffer.from('\ufeffa,b\nx\ud83d,1\n', 'utf16le'),
    error: /not valid UTF-16LE at line 2/,
  },
  'UTF-32 with a mark': { body: iconv.encode(TABLE, 'utf-32le', { addBOM: true }), ...table },
  'UTF-16 cut inside a character': {
    body: iconv.encode(`\ufeff${TABLE}`, 'utf-16le').subarray(0, -1),
    error: /not valid UTF-16LE at line 3/,
  },
  'a mark wins over the charset': { body: `\ufeff${TABLE}`, type: 'text/csv; charset=iso-8859-1', ...table },
  'two marks': { body: `\ufeff\ufeff${TABLE}`, ...table },
  'a charset for JSON': {
    body: iconv.encode(RECORDS, 'cp1252'),
    type: 'application/json; charset="ISO-8859-1"',
    ...records,
  },
  'a charset of two bytes': {
    body: iconv.encode('名,n\n表,1\n', 'shift_jis'),
    type: 'text/csv;charset=Shift_JIS',
    columns: '名 VARCHAR, n BIGINT',
    rows: [['表', '1']],
  },
  'an unknown charset': { body: TABLE, type: 'text/csv; charset=none', ...table },
  'an unknown charset on other bytes': {
    body: iconv.encode(TABLE, 'cp1252'),
    type: 'text/csv; charset=x-local',
    error: /not valid UTF-8 at line 2/,
  },
  'UTF-8 JSON labelled as Latin-1': {
    body: RECORDS,
    type: 'text/json; charset=ISO-8859-1',
    ...records,
  },
  'UTF-8 labelled as Latin-1, with its first accent late': {
    body: `a\n${'x\n'.repeat(100_000)}é\n`,
    type: 'text/csv; charset=latin1',
    rows: 100_001,
  },
  'Latin-1 that starts like UTF-8': {
    body: iconv.encode('a\nÃ©\né\n', 'cp1252'),
    type: 'text/csv; charset=latin1',
    rows: ['Ã©', 'é'],
  },
  'the option wins over bytes that are UTF-8': { body: 'a\né\n', options: { encoding: 'latin1' }, rows: ['Ã©'] },
  'Cyrillic without a label': {
    body: iconv.encode('a,b\nМосква,1\n', 'cp1251'),
    error: /not valid UTF-8 at line 2: .*,1.*encoding = .*--encoding/,
  },
  'a byte that the named encoding lacks': {
    body: join('a,b\n1,2\nx', hex('81'), ',3\n'),
    options: { encoding: 'windows-1252' },
    error: /not valid windows-1252 at line 3: x/,
  },
  'a code page of DOS': {
    body: iconv.encode('a,n\nÄ,1\n', 'cp850'),
    options: { encoding: 'cp850' },
    rows: [['Ä', '1']],
  },
  'an XML declaration wins over the charset': {
    body: iconv.encode('<?xml version="1.0" encoding="windows-1251"?><r><a>Москва</a></r>', 'cp1251'),
    type: 'text/xml; charset=utf-8',
    rows: ['Москва'],
    note: /.*/,
  },
  'an encoding that shifts within ASCII is refused': {
    body: 'a,b\n1,\x1b$B$"\x1b(B\n',
    type: 'text/csv; charset=ISO-2022-JP',
    error: /in ISO-2022-JP, which sqlx does not read/,
  },
  'a guard line before JSON': { body: `)]}',\n${RECORDS}`, ...records },
  'a loop before JSON': { body: `for (;;);${RECORDS}`, type: 'text/javascript', ...records },
  'server-sent events': { body: ': hi\n\ndata: a,b\n\n', type: 'text/event-stream', error: /server-sent events/ },
  'server-sent events without their label': { body: 'event: x\ndata: {"a":1,"b":2}\n\n', error: /server-sent events/ },
  'JSON labelled as events': { body: RECORDS, type: 'text/event-stream', ...records },
  'a column of data URLs': { body: 'data:\ndata:a\ndata:b\n', rows: ['data:a', 'data:b'], note: /the header/ },
  'an error labelled as CSV': {
    body: 'Error: invalid API key',
    type: 'text/csv',
    error: /plain text.*invalid API key/,
  },
  'a header that names errors': { body: 'error,failed\n', type: 'text/csv', rows: [] },
  'a column of errors': { body: 'error\nNot found\nAccess denied\n', rows: ['Not found', 'Access denied'] },
  'the option wins over the charset': {
    body: iconv.encode('a\nŁódź\n', 'cp1250'),
    type: 'text/csv; charset=utf-8',
    options: { encoding: 'windows-1250' },
    rows: ['Łódź'],
  },
  'an unknown encoding': { body: TABLE, options: { encoding: 'klingon' }, error: /^SQL.*klingon/ },
  'CSV that is not the UTF-8 it claims': {
    body: iconv.encode(TABLE, 'cp1252'),
    type: 'text/csv; charset=utf-8',
    error: /not valid UTF-8 at line 2/,
  },
  'windows-1252 first seen late': {
    body: join(`a,n\n${'x,1\n'.repeat(50_000)}`, hex('e9'), ',2\n'),
    error: /not valid UTF-8 at line 50,002/,
  },
  'JSON that is not UTF-8': { body: iconv.encode(RECORDS, 'cp1252'), error: /not valid UTF-8 at line 1.*encoding/ },
  'Parquet cut short': { body: join('PAR1', hex('1500151c')), error: /Parquet data is cut short/ },
  'text where Parquet was asked for': { body: TABLE, options: { format: 'parquet' }, error: /not Parquet/ },
  'a multipart response': {
    body: `preamble\r\n--b 1\r\nContent-Type: text/csv\r\n\r\n${TABLE}\r\n--b 1--\r\n`,
    type: 'multipart/related; type="text/csv"; boundary="b 1"',
    ...table,
  },
  'a multipart response with no label': { body: `--b\nContent-Type: text/json\n\n${RECORDS}\n--b--`, ...records },
  'a multipart response of two parts': {
    body: `--b\r\nContent-Type: text/csv\r\n\r\n${TABLE}\r\n--b\r\n\r\n${TABLE}\r\n--b--\r\n`,
    error: /multipart, with 2 parts \(text\/csv, text\/plain\)/,
  },
  'a multipart response that is cut short': {
    body: `--b\r\nContent-Type: text/csv\r\n\r\n${TABLE}`,
    error: /cut short/,
  },
};
