const missing = { error: /JSON_PATH 'items' is not in the response/ };

export default {
  'JSON typed over all pages': {
    pages: ['[{"a":1}]', '[]', '[{"b":true,"a":1.5}]'],
    columns: 'a DOUBLE, b BOOLEAN',
    rows: [
      ['1.0', null],
      ['1.5', 'true'],
    ],
  },
  'a long integer on a later page': {
    pages: ['[{"a":0.5}]', '[{"a":9007199254740993}]'],
    columns: 'a DECIMAL(38, 1)',
    rows: ['0.5', '9007199254740993.0'],
  },
  'keys that differ by case across pages': {
    pages: ['{"a":1}', '{"A":2}'],
    rows: [
      ['1', null],
      [null, '2'],
    ],
    note: /A to A_1/,
  },
  'an empty first page': { pages: ['', '[]', '[{"a":1}]'], columns: 'a BIGINT', rows: ['1'] },
  'CSV with columns moved and added': {
    pages: ['a,b\n1,x\n', 'c;a\nz;2\n'],
    columns: 'a BIGINT, b VARCHAR, c VARCHAR',
    rows: [
      ['1', 'x', null],
      ['2', null, 'z'],
    ],
  },
  'a leading zero on a later page': {
    pages: ['a,b\n1,x\n', 'a,b\n02,y\n'],
    rows: [
      ['1', 'x'],
      ['02', 'y'],
    ],
  },
  'an order of dates that a later page settles': {
    pages: ['d,b\n01/02/2024,x\n', 'd,b\n13/02/2024,y\n'],
    note: /Dates were converted/,
    rows: [
      ['2024-02-01', 'x'],
      ['2024-02-13', 'y'],
    ],
  },
  'CSV pages that are only a header': {
    pages: ['a,b\n', 'a,b\n'],
    type: 'text/csv',
    columns: 'a NULL, b NULL',
    rows: [],
  },
  'later CSV pages without the header': {
    pages: ['id;name\n1;Ann\n', '2;Bob\n3;Cy\n', '4;name\n', '5\n'],
    type: 'text/csv',
    rows: [
      ['1', 'Ann'],
      ['2', 'Bob'],
      ['3', 'Cy'],
      ['4', 'name'],
      ['5', null],
    ],
    note: /later page has no header/,
  },
  'a later CSV page that starts as a title or a header might': {
    pages: ['name,city,age\nAnn,Oslo,5\n', 'Bob,,\nCy,Rome,\nDi,Pisa,\n', 'Ed,Bern,old\nFay,Graz,7\n'],
    rows: 6,
    note: /later page has no header/,
  },
  'a message among CSV pages': { pages: ['a,b\n1,x\n', 'Come back tomorrow'], type: 'text/csv', error: /tomorrow/ },
  'CSV pages of one column each': {
    pages: ['a\n1\n', 'b\n2\n'],
    rows: [
      ['1', null],
      [null, '2'],
    ],
  },
  'pages in two formats': { pages: ['[{"a":1}]', 'a,b\n1,2\n'], error: /JSON and CSV/ },
  'a line of words among JSON pages': { pages: ['[{"a":1}]', 'Rate limit exceeded'], error: /plain text.*Rate limit/ },
  'a word among JSON pages': { pages: ['[{"a":1}]', 'Busy'], error: /JSON and CSV/ },
  'a note that every page brings': { pages: ['a,b\n1\n', 'a,b\n2\n'], rows: 2, note: /^note: 1 short row[^\n]*$/ },
  'a first page that is an empty object': { pages: ['{}'], options: { path: 'items' }, ...missing },
};
