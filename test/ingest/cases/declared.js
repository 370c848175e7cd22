const json = (spellings, type) => ({
  body: `[${spellings.map((spelling) => `{"v":${spelling}}`)}]`,
  options: { columns: { v: type } },
});
const csv = (cells, type, options) => ({
  body: ['v', ...cells.map((cell) => `"${cell}"`)].join('\n'),
  options: { format: 'csv', columns: { v: type }, ...options },
});
const refused = { error: /column v (holds|cannot)/ };

export default {
  'numbers as text keep their spelling': {
    ...json(['1.10', '1e3', '12345678901234567890123'], 'VARCHAR'),
    rows: ['1.10', '1e3', '12345678901234567890123'],
  },
  'times as text keep their spelling': {
    ...json(['"2024-01-01T00:00:00.123456789+01:00"'], 'TEXT'),
    rows: ['2024-01-01T00:00:00.123456789+01:00'],
  },
  'containers as text': { ...json(['{"a":[1.0]}'], 'VARCHAR'), rows: ['{"a":[1.0]}'] },
  'anything as JSON': {
    ...json(['{"a":1.10}', '"x"', 'null'], 'JSON'),
    columns: 'v JSON',
    rows: ['{"a":1.10}', '"x"', null],
  },
  'exact decimals': { ...json(['19.9', '"0.10"', '1e2'], 'DECIMAL(10,2)'), rows: ['19.90', '0.10', '100.00'] },
  'whole fractions as integers': { ...json(['2.0', '1e2'], 'INT'), rows: ['2', '100'] },
  'a fraction as an integer': { ...json(['1', '1.5'], 'INTEGER'), error: /holds '1.5'/ },
  'a fraction that rounds to zero': { ...json(['0.004'], 'DECIMAL(10,2)'), ...refused },
  'a decimal with too many places': { ...json(['1.005'], 'DECIMAL(10,2)'), ...refused },
  'an integer out of range': { ...json(['300'], 'TINYINT'), ...refused },
  'an integer that a double would change': { ...json(['9007199254740993'], 'DOUBLE'), ...refused },
  'a fraction that a float rounds': { ...json(['0.123456789012'], 'FLOAT'), rows: ['0.12345679'], note: /rounded/ },
  'a word as an integer': { ...json(['"abc"'], 'INTEGER'), ...refused },
  'a number as a boolean': { ...json(['2'], 'BOOLEAN'), ...refused },
  'ones and words as booleans': { ...json(['1', '"no"'], 'BOOLEAN'), rows: ['true', 'false'] },
  HUGEINT: {
    ...json(['170141183460469231731687303715884105727'], 'HUGEINT'),
    columns: 'v HUGEINT',
    rows: ['170141183460469231731687303715884105727'],
  },
  nanoseconds: {
    ...json(['"2024-01-01T00:00:00.123456789Z"'], 'TIMESTAMP_NS'),
    rows: ['2024-01-01 00:00:00.123456789'],
  },
  'nanoseconds with an offset': {
    ...json(['"2024-01-01T01:00:00.123456789+01:00"'], 'TIMESTAMP_NS'),
    rows: ['2024-01-01 00:00:00.123456789'],
  },
  'nanoseconds as microseconds': { ...json(['"2024-01-01T00:00:00.123456789"'], 'TIMESTAMP'), ...refused },
  'a time as a date': { ...json(['"2024-01-01T10:00:00"'], 'DATE'), ...refused },
  'midnight as a date': { ...json(['"2024-01-01T00:00:00"'], 'DATE'), rows: ['2024-01-01'] },
  'a date with words after it': { ...json(['"2024-01-01 or so"'], 'DATE'), ...refused },
  'three short numbers as a date': { ...json(['"10-11-12"'], 'DATE'), ...refused },
  'mixed times as zoned ones': {
    ...json(['"2024-01-01"', '"2024-01-01T01:00+01:00"', '"2024-01-01T00:00:00"'], 'TIMESTAMPTZ'),
    rows: Array(3).fill('2024-01-01 00:00:00+00'),
  },
  'a list': { ...json(['[1,"2"]', '[]'], 'INTEGER[]'), rows: ['[1, 2]', '[]'] },
  'a fraction in a list': { ...json(['[1,2.5]'], 'INTEGER[]'), ...refused },
  'a map': { ...json(['{"a":1,"A":2}', '{}'], 'MAP(VARCHAR, INTEGER)'), rows: ['{a=1, A=2}', '{}'] },
  'a struct with a field to add': { ...json(['{"b":"2"}'], 'STRUCT(a DATE, b INT)'), rows: ["{'a': NULL, 'b': 2}"] },
  'a struct that lacks a field': { ...json(['{"a":1,"b":2}'], 'STRUCT(a INT)'), error: /v\.b.*would drop/ },
  'a struct over empty objects': { ...json(['{}'], 'STRUCT(a INT)'), rows: ["{'a': NULL}"] },
  'a list over a list and a scalar': { ...json(['["a"]', '"b"'], 'VARCHAR[]'), ...refused },
  'an enum': { ...json(['"b"'], "ENUM('a','b')"), columns: "v ENUM('a', 'b')", rows: ['b'] },
  'an unknown type': { ...json(['1'], 'NUMBR'), error: /^SQL.*NUMBR/ },
  'a name in another case': {
    body: '[{"Id":"1"}]',
    options: { columns: { id: 'INT' } },
    columns: 'Id INTEGER',
    rows: ['1'],
  },
  'a name that two keys share': {
    body: '[{"ID":"x","id":"1"}]',
    options: { columns: { id_1: 'INT' } },
    columns: 'ID VARCHAR, id_1 INTEGER',
    rows: [['x', '1']],
    note: /id_1/,
  },
  'an empty response': { body: '[]', options: { columns: { id: 'INT' } }, columns: 'id INTEGER', rows: [] },
  'a dateformat in JSON': {
    body: '[{"v":"03/04/2024"}]',
    options: { dateformat: '%d/%m/%Y' },
    columns: 'v DATE',
    rows: ['2024-04-03'],
  },
  'cells as text': { ...csv(['1.10', 'NA', ' 2'], 'VARCHAR'), rows: ['1.10', 'NA', ' 2'] },
  'cells with zeros and a plus as integers': {
    ...csv(['007', '+5', 'NA'], 'INTEGER'),
    rows: ['7', '5', null],
    note: /read as NULL/,
  },
  'cells with decimal commas': { ...csv(['1.234,50'], 'DECIMAL(10,2)'), rows: ['1234.50'] },
  'cells with a plus and a named decimal comma': {
    ...csv(['+1,5', '1.000'], 'DOUBLE', { decimalSeparator: ',' }),
    rows: ['1.5', '1000.0'],
  },
  'cells with a comma that could be either': { ...csv(['1,234'], 'DOUBLE'), ...refused },
  'cells with dates in one order': { ...csv(['27.03.2024'], 'DATE'), rows: ['2024-03-27'] },
  'cells with dates in either order': { ...csv(['03/04/2024'], 'DATE'), error: /holds '03\/04\/2024'.*dateformat/ },
  'cells with dates and a dateformat': {
    ...csv(['03/04/2024'], 'TIMESTAMP', { dateformat: '%m/%d/%Y' }),
    rows: ['2024-03-04 00:00:00'],
  },
  'cells with a struct that has more fields': { ...csv(["{'a': 1, 'b': 2}"], 'STRUCT(a INT)'), ...refused },
};
