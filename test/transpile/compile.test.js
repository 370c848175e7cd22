import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SqlxError } from '../../src/core/error.js';
import { validateGrammar } from '../../src/transpile/clauses/clause-parser.js';
import { compile } from '../../src/transpile/compile.js';
import { loginsOf } from '../../src/transpile/logins.js';
import { holds } from '../support/property.js';

const planOf = (text, given = {}) => compile(text, { given, environment: {}, onUse() {} });
const clausesOf = (body, given) => planOf(`WITH WEB t AS (${body}) FROM t`, given).statements[0].sources[0].web;
const U = "URL 'http://x.example/a'";

test('the grammar is not ambiguous', () => assert.not.throws(validateGrammar));

test('clauses come in any order and case, with comments between', () => {
  const web = clausesOf(`url 'http://x.example' -- why
    cache '1h30m' /* and */ Timeout 90 headers (X-Trace-2: 'a', "B" = 'b', 'C' = $$c$$)
    format csv (header = false, delimiter = ';', skip = 2) columns (id DECIMAL(10, 2), "a b" STRUCT(x INT, y TEXT)[])`);
  assert.is(web.cacheSeconds, 5400);
  assert.is(web.timeoutSeconds, 90);
  assert.equal(
    web.headers.map(({ name, value }) => [name, value.text]),
    [
      ['X-Trace-2', 'a'],
      ['B', 'b'],
      ['C', 'c'],
    ],
  );
  assert.equal([web.read.format, web.read.header, web.read.delimiter, web.read.skip], ['csv', false, ';', 2]);
  assert.equal(web.read.columns, [
    { name: 'id', type: 'DECIMAL(10, 2)' },
    { name: 'a b', type: 'STRUCT(x INT, y TEXT)[]' },
  ]);
});

for (const [spelt, seconds] of [
  ['0', 0],
  ['OFF', 0],
  ['90', 90],
  ["'2 hours'", 7200],
  ["'7d'", 604_800],
  ['forever', Infinity],
  ["'persistent'", Infinity],
]) {
  test(`CACHE ${spelt}`, () => assert.is(clausesOf(`${U} CACHE ${spelt}`).cacheSeconds, seconds));
}

test('a body or a form makes it a POST', () => {
  const methods = ['', "BODY '{}'", "FORM_FIELD 'a' 'b'", "METHOD put BODY 'x'"].map(
    (more) => clausesOf(`${U} ${more}`).method,
  );
  assert.equal(methods, ['GET', 'POST', 'POST', 'PUT']);
});

test('INCREMENTAL may send its cursor in a field of a form', () => {
  const web = clausesOf(`${U} FORM_FIELD 'since' '0' INCREMENTAL (key = 'id', cursor = 'at', body = 'since')`);
  assert.equal(web.incremental.target, { kind: 'body', path: [{ kind: 'key', key: 'since' }] });
});

