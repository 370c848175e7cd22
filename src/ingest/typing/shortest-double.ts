/** The powers of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const SPLITTER = 2 ** 27 + 1;
const MARGIN = 1e-6;
const bits = new DataView(new ArrayBuffer(8));

/**
 * True only if the decimal from `start` to `end`, whose last digit is not zero, is how its nearest double prints.
 * False leaves the question open. Computed floats have 16 or 17 digits, and printing each would triple a scan's time.
 */
export function isShortestDouble(bytes: Buffer, start: number, point: number, end: number): boolean {
  const power = POWERS[end - point - 1];
  if (power === undefined) return false;
  // The digits, as an integer, are high + low, and both are exact.
  const split = end - point > 8 ? end - 8 : end - 9;
  let high = 0;
  let low = 0;
  for (let at = start; at < end; at++) {
    if (at === point) continue;
    const digit = (bytes[at] as number) - 0x30;
    if (at < split) high = high * 10 + digit;
    else low = low * 10 + digit;
  }
  if (high >= 1e9) return false;
  if (high < 1e7) return true;
  high *= 1e8;
  const guess = (high + low) / power;
  const nearest = guess + remainder(high, low, guess, power) / power;
  // From here on the unit is the last digit.
  const error = remainder(high, low, nearest, power);
  bits.setFloat64(0, nearest);
  bits.setUint32(0, bits.getUint32(0) & 0x7ff00000);
  bits.setUint32(4, 0);
  const reach = bits.getFloat64(0) * 2 ** -53 * power;
  const pastShorter = (low % 10) - error;
  return Math.abs(error) < Math.min(0.5, reach) - MARGIN && Math.min(pastShorter, 10 - pastShorter) > reach + MARGIN;
}

/** `high + low - a * b`, with the product's rounding error recovered by Dekker's method. */
function remainder(high: number, low: number, a: number, b: number): number {
  const product = a * b;
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return high - product + low - (aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow);
}
