import { gzipSync } from 'node:zlib';

const FOUND = /^note: Found the records at JSON_PATH '[\w.]+'\.$/;
/** A list of records, each given by what is inside it. */
const list = (...records) => `<r>${records.map((record) => `<i>${record}</i>`).join('')}</r>`;
const column = (...texts) => list(...texts.map((text) => `<a>${text}</a>`));
const soap = (body) =>
  `<s:Envelope xmlns:s="urn:soap"><s:Header><id>7</id></s:Header><s:Body>${body}</s:Body></s:Envelope>`;
const found = (columns, rows, note = FOUND) => ({ columns, rows, note });
const ONE_TWO = found('a BIGINT', ['1', '2']);

const values = {
  'attributes and children': {
    body: '<?xml version="1.0"?><orders><order id="007"><total>1.5</total><note><![CDATA[a<b]]> &amp; c</note></order><order id="8"><total>2</total></order></orders>',
    ...found('id VARCHAR, total DOUBLE, note VARCHAR', [
      ['007', '1.5', 'a<b & c'],
      ['8', '2.0', null],
    ]),
  },
  'repeated in one record, a list in all': {
    body: list('<tag>a</tag>', '<tag>b</tag><n>1</n><tag>c</tag>', '<n>2</n>'),
    ...found('tag VARCHAR[], n BIGINT', [
      ['[a]', null],
      ['[b, c]', '1'],
      [null, '2'],
    ]),
  },
  'repeated on a later page': {
    pages: [list('<t>1</t>', '<t>2</t>'), list('<t>3</t><t>4</t>')],
    ...found('t BIGINT[]', ['[1]', '[2]', '[3, 4]']),
  },
  'text beside attributes in some records': {
    body: list('<p cur="EUR">1.5</p>', '<p>2</p>', '<p/>'),
    ...found('p STRUCT(cur VARCHAR, text DOUBLE)', ["{'cur': EUR, 'text': 1.5}", "{'cur': NULL, 'text': 2.0}", null]),
  },
  'markup inside a sentence': {
    body: list('<t>The <em>big</em> one</t>', '<t>Plain</t>'),
    ...found('t STRUCT(em VARCHAR, text VARCHAR)', ["{'em': big, 'text': The big one}", "{'em': NULL, 'text': Plain}"]),
  },
  'records that are only text': {
    body: '<ids><id>1</id><id/><id>2</id></ids>',
    ...found('id BIGINT', ['1', null, '2']),
  },
  'an empty record': { body: list('<a>1</a>', ''), ...found('a BIGINT', ['1', null]) },
  'prefixes are dropped': {
    body: '<x:r xmlns:x="urn:x" xmlns:y="urn:y"><x:i y:k="1"><y:a>2</y:a></x:i><x:i y:k="3"><y:a>4</y:a></x:i></x:r>',
    ...found('k BIGINT, a BIGINT', [
      ['1', '2'],
      ['3', '4'],
    ]),
  },
  'a prefix stays where it tells two fields apart': {
    body: list('<m:title>x</m:title>', '<m:title>y</m:title><title>z</title>'),
    ...found('m:title VARCHAR, title VARCHAR', [
      ['x', null],
      ['y', 'z'],
    ]),
  },
  'an attribute and a child of one name': {
    body: '<r><i id="1"/><i id="2"><id>b</id></i></r>',
    ...found('@id BIGINT, id VARCHAR', [
      ['1', null],
      ['2', 'b'],
    ]),
  },
  'a prefix for each item': {
    body: '<r><n1:i xmlns:n1="urn:x"><n1:a>1</n1:a></n1:i><n2:i xmlns:n2="urn:x"><n2:a>2</n2:a></n2:i></r>',
    ...ONE_TWO,
  },
  "a schema's attributes": {
    body: list('<a xsi:type="xsd:int">1</a>', '<a xsi:nil="true"/>'),
    ...found('a BIGINT', ['1', null]),
  },
  'indentation goes, and other space stays': {
    body: column('\n  x y\n ', ' z ', '\n <![CDATA[\n c ]]>\n', 'a\r\nb&#13;'),
    ...found('a VARCHAR', ['x y', ' z ', '\n c ', 'a\nb\r']),
  },
  'types as in CSV': {
    body: list('<b>True</b><d>2024-03-27</d><t>2024-03-27T10:00Z</t><n> 5 </n>', '<b>false</b><n>1e3</n>'),
    ...found('b BOOLEAN, d DATE, t TIMESTAMPTZ, n DOUBLE', [
      ['true', '2024-03-27', '2024-03-27 10:00:00+00', '5.0'],
      ['false', null, null, '1000.0'],
    ]),
  },
  'numbers among text keep their spelling': {
    body: column('1.50', 'x', 'y', 'true'),
    ...found('a VARCHAR', ['1.50', 'x', 'y', 'true']),
  },
  'long integers': { body: column('12345678901234567890', '1'), rows: ['12345678901234567890', '1'], note: FOUND },
  'decimal commas': { body: column('38,40', '1,5'), ...found('a DOUBLE', ['38.4', '1.5'], /38,40/) },
  nullstr: { body: column('1', '-'), options: { nullstr: ['-'] }, ...found('a BIGINT', ['1', null]) },
  dateformat: {
    body: column('20240301', '20240302'),
    options: { dateformat: '%Y%m%d' },
    ...found('a DATE', ['2024-03-01', '2024-03-02']),
  },
  'declared columns': {
    body: list('<a>1.50</a><b>007</b>', '<a>NA</a><b>8</b>'),
    options: { columns: { a: 'VARCHAR', b: 'INTEGER' } },
    ...found('a VARCHAR, b INTEGER', [
      ['1.50', '7'],
      ['NA', '8'],
    ]),
  },
  'a declared list and object that the data does not show': {
    body: list('<a>1</a><b>2</b>', ''),
    options: { columns: { a: 'INTEGER[]', b: 'STRUCT(unit VARCHAR, text INTEGER)' } },
    rows: [
      ['[1]', "{'unit': NULL, 'text': 2}"],
      [null, null],
    ],
    note: FOUND,
  },
  'names that an object has already': {
    body: '<r><i __proto__="1"><constructor>2</constructor></i><i/></r>',
    ...found('__proto__ BIGINT, constructor BIGINT', [
      ['1', '2'],
      [null, null],
    ]),
  },
  'a long attribute': { body: `<r><i a="${'x'.repeat(200_000)}"/><i/></r>`, ...found('a VARCHAR', 2) },
  'two lists in turn, larger than memory holds': {
    body: `<r>${'<i><a>1</a><b>2</b><c>3</c><d>4</d><e>5</e></i>\n<j k="1"/>'.repeat(30_000)}</r>`,
    rows: 30_000,
    note: /^note: .*'r\.i'.*also data at 'r\.j'\.$/,
  },
};