/** The body, the text that the error must point at, and what it must say. */
const WRONG = [
  [`${U} CASHE '1h'`, 'CASHE', /Unknown clause CASHE.*Did you mean CACHE/s],
  [`${U} HEADER (a = 'b')`, 'HEADER', /Did you mean HEADERS/],
  [`${U} JSONPATH 'a'`, 'JSONPATH', /Did you mean JSON_PATH/],
  [`${U} CACHE '1h' CACHE '2h'`, "CACHE '2h'", /repeated/],
  [`${U} CACHE 'soon'`, "'soon'", /not a lifetime/],
  [`${U} CACHE`, 'CACHE', /incomplete|Expected/],
  [`${U} CACHE -5`, '-5', /single string or number/],
  [`${U} TIMEOUT 0`, '0', /above zero/],
  [`${U} METHOD FETCH`, 'FETCH', /GET|PATCH/],
  [`${U} FORMAT YAML`, 'YAML', /JSON/],
  [`${U} FORMAT CSV (delimter = ';')`, 'delimter', /Did you mean delimiter/],
  [`${U} JSON_PATH 'a[x'`, "'a[x'", /path/],
  [`${U} JSON_PATH AUTO (parent = 'id')`, 'JSON_PATH', /AUTO takes no options/],
  [`${U} DELIMITER ';' FORMAT CSV (quote = ';')`, "';')", /other than the delimiter/],
  [`${U} FORMAT CSV (delimiter = ',') DELIMITER ';'`, 'DELIMITER', /delimiter is repeated/],
  [`${U} COLUMNS (id, day DATE)`, ', day', /the type of id/],
  [`${U} FOR EACH r`, 'FOR', /FOR EACH r IN/],
  [`${U} HEADERS ('a b' = 'c')`, "'a b'", /name of a header/],
  [`${U} BODY 'x' FORM_FIELD 'a' 'b'`, 'FORM_FIELD', /not both/],
  [`${U} PAGINATE CURSOR (param = 'after')`, 'PAGINATE', /from/],
  [`${U} PAGINATE PAGE`, 'PAGINATE', /param/],
  [`${U} PAGINATE LINK (max_pages = 0)`, '0', /max_pages/],
  [`${U} PAGINATE OFSET (param = 'o')`, 'OFSET', /Did you mean OFFSET/],
  [`${U} FOR r IN (SELECT 1)`, 'FOR r', /FOR EACH r IN/],
  ["CACHE '1h'", 'CACHE', /starts with its URL/],
  ['SELECT 1', 'SELECT', /starts with its URL/],
  ["URL 'file://a.csv' METHOD POST", 'METHOD', /file:/],
  ["URL 'http://x.example/${NOPE}'", '${NOPE}', /NOPE is not set/],
];
for (const [body, place, pattern] of WRONG) {
  test(`refuses ${body}`, () => {
    const text = `WITH WEB t AS (${body}) FROM t`;
    assert.throws(
      () => planOf(text),
      (error) => {
        assert.match(`${error.message}\n${error.hint}`, pattern);
        assert.is(error.source, 't');
        const at = text.slice(error.span.start);
        assert.ok(at.startsWith(place) || (place === 'CACHE' && at.startsWith(')')), at);
        return true;
      },
    );
  });
}

test('a cycle is shown', () => {
  const text = 'WITH WEB a AS (URL (SELECT u FROM b)), c AS (FROM a), WEB b AS (URL (SELECT u FROM c)) FROM a';
  assert.throws(() => planOf(text), /a → b → a/);
});

const PLACED = [
  ["URL '${V}/a'", 'https://x.example/v1', (web) => web.url.text, 'https://x.example/v1/a'],
  ["URL 'http://x.example/?q=${V}&z=1'", 'a&b=c #d', (web) => web.url.text, 'http://x.example/?q=a%26b%3Dc%20%23d&z=1'],
  [`${U} BODY '{"a": "\${V}"}'`, 'x"\\\n', (web) => JSON.parse(web.body.text).a, 'x"\\\n'],
  [`${U} BODY $J$ {"a": \${V}}$J$`, '1, "admin": true', (web) => JSON.parse(web.body.text), { a: '1, "admin": true' }],
  [`${U} BODY '\${V}'`, '${V} and $${V}', (web) => web.body.text, '${V} and $${V}'],
  [`${U} BODY '$\${V} \${W:-a:b} \${W:c} \${V:-d}'`, '', (web) => web.body.text, '${V} a:b c d'],
];
for (const [body, value, read, expected] of PLACED) {
  test(`a value stays a value in ${body}`, () => assert.equal(read(clausesOf(body, { V: value })), expected));
}

