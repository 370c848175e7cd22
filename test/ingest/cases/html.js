/** Rows of cells set apart by `|`. A cell that starts with `<t` brings its own tag. */
const rowsOf = (tag, ...lines) =>
  lines.map((line) => `<tr>${line.replace(/(?:^|\|)(<t[dh])?/g, (_, own) => own ?? `<${tag}>`)}`).join('\n');
const tableOf = (header, ...lines) => `<table>${rowsOf('th', header)}${rowsOf('td', ...lines)}</table>`;
const page = (body, title = 'Figures') => `<!doctype html><title>${title}</title><body>${body}`;
const html = (body, expected, options) => ({ body: page(body), options: { format: 'html', ...options }, ...expected });
const cells = (...lines) => lines.map((line) => line.split('|').map((cell) => cell || null));

const TABLE = tableOf('a|b', '1|x', '2|y');
const table = { columns: 'a BIGINT, b VARCHAR', rows: cells('1|x', '2|y') };
const SEVERAL = `<h2>Key</h2>${tableOf('k|v', 'p|7')}${TABLE.replace('<table>', '$&<caption>Sales in 2024</caption>')}`;
const LOGIN = page(`<form><table>${rowsOf('td', 'User|<input>', 'Password|<input type=password>')}</table></form>`);