const rows = {
  'a feed': {
    body: '<rss version="2.0"><channel><title>News</title><item><title>One</title></item><item><title>Two</title></item></channel></rss>',
    ...found('title VARCHAR', ['One', 'Two']),
  },
  'a feed of one entry and many links': {
    body: '<feed><title>N</title><link href="a" rel="b"/><link href="c" rel="d"/><entry><id>1</id></entry></feed>',
    ...found('id BIGINT', ['1']),
  },
  'a feed in RDF': {
    body: '<RDF><channel><items><Seq><li r="1"/><li r="2"/></Seq></items></channel><item a="1"/><item a="2"/></RDF>',
    ...ONE_TWO,
  },
  'a feed of none': { body: '<rss><channel><title>N</title><image><url>u</url></image></channel></rss>', rows: 0 },
  'a listing of one object': {
    body: '<ListBucketResult><Name>b</Name><Prefix/><Contents><Key>k </Key></Contents></ListBucketResult>',
    ...found('Key VARCHAR', ['k ']),
  },
  SOAP: { body: soap(`<GetResponse>${column(1, 2)}</GetResponse>`), ...ONE_TWO },
  'SOAP with one answer': { body: soap('<Sum><a>1</a><b>2</b></Sum>'), ...found('a BIGINT, b BIGINT', [['1', '2']]) },
  'a list of one, with a list in it': {
    body: '<orders><order id="1"><line n="1"/><line n="2"/></order></orders>',
    ...found('id BIGINT, line STRUCT(n BIGINT)[]', [['1', "[{'n': 1}, {'n': 2}]"]]),
  },
  'one record, with a list in it': {
    body: '<user><id>1</id><tags><tag>a</tag><tag>b</tag></tags></user>',
    columns: 'id BIGINT, tags STRUCT(tag VARCHAR[])',
    rows: [['1', "{'tag': [a, b]}"]],
  },
  'one record in an envelope': {
    body: '<response><status>ok</status><book><title>T</title><by>a</by><by>b</by></book></response>',
    ...found('title VARCHAR, by VARCHAR[]', [['T', '[a, b]']]),
  },
  'ids in an envelope': {
    body: '<result><Count>2</Count><Query>q</Query><IdList><Id>1</Id><Id>2</Id></IdList></result>',
    ...found('Id BIGINT', ['1', '2']),
  },
  'an error in attributes': {
    body: '<rsp stat="fail"><err code="100" msg="Bad key"/></rsp>',
    error: /error: 100: Bad key/,
  },
  'a record whose fields sound like paging': {
    body: '<order><status>open</status><total>5</total><discount/><customer><name>A</name></customer></order>',
    rows: [['open', '5', null, "{'name': A}"]],
  },
  'records with a name that a feed has too': { body: '<r><by>x</by><image a="1"/><image a="2"/></r>', ...ONE_TWO },
  'an empty root': { body: '<orders/>', rows: 0, note: /no records/ },
  'an empty list and a total': { body: '<r><total>0</total><orders/></r>', rows: 0, note: /no records/ },
  'two lists of a size': {
    body: '<r><cat a="1"/><cat a="2"/><dog a="3"/><dog a="4"/></r>',
    ...ONE_TWO,
    note: /^warning: .*'r\.cat', but may be at 'r\.dog'/,
  },
  'later pages of one and of none': {
    pages: [column(1, 2), column(3), '<r><n>0</n></r>'],
    ...found('a BIGINT', ['1', '2', '3']),
  },
  'the attributes of a lone parent': {
    body: '<r><series unit="USD" a="x" count="2"><i a="1"/><i a="2"/></series></r>',
    columns: 'unit VARCHAR, series_a VARCHAR, a BIGINT',
    rows: [
      ['USD', 'x', '1'],
      ['USD', 'x', '2'],
    ],
    note: /attributes of the elements around it.*: unit, series_a/,
  },
  'observations that the properties of their series outnumber': {
    body: `<r><Series><Attributes>${'<Value id="a" value="b"/>'.repeat(9)}</Attributes><Obs a="1"/><Obs a="2"/></Series></r>`,
    ...found('a BIGINT', ['1', '2'], /^note: Found the records at JSON_PATH 'r.Series.Obs'/),
  },
  'a feed of one item, beside another list': {
    body: '<rss><channel><k a="1" b="2"/><k a="3" b="4"/><item><n>1</n></item></channel></rss>',
    ...found('n BIGINT', ['1'], /^note: Found the records/),
  },
  'several parents on a later page': {
    pages: ['<r><s u="x"><i a="1"/><i a="2"/></s></r>', '<r><s u="y"><i a="3"/></s><s><i a="4"/></s></r>'],
    rows: [
      ['x', '1'],
      ['x', '2'],
      ['y', '3'],
      [null, '4'],
    ],
    note: /attributes/,
  },
  'the attributes of a root that has a version': {
    body: '<r version="1.1" creator="x" base="EUR"><i a="1"/><i a="2"/></r>',
    columns: 'base VARCHAR, a BIGINT',
    rows: 2,
    note: /around it.*: base/,
  },
  'attributes that describe the response': {
    body: '<r generated="today"><list page="1" per_page="9" type="array"><i a="1"/><i a="2"/></list></r>',
    ...ONE_TWO,
  },
  'a lone record of another name': {
    body: '<r><i><a>1</a></i><gone><a>9</a></gone><i><a>2</a></i><owner><name>x</name></owner></r>',
    ...found('a BIGINT', ['1', '2'], /^warning: .*not those like them at 'r\.gone'\./),
  },
  'a lone record whose name sounds like paging': {
    body: '<r><i a="1" b="x"/><DeleteMarker a="2" b="y"/><i a="3" b="z"/></r>',
    rows: 2,
    note: /^warning: .*'r\.DeleteMarker'/,
  },
  'a lone record with other fields': {
    body: '<r><i><a>1</a></i><i><a>2</a></i><total><a>3</a></total><other><b>9</b></other></r>',
    ...found('a BIGINT', ['1', '2'], /^note: .*also data at 'r\.other'\.$/),
  },
  'attributes around rows that are only text': {
    body: '<r><s name="x"><a>1</a><a>2</a></s></r>',
    ...found('a BIGINT', ['1', '2'], /also data at 'r\.s'/),
  },
  'a later page of something else': {
    pages: [column(1, 2), '<r><x><b>1</b></x><x/></r>'],
    error: /'r\.i' is not in the response/,
  },
  'a path to one record': {
    body: '<list><name>b</name><entry><key>k1</key></entry></list>',
    options: { path: 'list.entry' },
    rows: ['k1'],
  },
  'a path through repeated elements': {
    body: '<r><g><s><i a="1"/></s></g><g><s><i a="2"/><i a="3"/></s><s><i a="4"/></s></g></r>',
    options: { path: 'r.g.s.i' },
    rows: ['1', '2', '3', '4'],
  },
  'a path with [] on one element': {
    body: list('<p><a>1</a><b>2</b></p>'),
    options: { path: 'r.i[].p' },
    rows: [['1', '2']],
  },
  'a path with prefixes': { body: soap(column(1, 2)), options: { path: 's:Envelope.s:Body.r.i' }, rows: ['1', '2'] },
  'a filter on a number': { body: column(1, 20, 3), options: { path: 'r.i[?(@.a > 2)]' }, rows: ['20', '3'] },
  'a filter on digits': { body: column(1, 2), options: { path: 'r.i[?(@.a == "2")]' }, rows: ['2'] },
  'a path to no records': {
    body: '<list><name>b</name></list>',
    options: { path: 'list.entry' },
    rows: 0,
    note: /no <entry>/,
  },
  'a path to the list itself': { body: column(1, 2), options: { path: 'r' }, rows: 1, note: /JSON_PATH 'r\.i'/ },
  'a misspelt path': {
    body: '<list><entry>1</entry></list>',
    options: { path: 'list.entyr' },
    error: /Did you mean 'list\.entry'/,
  },
  'a path without the root': {
    body: column(1, 2),
    options: { path: 'i' },
    error: /starts with the root element, as in 'r\.i'/,
  },
  'a SOAP fault': {
    body: soap('<s:Fault><faultstring>No such city</faultstring></s:Fault>'),
    error: /error: No such city/,
  },
  'an error in the place of the records': {
    body: '<list><error code="401">Bad key</error></list>',
    options: { path: 'list.entry' },
    error: /error: 401: Bad key/,
  },
  'a list of errors is data': { body: '<errors><error a="1"/><error a="2"/></errors>', ...ONE_TWO },
  'a record with an error field is data': {
    body: '<job><name>x</name><error>Late</error></job>',
    rows: [['x', 'Late']],
  },
};

