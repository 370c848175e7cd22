const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** Only a number with many digits or an exponent can change on its way to a double. */
const RISKY = /[\d.]{16}|\d[eE]/;

/** A number where a double prints as the same value; otherwise a bigint for an integer, and the text for a fraction. */
export function exactNumber(text: string): number | bigint | string {
  const value = Number(text);
  if (/^-?\d+$/.test(text)) return Number.isSafeInteger(value) ? value : BigInt(text);
  return Number.isFinite(value) && significand(text) === significand(String(value)) ? value : text;
}

/** `JSON.parse`, with each number as `exactNumber` gives it. */
export function parseExactJson(text: string): unknown {
  if (!RISKY.test(text)) return JSON.parse(text);
  // A reviver is not shown a number's text, so each is replaced by its place in a list.
  const numbers: unknown[] = [];
  const indexed = text.replace(TOKEN, (token) =>
    token[0] === '"' ? token : String(numbers.push(exactNumber(token)) - 1),
  );
  return JSON.parse(indexed, (_, value: unknown) => (typeof value === 'number' ? numbers[value] : value));
}

function significand(text: string): string {
  return text.replace(/e.*|[-.]/gi, '').replace(/^0+|0+$/g, '');
}
