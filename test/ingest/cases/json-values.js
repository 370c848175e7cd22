const raw = String.raw;
/** Records whose one field, `v`, has these spellings. */
const field = (spellings, type, rows, note) => ({
  body: `[${spellings.map((spelling) => `{"v":${spelling}}`)}]`,
  columns: `v ${type}`,
  rows,
  note,
});
const strings = (texts, type, rows = texts, note = undefined) =>
  field(
    texts.map((text) => JSON.stringify(text)),
    type,
    rows,
    note,
  );
const same = (spellings, type, note) => field(spellings, type, spellings, note);
const many = (count, spell) => Array.from({ length: count }, (_, index) => spell(index));

export default {
  'the ends of BIGINT': same(['9223372036854775807', '-9223372036854775808'], 'BIGINT'),
  'just above BIGINT': same(['9223372036854775808'], 'DECIMAL(38, 0)'),
  'just below BIGINT': same(['-9223372036854775809'], 'DECIMAL(38, 0)'),
  '38 digits': same(['9'.repeat(38), `-${'9'.repeat(38)}`], 'DECIMAL(38, 0)'),
  '39 digits': same(['1'.repeat(39), '2'], 'VARCHAR', /No numeric type/),
  'computed floats': same(
    ['0.30000000000000004', '-122.41941550000001', '5e-324', '1.7976931348623157e+308'],
    'DOUBLE',
  ),
  'whole numbers with a point or an exponent': field(['1.0', '1E2', '-0.0'], 'DOUBLE', ['1.0', '100.0', '-0.0']),
  'a fraction that a double would change': field(['0.10000000000000001', '2', '1e-3'], 'DECIMAL(38, 17)', [
    '0.10000000000000001',
    '2.00000000000000000',
    '0.00100000000000000',
  ]),
  'digits that no type holds': field(
    [`0.${'123456789'.repeat(5)}`],
    'DOUBLE',
    ['0.12345678912345678'],
    /rounded.*COLUMNS \(v VARCHAR\)/,
  ),
  'an integer that a double would change': same(['9007199254740993', '1e-30'], 'VARCHAR', /No numeric type/),
  'past the largest double': same(['1e400', '1'], 'VARCHAR', /No numeric type/),
  'below the smallest double': same(['1e-400'], 'VARCHAR', /No numeric type/),
  'long numbers inside containers': field(['{"l":[18446744073709551617]}'], 'STRUCT(l DECIMAL(38, 0)[])', [
    "{'l': [18446744073709551617]}",
  ]),
  'numbers among text keep their spelling': field(['1.10', '1e3', '-0', '"x"', 'false'], 'VARCHAR', [
    '1.10',
    '1e3',
    '-0',
    'x',
    'false',
  ]),
  'booleans among numbers': same(['true', '1'], 'VARCHAR'),
  'numbers inside JSON keep their spelling': same(['[1.10,123456789012345678901234567890]', '"x"', '{"a":-0}'], 'JSON'),
  'strings that spell other kinds': strings(['1', 'true', 'null', 'NA', '', ' ', '[1]'], 'VARCHAR'),
  escapes: field([raw`"\u0000\"\\\/\b\ud83d\ude00"`], 'VARCHAR', ['\0"\\/\b😀']),
  'lone surrogates': field([raw`"\udc00a\ud800\ud800\udc00"`], 'VARCHAR', ['\ufffda\ufffd𐀀']),
  'the ends of the calendar': strings(['0001-01-01', '9999-12-31', '1582-10-10', '2000-02-29'], 'DATE'),
  'year zero': strings(['0000-01-01', '2024-01-01'], 'VARCHAR'),
  'a day that February lacks': strings(['2024-02-30'], 'VARCHAR'),
  'a leap day in 1900': strings(['1900-02-29'], 'VARCHAR'),
  'a leap second': strings(['2016-12-31T23:59:60Z'], 'VARCHAR'),
  'the 24th hour': strings(['2024-01-01T24:00:00'], 'VARCHAR'),
  'an empty string among dates': strings(['2024-01-01', ''], 'VARCHAR'),
  'words that DuckDB takes for dates': strings(['infinity', 'epoch', '2024-01-01'], 'VARCHAR'),
  'times without a zone': strings(['2024-03-31T02:30', '2024-03-31 02:30:01.5'], 'TIMESTAMP', [
    '2024-03-31 02:30:00',
    '2024-03-31 02:30:01.5',
  ]),
  'every spelling of a zone': strings(
    [
      '2024-01-01T05:30+05:30',
      '2024-01-01T05:30:00+0530',
      '2023-12-31 16:00:00-08',
      '2023-12-31T23:30:00-00:30',
      '2024-01-01T00:00Z',
    ],
    'TIMESTAMPTZ',
    many(5, () => '2024-01-01 00:00:00+00'),
  ),
  'an escaped plus': field([raw`"2024-01-01T01:00:00\u002B01:00"`], 'TIMESTAMPTZ', ['2024-01-01 00:00:00+00']),
  'zoned times at the ends of the calendar': strings(
    ['0001-01-01T00:00:00Z', '1500-03-01T12:00:00+01:00', '9999-12-31T23:59:59Z'],
    'TIMESTAMPTZ',
    ['0001-01-01 00:00:00+00', '1500-03-01 11:00:00+00', '9999-12-31 23:59:59+00'],
  ),
  nanoseconds: strings(
    ['9999-12-31T23:59:59.9999999'],
    'TIMESTAMP',
    ['9999-12-31 23:59:59.999999'],
    /microsecond.*COLUMNS \(v TIMESTAMP_NS\)/,
  ),
  'nine digits that end in zeros': strings(['2024-01-01T00:00:00.123456000Z'], 'TIMESTAMPTZ', [
    '2024-01-01 00:00:00.123456+00',
  ]),
  'times with and without a zone': strings(
    ['2024-01-01T00:00:00Z', '2024-01-01T00:00:00'],
    'VARCHAR',
    undefined,
    /mixed/,
  ),
  'dates among times': strings(['2024-01-01', '2024-01-01T10:00:00'], 'VARCHAR', undefined, /mixed/),
  'dates in containers': field(['{"d":["2024-01-01"]}'], 'STRUCT(d DATE[])', ["{'d': [2024-01-01]}"]),
  'no values': field(['null'], 'NULL', [null]),
  'no values inside': field(['{"a":null,"b":[]}'], 'STRUCT(a VARCHAR, b VARCHAR[])', ["{'a': NULL, 'b': []}"]),
  'empty objects': field(['{}', 'null'], 'JSON', ['{}', null]),
  'an empty object beside a full one': field(['{}', '{"a":1}', 'null'], 'STRUCT(a BIGINT)', [
    "{'a': NULL}",
    "{'a': 1}",
    null,
  ]),
  'an object or a list': same(['{"a":1}', '[1]'], 'JSON'),
  'a list of mixed containers': field(['[1,{"a":2},null]'], 'JSON[]', ['[1, {"a":2}, NULL]']),
  'hundreds of keys': field([`{${many(300, (index) => `"k${index}":${index}`)}}`], 'MAP(VARCHAR, BIGINT)', 1),
  'keys hardly shared': field(
    many(50, (index) => `{"u${index}":{"n":${index}}}`),
    'MAP(VARCHAR, STRUCT(n BIGINT))',
    50,
  ),
  'hundreds of keys whose text is sometimes a date': field(
    [`{${many(300, (index) => `"k${index}":"${index ? 'x' : '2024-01-01'}"`)}}`],
    'MAP(VARCHAR, VARCHAR)',
    1,
  ),
  'keys of a map that differ by case, or repeat': field(
    [`{"a":1,"A":2,"":3,"a":4}`, ...many(1200, (index) => `{"k${index}":0}`)],
    'MAP(VARCHAR, BIGINT)',
    ["{a=4, A=2, ''=3}", ...many(1200, (index) => `{k${index}=0}`)],
  ),
  'keys in order of first appearance': {
    body: '[{"b":1},{"2":2,"a":3,"1":4}]',
    columns: 'b BIGINT, 2 BIGINT, a BIGINT, 1 BIGINT',
    rows: 2,
  },
  'keys that differ by case': {
    body: '[{"id":1,"ID":2,"id_1":3},{"Id":4}]',
    columns: 'id BIGINT, ID_2 BIGINT, id_1 BIGINT, Id_3 BIGINT',
    rows: [
      ['1', '2', '3', null],
      [null, null, null, '4'],
    ],
    note: /ID to ID_2, Id to Id_3/,
  },
  'keys that differ by case, in a list': field(
    ['[{"a":1},{"A":2}]'],
    'STRUCT(a BIGINT, A_1 BIGINT)[]',
    ["[{'a': 1, 'A_1': NULL}, {'a': NULL, 'A_1': 2}]"],
    /v\[\]\.A to A_1/,
  ),
  'letters beyond ASCII that differ by case': {
    body: '{"é":1,"É":2}',
    columns: 'é BIGINT, É BIGINT',
    rows: [['1', '2']],
  },
  'empty keys': {
    body: '{"":1,"o":{"":2}}',
    columns: 'column0 BIGINT, o STRUCT(column0 BIGINT)',
    rows: [['1', "{'column0': 2}"]],
    note: /"" to column0/,
  },
  'keys that mean something elsewhere': {
    body: raw`{"a.b":1,"x\"y'z":2,"*":3,"__proto__":4,"filename":5," ":6,"a\nb":7}`,
    rows: [['1', '2', '3', '4', '5', '6', '7']],
  },
  'one key in two spellings': { body: raw`[{"é":1},{"\u00e9":2}]`, columns: 'é BIGINT', rows: ['1', '2'] },
  'a repeated key whose first value is of another kind': {
    body: '[{"a":"x","o":{"b":[],"b":2},"a":1}]',
    columns: 'a BIGINT, o STRUCT(b BIGINT)',
    rows: [['1', "{'b': 2}"]],
  },
  'a string of 20 MB': field([`"${'x'.repeat(20e6)}"`, '"y"'], 'VARCHAR', 2),
};