const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>${column('é', 'ß')}`;
const LETTERS = found('a VARCHAR', ['é', 'ß']);

const documents = {
  'Latin-1, as declared': { body: Buffer.from(declared('ISO-8859-1'), 'latin1'), ...LETTERS },
  'UTF-16': { body: Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le'), ...LETTERS },
  'UTF-8 that claims to be UTF-16': { body: declared('utf-16'), ...LETTERS },
  'bytes that are not UTF-8': { body: Buffer.from(declared('UTF-8'), 'latin1'), error: /not valid UTF-8/ },
  gzipped: { body: gzipSync(column(1, 2)), name: '/sitemap.xml.gz', ...ONE_TWO },
  'a comment and a DTD first': {
    body: `<!-- c -->\n<!DOCTYPE r SYSTEM "r.dtd" [<!ELEMENT r ANY>]>${column(1, 2)}`,
    ...ONE_TWO,
  },
  'declared, but labelled as HTML': { body: `\n<?xml version="1.0"?>${column(1, 2)}`, type: 'text/html', ...ONE_TWO },
  "a root with an HTML tag's name": { body: '<table><i a="1"/><i a="2"/></table>', type: 'text/xml', ...ONE_TWO },
  'HTML in CDATA': { body: column('<![CDATA[<html>]]>', 'b'), ...found('a VARCHAR', ['<html>', 'b']) },
  'a piece of HTML': { body: '<span>Please sign in</span>', error: /HTML page/ },
  XHTML: {
    body: '<?xml version="1.0"?><html xmlns="urn:x"><body/></html>',
    options: { format: 'xml' },
    error: /HTML page/,
  },
  "a DTD's entity": { body: `<!DOCTYPE r [<!ENTITY e "x">]>${column('&e;')}`, error: /&e;.*never expands/ },
  'an external entity': {
    body: `<!DOCTYPE r [<!ENTITY e SYSTEM "secret.txt">]>${column('&e;')}`,
    error: /never expands/,
  },
  "HTML's entities": { body: column('&eacute;', '&szlig;'), ...LETTERS },
  'a bare ampersand': {
    body: column('a & b', 'u?x=1&y=2&amp;z', 'AT&T; more'),
    ...found('a VARCHAR', ['a & b', 'u?x=1&y=2&z', 'AT&T; more'], /An & that starts no entity/),
  },
  "a control character's reference": {
    body: column('a&#x1;b', 'c&#0;'),
    ...found('a VARCHAR', ['a\x01b', 'c\ufffd'], /control character/),
  },
  'faults that change no value': {
    body: `<!-- a -- b --><?xml version="1.0"?>${column('a]]>b', 'c\x0bd')}`,
    ...found('a VARCHAR', ['a]]>b', 'c\x0bd']),
  },
  'references in an attribute, and none in CDATA': {
    body: '<r><i a="x&amp;y&#233;"><b><![CDATA[&amp; &]]></b></i><i a="&#x1F600;&lt;"/></r>',
    rows: [
      ['x&yé', '&amp; &'],
      ['😀<', null],
    ],
    note: FOUND,
  },
  'a < in an attribute': { body: '<r><i a="1<2"/><i a="3"/></r>', error: /column 11: disallowed character/ },
  'cut short': { body: '<r><i><a>1</a></i><i><a>2', error: /cut short/ },
  'cut short in its first record': { body: '<r>\n<i><a>1', error: /cut short/ },
  'CSV with tags for names': { body: '<DATE>\t<OPEN>\n1\t2\n', rows: [['1', '2']] },
  'tags that cross': { body: '<r><i><a>1</i></a></r>', error: /column 14: unexpected close tag/ },
  'text after the root': { body: `${column(1, 2)}Fatal error`, error: /outside of root/ },
  'a second root': { body: `${column(1, 2)}<error/>`, error: /second root element, <error>/ },
  'too many names': {
    body: `<r>${Array.from({ length: 11_000 }, (_, n) => `<k${n}/>`).join('')}</r>`,
    error: /10,000 names/,
  },
  'too deep': { body: `${'<n>'.repeat(5000)}</n>`, error: /more than 95 levels/ },
  'as deep as may be': { body: `<r>${`${'<n/><n>'.repeat(94)}1${'</n>'.repeat(94)}`}</r>`, rows: 2, note: /./ },
  'XML where CSV was asked for': { body: column(1), options: { format: 'csv' }, error: /XML, not CSV/ },
  'JSON where XML was asked for': { body: '[1]', options: { format: 'xml' }, error: /not XML/ },
};

export default { ...values, ...rows, ...documents };
