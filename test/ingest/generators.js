import fc from 'fast-check';

export const chunkSizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1, maxLength: 5 });

const digits = (maxLength) =>
  fc.string({ unit: fc.constantFrom(...'0123456789009'), minLength: 1, maxLength, size: 'max' });
const whole = (length) => digits(length).map((text) => text.replace(/^0+(?=.)/, ''));
const maybe = (arbitrary) => fc.oneof(fc.constant(''), arbitrary);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const sign = fc.constantFrom('', '-');

export const integers = fc.oneof(joined(sign, whole(5)), joined(sign, whole(21)), joined(sign, whole(42)));
export const doubles = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.tuple(fc.integer(), fc.integer({ min: 1 })).map(([one, other]) => String(one / other)),
);
export const numbers = fc.oneof(
  integers,
  doubles,
  joined(sign, whole(12), fc.constant('.'), digits(20)),
  joined(sign, whole(1), maybe(joined(fc.constant('.'), digits(18))), fc.constantFrom('e', 'E+', 'e-'), digits(2)),
);

const instants = fc
  .date({ min: new Date('0002-01-01Z'), max: new Date('9998-12-31Z'), noInvalidDate: true })
  .map((date) => date.toISOString());
export const dates = instants.map((text) => text.slice(0, 10));
export const localTimes = fc
  .tuple(instants, fc.constantFrom(16, 19, 21, 23), fc.constantFrom('T', ' '))
  .map(([text, length, mark]) => text.slice(0, length).replace('T', mark));
export const zonedTimes = joined(localTimes, fc.constantFrom('Z', '+00:00', '-03:30', '+1400', '-11', '+23:59'));

export const texts = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 6 }),
  fc.string({ unit: fc.constantFrom(...'ab 01.,;|\t"\'\\\r\n{}[]:é\ufeff'), maxLength: 12 }),
);

/** One spelling for all spellings of a number. */
export function exactNumber(text) {
  const [, sign, whole, fraction = '', exponent = 0] = /^(-?)(\d*)(?:\.(\d+))?(?:e(.+))?$/i.exec(text);
  const significand = `${whole}${fraction}`.replace(/0+$/, '');
  const power = Number(exponent) + whole.length - significand.length;
  return significand === '' ? '0' : `${sign}${BigInt(significand)}e${power}`;
}

/** The milliseconds of an ISO time, or of DuckDB's text for one. UTC is assumed. */
export function exactTime(text) {
  const [, day, time = '00:00', hours = '+00', minutes = '00'] =
    /^(.{10})(?:.([\d:.]+))?Z?(?:([-+]\d\d):?(\d\d)?)?$/.exec(text);
  return new Date(`${day}T${time}${hours}:${minutes}`).getTime();
}

// A JSON value is null, `{ word }` (a number or a boolean as spelt), a string, an array, or `{ entries }`.

const words = (arbitrary) => arbitrary.map((word) => ({ word: String(word) }));
const LEAVES = [
  words(integers),
  words(doubles),
  words(numbers),
  words(fc.boolean()),
  dates,
  localTimes,
  zonedTimes,
  texts,
  fc.constantFrom('\ud800', 'a\udc00', '\ud83d\ude00'),
];
const keys = fc.oneof(fc.constantFrom('a', 'A', 'b', 'a_1', '', 'value', 'column0', '\ud800', '\ufffd'), texts);

export const { anyValue } = fc.letrec((tie) => ({
  anyValue: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constant(null), ...LEAVES),
    fc.array(tie('anyValue'), { maxLength: 3 }),
    fc.array(fc.tuple(keys, tie('anyValue')), { maxLength: 4 }).map((entries) => ({ entries })),
  ),
}));

/** Draws a generator, whose values then share a shape, as the records of a real reply do. */
const { shapes, recordShapes } = fc.letrec((tie) => ({
  shapes: fc
    .oneof(
      { maxDepth: 3 },
      fc.constantFrom(...LEAVES, anyValue),
      fc.constantFrom(...LEAVES),
      tie('shapes').map((values) => fc.array(values, { maxLength: 3 })),
      tie('recordShapes'),
      fc
        .constantFrom(...LEAVES, anyValue)
        .map((values) =>
          fc.array(fc.tuple(fc.nat(999).map(String), values), { maxLength: 12 }).map((entries) => ({ entries })),
        ),
    )
    .map((values) => fc.option(values, { freq: 8 })),
  recordShapes: fc.array(fc.tuple(keys, tie('shapes')), { maxLength: 5 }).map((fields) =>
    fc
      .shuffledSubarray(fields)
      .chain((some) => fc.tuple(...some.map(([key, values]) => fc.tuple(fc.constant(key), values))))
      .map((entries) => ({ entries })),
  ),
}));

export const records = fc
  .oneof(recordShapes, recordShapes, shapes)
  .chain((values) => fc.array(values, { minLength: 1, maxLength: 8 }));

export const styles = fc.record({ space: fc.constantFrom('', '', ' ', '\r\n\t'), escapes: fc.boolean() });

export function spell(value, style) {
  const { space, escapes } = style;
  const inner = (each) => spell(each, style);
  const members = (texts) => `${space}${texts.join(`${space},${space}`)}${space}`;
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${members(value.map(inner))}]`;
  if (value.entries)
    return `{${members(value.entries.map(([key, each]) => `${inner(key)}${space}:${space}${inner(each)}`))}}`;
  if (value.word) return value.word;
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return escapes ? `"${value.replace(/[^b-z\d]/g, escaped)}"` : JSON.stringify(value);
}