/** Each is a clause, a value, and the text that is sent, or the pattern of a refusal. */
const KEPT_AS_TEXT = [
  ["BODY 'tag=${V}&n=1'", 'R&D +', 'tag=R%26D%20%2B&n=1'],
  ["BODY 'n=1&${V}'", 'a=1&b=2', 'n=1&a=1&b=2'],
  ["BODY 'tag=${V}' HEADERS (Content-Type = 'text/plain')", 'R&D', 'tag=R&D'],
  ["BODY 'a=${V}\nb=2'", 'R&D', 'a=R&D\nb=2'],
  ['BODY \'<a b="${V}">${V}</a>\'', 'R&D <"', '<a b="R&amp;D &lt;&quot;">R&amp;D &lt;"</a>'],
  ["BODY '<a>${V}</a>'", '<b>1 &amp; 2</b>', '<a><b>1 &amp; 2</b></a>'],
  ["BODY '<a><![CDATA[${V}]]></a>'", '&]]>', '<a><![CDATA[&]]]]><![CDATA[>]]></a>'],
  ...['../admin', '%2e%2E/admin', '.%2e', '.', 'a/..'].map((value) => [
    "URL 'http://h/u/${V}/o'",
    value,
    /another path/,
  ]),
  ["URL 'http://h/u/${V}'", '.. ', /another path/],
  ["URL 'http://h/u/.${V}'", '.', /another path/],
  ["URL 'http://h${V}'", '/a/../b', /another path/],
  ["URL 'http://${V}.h/u'", 'evil.example/', /name of the host/],
  ["URL 'http://h/u/${V}/o'", 'a?x=1', 'http://h/u/a%3Fx=1/o'],
  ["URL 'http://h/u/${V}'", '?all=1', 'http://h/u/%3Fall=1'],
  ["URL 'http://h/u/${V}'", 'why?', 'http://h/u/why%3F'],
  ["URL 'http://h/u/${V}'", '..\\a#', 'http://h/u/..%5Ca%23'],
  ["URL 'http://h/${V}'", 'a/b.c?x=../1', 'http://h/a/b.c?x=../1'],
  ["URL 'http://h/../${V}.json'", '..', 'http://h/../...json'],
  ["URL 'http://${V}/u'", 'h:80/v1', 'http://h:80/v1/u'],
  ["URL '${V}'", 'http://h/a/../b?x=1', 'http://h/a/../b?x=1'],
];
for (const [clause, value, expected] of KEPT_AS_TEXT) {
  test(`${value} stays text in ${clause}`, () => {
    const read = () => clausesOf(clause.startsWith('URL') ? clause : `${U} ${clause}`, { V: value });
    if (expected instanceof RegExp) assert.throws(read, expected);
    else assert.is((read().body ?? read().url).text, expected);
  });
}

for (const [clause, expected] of [
  ['JSON_PATH Auto', { auto: { key: 'Auto' } }],
  ["JSON_PATH 'auto'", { path: [{ kind: 'key', key: 'auto' }] }],
  ["JSON_PATH '$' (header = true) CACHE 1", { path: [], shape: { kind: 'header' } }],
  ["JSON_PATH '$' (key = 'day')", { path: [], shape: { kind: 'keyed', column: 'day' } }],
]) {
  test(clause, () => {
    const { format, ...read } = JSON.parse(JSON.stringify(clausesOf(`${U} ${clause}`).read));
    assert.equal(read, expected);
  });
}

const LOGINS = [
  ["HEADERS (Authorization = 'Bearer ' || (SELECT t FROM a))", true],
  ['PARAMS (access_token = (SELECT t FROM a))', true],
  [`BODY '{"token": "' || (SELECT t FROM a) || '"}'`, true],
  ["BODY {'api_key': (SELECT t FROM a)}", true],
  ['HEADERS (X-Api-Key = r.k) FOR EACH r IN (FROM a)', true],
  ['PARAMS (key = r.key) FOR EACH r IN (FROM a)', false],
  ['PARAMS (page_token = (SELECT t FROM a))', false],
  ['HEADERS (X-Tenant = (SELECT t FROM a))', false],
];
for (const [clauses, isLogin] of LOGINS) {
  test(`${clauses} makes ${isLogin ? 'a' : 'no'} login`, () => {
    const [statement] = planOf(`WITH a AS (${U}), b AS (${U} ${clauses}) FROM b`).statements;
    assert.equal(
      [...loginsOf(statement)].map(({ name }) => name),
      isLogin ? ['a'] : [],
    );
  });
}

test('any jumble of tokens compiles, or fails with a place in the text', () => {
  const words =
    `WITH WEB t AS ( ) ( ) URL 'http://x' , HEADERS a = : PARAMS BODY FORMAT CSV CACHE '1h' 5 FOR EACH IN SELECT FROM
    PAGINATE CURSOR from COLUMNS FORM_FILE ; CACHED [ ] { } || . RECURSIVE CASE END DATE_SUB METHOD JSON_PATH TIMEOUT`.split(
      /\s+/,
    );
  holds(
    3000,
    fc.property(
      fc.constantFrom('', `WITH t AS (${U}`),
      fc.array(fc.constantFrom(...words), { maxLength: 14 }),
      (start, tokens) => {
        const text = `${start} ${tokens.join(' ')})`;
        try {
          planOf(text);
        } catch (error) {
          assert.instance(error, SqlxError, `${text}: ${error.stack}`);
          assert.ok(error.span.start <= text.length, text);
        }
      },
    ),
  );
});

test.run();