export default {
  'a table with no closing tags': html(TABLE, table),
  'a table alone': { body: TABLE, type: 'text/xml', options: { format: 'html' }, ...table },
  'types as in CSV': html(tableOf('n|day', '1,200.5|27 Mar 2024', '&ndash;|2024-03-28'), {
    columns: 'n DOUBLE, day DATE',
    rows: cells('1200.5|2024-03-27', '|2024-03-28'),
    note: /converted/,
  }),
  'the text that a reader sees': html(
    tableOf(
      '#|b<br>c',
      '1<sup><a href="#n">[1]</a></sup>|\n <a href="/">x</a>&nbsp;&amp; "y"<script>z</script>',
      '<span style="display: none">002</span>2|10<sup>3</sup>',
    ),
    { columns: '# BIGINT, b c VARCHAR', rows: cells('1|x & "y"', '2|10^3') },
  ),
  spans: html(tableOf('a|b|c', '<td rowspan=2>x|<td colspan=2>1', '2|<td rowspan=0>3', 'y|4'), {
    rows: cells('x|1|1', 'x|2|3', 'y|4|3'),
  }),
  'a header of two rows': html(
    `<table>${rowsOf('th', '<th rowspan=2>city|<th colspan=2>2024', 'low|high')}${rowsOf('td', '<th>Oslo|1|2')}</table>`,
    { columns: 'city VARCHAR, 2024 low BIGINT, 2024 high BIGINT', rows: cells('Oslo|1|2') },
  ),
  'a first row with a heading and no values': html(tableOf('a|b', '<th>x|', '<th>y|2'), {
    columns: 'a VARCHAR, b BIGINT',
    rows: cells('x|', 'y|2'),
  }),
  'a heading in each row, and none above': html(`<table>${rowsOf('td', '<th>Name|Ann', '<th>City|Oslo')}</table>`, {
    rows: cells('Name|Ann', 'City|Oslo'),
  }),
  'hidden cells': html(tableOf('a|b', '<td hidden>k|1|x', '<td style="display:none">k|2|y'), table),
  'marks of footnotes': html(tableOf('a|b<sup>†</sup>', '1<sup>[2]</sup>|x', '2<sup>*</sup>|y'), table),
  'a table in a cell': html(
    tableOf('a|b', `1|${tableOf('p|q')}`, '2|y'),
    { rows: cells('1|p q', '2|y') },
    { table: '1' },
  ),
  'a span across the first row': html(tableOf('a|b', '<td colspan=2>x', 'p|q'), { rows: cells('x|x', 'p|q') }),
  'words in the place of rows': html(tableOf('a|b', '<td colspan=2>No data'), { rows: 0, note: /No data/ }),
  'a page that is cut short': html(TABLE.replace('</table>', ''), { ...table, note: /^warning: .*cut short/ }),
  'an error page with a table that has a header': {
    body: page(TABLE, '500 Internal Server Error'),
    options: { format: 'html' },
    error: /no table of data: 500.*header = true/,
  },
  'a table of errors': { body: page(TABLE, 'Error codes'), options: { format: 'html' }, ...table },
  'a header of plain cells': html(`<table>${rowsOf('td', 'a|b', '1|x', '2|y')}</table>`, table),
  'no header': html(`<table>${rowsOf('td', '1|x', '2|y')}</table>`, { rows: table.rows, note: /FORMAT HTML \(header/ }),
  'only a header': html(tableOf('a|b'), { columns: 'a NULL, b NULL', rows: 0 }),
  'a label and the header again': html(tableOf('a|b', '1|x', '<td colspan=2>Later', '<th>a|<th>b', '2|y'), {
    ...table,
    note: /in no row: Later/,
  }),
  'skip counts the rows of the table': html(tableOf('p|q', 'a|b', '1|x', '2|y'), table, { skip: 1 }),
  'a table inside one for layout': html(
    `<table>${rowsOf('td', 'Menu|Top', 'Home|News', `Help|${TABLE}`)}</table>`,
    table,
  ),
  'the largest table': html(SEVERAL, { ...table, note: /2 \('Sales in 2024', 2 rows\).*also has 1 \('Key', 1 row\)/ }),
  'a table by position': html(SEVERAL, { rows: cells('p|7') }, { table: '1' }),
  'a table by a part of its caption': html(SEVERAL, table, { table: 'sales' }),
  'no such table': html(SEVERAL, { error: /no table '3'. Its tables are: 1 \('Key'/ }, { table: '3' }),
  'a later page, where another table is larger': {
    pages: [page(TABLE), page(tableOf('k|v', 'p|7', 'q|8') + tableOf('a|b', '3|z'))],
    options: { format: 'html' },
    rows: cells('1|x', '2|y', '3|z'),
  },
  'a later page with only another table': {
    pages: [page(TABLE), page(tableOf('k|v', 'p|7'))],
    options: { format: 'html' },
    error: /not a table/,
  },
  'the encoding that the page names': {
    body: Buffer.from(`<html><meta charset="iso-8859-1">${tableOf('a|b', '1|é')}`, 'latin1'),
    options: { format: 'html' },
    rows: cells('1|é'),
  },
  'bytes that are not UTF-8': {
    body: Buffer.from(page(tableOf('a|b', '1|é')), 'latin1'),
    options: { format: 'html' },
    error: /not valid UTF-8/,
  },
  'a table that was not asked for': { body: page(TABLE), error: /HTML page.*table of 2 rows, which FORMAT HTML reads/ },
  'a login page': { body: LOGIN, error: /HTML page, not data: Figures It may be a sign-in/ },
  'a login page where a table was asked for': { body: LOGIN, options: { format: 'html' }, error: /no table of data/ },
  'a login page where its table was named': { body: LOGIN, options: { table: '1' }, error: /no table of data/ },
  'an error page with a table of details': {
    body: page(`<table>${rowsOf('td', '<th>Code|500', '<th>Path|/x')}</table>`, 'Server Error'),
    options: { format: 'html' },
    error: /no table of data: Server Error/,
  },
  'JSON where a page was asked for': { body: '[1]', options: { format: 'html' }, error: /not HTML/ },
  'a table of CSV': { body: 'a,b\n1,2\n', options: { table: '1' }, error: /table option means nothing/ },
  'too deep': html('<div>'.repeat(600), { error: /more than 512 levels/ }),
  'spans past the limit': html(tableOf('a', '<td colspan=1000 rowspan=0>x', ...Array(5001).fill('')), {
    error: /more than 5,000,000 cells/,
  }),
  'a menu, and a box around an image': html(`<nav>${TABLE}</nav><table><tr><td><img><tr><td>Fig. 1</table>`, {
    error: /no table of data/,
  }),
  'the empty elements of XHTML': {
    body: `<html><head><title/><script src="a.js"/></head>${TABLE}`,
    options: { format: 'html' },
    ...table,
  },
  'a header that comes again with the name of a section': html(
    tableOf('First|b|c', 'x|1|2', '<th>Rest|<th>b|<th>c', 'y|3|4'),
    {
      rows: cells('x|1|2', 'y|3|4'),
    },
  ),
  'thousands on an English page': html(`<html lang=en-GB>${tableOf('a|b', 'x|2,997', 'y|850')}`, {
    rows: cells('x|2997', 'y|850'),
    note: /converted/,
  }),
  'what may be thousands on a German page': html(`<html lang=de>${tableOf('a|b', 'x|2.997', 'y|850')}`, {
    columns: 'a VARCHAR, b VARCHAR',
    rows: cells('x|2.997', 'y|850'),
    note: /decimal_separator/,
  }),
  'a value in an input': html(
    tableOf('a|b', '1|<input value=x>', '2|<input type=hidden value=t><input value=y>'),
    table,
  ),
  'numbers in a table that holds another': html(
    `<table>${rowsOf('td', 'a|b|c', '1|2|3', '<td colspan=3><table><tr><td>See also</table>')}</table>`,
    {
      rows: cells('1|2|3'),
      note: /See also/,
    },
  ),
  'groups in a header that is not marked': html(
    `<table>${rowsOf('td', '<td rowspan=2>town|<td colspan=2>heat', 'low|high', 'Oslo|1|9')}</table>`,
    {
      columns: 'town VARCHAR, heat low BIGINT, heat high BIGINT',
      rows: cells('Oslo|1|9'),
    },
  ),
  'an image for a value': html(tableOf('a|b', '1|<img alt=yes>', '2|<img alt=flag> Oslo'), {
    rows: cells('1|yes', '2|Oslo'),
  }),
};
