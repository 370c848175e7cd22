const csv = (body, expected = {}) => ({ body, type: 'text/csv', ...expected });
const table = {
  columns: 'a BIGINT, b VARCHAR',
  rows: [
    ['1', 'x'],
    ['2', 'y'],
  ],
};
const titled = { ...table, note: /title/ };

export default {
  semicolons: csv('a;b\n1;x\n2;y', table),
  tabs: csv('a\tb\r\n1\tx\r\n2\ty\r\n', table),
  bars: csv('a|b\r1|x\r2|y\r', table),
  'mixed line ends': csv('a,b\r\n1,x\n2,y\r', table),
  'doubled returns': csv('a,b\r\r\n1,x\r\r\n2,y\r\r\n', table),
  'a named delimiter': csv('a§b\n1§x\n2§y\n', { options: { delimiter: '§' }, ...table }),
  'commas in a file named .tsv': { body: 'a,b\n1,x\n2,y\n', name: '/a.tsv', ...table },
  'commas inside cells between semicolons': csv('a;b, c\n1;x, y\n2;y, z\n', {
    columns: 'a BIGINT, b, c VARCHAR',
    rows: 2,
  }),
  'semicolons inside cells between commas': csv('a,b\n1,x;y;z\n2,p;q;r\n', {
    rows: [
      ['1', 'x;y;z'],
      ['2', 'p;q;r'],
    ],
  }),
  'a sep line': csv('\ufeffsep=;\r\na;b\r\n1;x\r\n2;y\r\n', table),
  'a sep line and a title': csv('sep=|\nReport\n\na|b\n1|x\n2|y\n', titled),
  'a title': csv('Sales, 2024\n\na;b\n1;x\n2;y\n', titled),
  'a title right above the header': csv('Sales\na,b\n1,x\n2,y\n', titled),
  'a title with a comma right above the header': csv('Sales, Q1\na,b,c\n1,x,p\n', {
    rows: [['1', 'x', 'p']],
    note: /title/,
  }),
  'padded facts above the header': csv('Sales,,\nMade,2024-01-01,\n,,\na,b,c\n1,x,p\n', {
    rows: [['1', 'x', 'p']],
    note: /title of 2 rows/,
  }),
  'an empty row under a header with a spare delimiter': csv('a,b,\n\np,x,\nq,y,\nr,z,\n', {
    columns: 'a VARCHAR, b VARCHAR',
    rows: 3,
  }),
  'empty rows between rows with a spare delimiter': csv('a,b,\np,x,\n\nq,y,\nr,z,\ns,t,\n', {
    columns: 'a VARCHAR, b VARCHAR',
    rows: 4,
  }),
  'a padded title': csv('Sales;\n;\na;b\n1;x\n2;y\n', titled),
  'comments above the header': csv('# made by x, y, z\n# 2024\na,b\n1,x\n2,y\n', { ...table, note: /2 comment lines/ }),
  'a block of facts above the header': csv('Account,12\nPeriod,May\n\na,b,c\n1,x,p\n2,y,q\n', {
    columns: 'a BIGINT, b VARCHAR, c VARCHAR',
    rows: 2,
    note: /title/,
  }),
  'a title above a header alone': csv('Sales\n\na,b\n', { columns: 'a NULL, b NULL', rows: [], note: /title/ }),
  'a title above one column': csv('Sales report\n\nn\n1\n2\n', {
    columns: 'n BIGINT',
    rows: ['1', '2'],
    note: /title/,
  }),
  'empty rows everywhere': csv('\n,\n \na,b\n\n1,x\n,\n2,y\n,\n\n', table),
  'skipped lines': csv('p,q\r\n"r\r\na,b\r\n1,x\r\n2,y\r\n', { options: { skip: 2 }, ...table }),
  'no header': csv('1,x\n2,y\n', { options: { header: false }, ...table, columns: 'column0 BIGINT, column1 VARCHAR' }),
  'a header of numbers': csv('1,2\n3,4\n', {
    options: { header: true },
    columns: '1 BIGINT, 2 BIGINT',
    rows: [['3', '4']],
  }),
  'a header with gaps and twins': csv(',a,A,a\n0,1,2,3\n', {
    columns: 'column0 BIGINT, a BIGINT, A_1 BIGINT, a_2 BIGINT',
    rows: 1,
    note: /A to A_1/,
  }),
  'a header with one name': csv('a,,\nx,y,z\np,q,r\n', { rows: 1, note: /title/ }),
  'a padded header': csv(' a , "b"\n1,x\n2,y\n', table),
  'a header with a line break': csv('"a\nz",b\n1,x\n', { columns: 'a\nz BIGINT, b VARCHAR', rows: 1 }),
  'a delimiter after every row': csv('a,b,\n1,x,\n2,y,\n', table),
  'a delimiter after every row but the header': csv('a,b\n1,x,\n2,y,\n', table),
  'one column': csv('name\nAda\nBo\n', { columns: 'name VARCHAR', rows: ['Ada', 'Bo'] }),
  'one column of names with commas': csv('name\n"Smith, J"\nLee\n', { rows: ['Smith, J', 'Lee'] }),
  'one column of decimal commas': csv('price\n1,5\n2,25\n', {
    columns: 'price DOUBLE',
    rows: ['1.5', '2.25'],
    note: /one column/,
  }),
  'one column with a long row': csv('id\n1\n2,x\n3\n', { rows: ['1', '2,x', '3'], note: /one column/ }),
  'quoted line breaks stay as they are': csv('a,b\r\n1,"x\r\ny\rz\n"\r\n', { rows: [['1', 'x\r\ny\rz\n']] }),
  'a quote inside a bare cell': csv('a,b\n1,5" nail\n2,say "hi"\n', {
    rows: [
      ['1', '5" nail'],
      ['2', 'say "hi"'],
    ],
  }),
  'a cell that only starts with a quotation': csv('a\tb\n1\t"Hi" he said\n2\t"y\n', {
    rows: [
      ['1', '"Hi" he said'],
      ['2', '"y'],
    ],
  }),
  'backslashes are text': csv('a,b\n1,"C:\\dir\\"\n2,\\N\n', {
    rows: [
      ['1', 'C:\\dir\\'],
      ['2', '\\N'],
    ],
  }),
  'a hash starts no comment among rows': csv('a,b\n#1,x\n', { rows: [['#1', 'x']] }),
  'padding in text stays': csv('a,b\n1, x \n2,"  "\n', {
    rows: [
      ['1', ' x '],
      ['2', '  '],
    ],
  }),
  'a NUL in a cell': csv('a,b\n1,x\0y\n', { rows: [['1', 'x\0y']] }),
  'a NUL in every row': csv(`a,b\n${',x\0\n'.repeat(200)}`, { columns: 'a NULL, b VARCHAR', rows: 200 }),
  'an end-of-file mark from DOS': csv('a,b\r\n1,x\r\n2,y\r\n\x1a', table),
  'short rows': csv('a,b,c\n1\n2,y\n', {
    rows: [
      ['1', null, null],
      ['2', 'y', null],
    ],
    note: /2 short rows.*line 2/,
  }),
  'a long row after a quoted line break': csv('a,b\n1,"x\ny"\n\n2,y,z\n', { error: /3 cells at line 5.*2,y,z/ }),
  'a long first row': csv('a,b\n1,x,z\n2,y\n', { error: /line 2/ }),
  'only long rows': csv('a,b\n1,x,z\n2,y,z\n', { error: /line 2/ }),
  'only long rows of text': csv('a,b\np,x,z\nq,y,z\nr,s,t\n', { error: /line 2/ }),
  'a long row seen late': csv(`a,b\n${'1,x\n'.repeat(50_000)}2,y,z\n`, { error: /line 50002/ }),
  'a quote that is never closed': csv('a,b\n1,"x\n2,y\n', { error: /line 2 is not closed/ }),
  'tabs and a quoted cell that is cut short': csv('"a"\t"b"\n"1"\t"x"\n"2"\t"y', { error: /line 3 is not closed/ }),
  'a cell of 5 MB': csv(`a,b\n1,"${'x\n'.repeat(2.5e6)}"\n2,y\n`, { columns: table.columns, rows: 2 }),
  'rows of about a megabyte': csv(
    `a,b\n${[9e5, 1, 1.1e6, 3e6, 1e6, 1].map((size) => `1,${'x'.repeat(size)}\n`).join('')}`,
    { columns: table.columns, rows: 6 },
  ),
  '10,001 columns': csv(Array.from({ length: 10_001 }, (_, index) => `c${index}`).join(), { error: /10,000 columns/ }),
  'a path': csv('a,b\n1,x\n', { options: { path: 'data' }, error: /JSON/ }),
  'a quoted empty cell in one column': csv('id\n1\n""\n\n3\n', { columns: 'id BIGINT', rows: ['1', null, '3'] }),
  'a title over numbered columns': csv('Sales,,,\n,,,\nshop,1,2,3\nA,5,7,6\n', {
    columns: 'shop VARCHAR, 1 BIGINT, 2 BIGINT, 3 BIGINT',
    rows: 1,
    note: /title/,
  }),
  'names of groups above the header': csv('Who,,Sums,\nid,name,net,tax\n1,A,2,3\n', {
    columns: 'id BIGINT, name VARCHAR, net BIGINT, tax BIGINT',
    rows: 1,
    note: /title of 1 row.*Who,,Sums/,
  }),
  'a space after every delimiter': csv('id, city\n1, Oslo\n', { rows: [['1', ' Oslo']], note: /space follows/ }),
  'the delimiter that drops that space': csv('id, city\n1, Oslo\n2, "a, b"\n', {
    options: { delimiter: ', ' },
    rows: [
      ['1', 'Oslo'],
      ['2', 'a, b'],
    ],
  }),
};
