import type { TimeStyle } from './serial-time.js';

/** The built-in formats of ECMA-376 part 1, 18.8.30, with the East Asian and Thai ones. */
const BUILT_IN: readonly (readonly [TimeStyle, readonly number[]])[] = [
  ['date', [14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 81]],
  ['time', [18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 75, 76, 78, 79, 80]],
  ['timestamp', [22, 77]],
  ['duration', [46]],
];

/** What a number format says of a number's type. Rounding, currencies and the like are only display. */
export interface Section {
  readonly time?: TimeStyle;
  /** The zeros and separators of a code, such as `00000-0000`. */
  readonly code?: string;
  /** Whether its condition, such as `[<1]`, lets it show the number. */
  applies(value: number): boolean;
}

/** The sections of a number format, of which the first that applies counts. Empty if none changes a number's type. */
export function sectionsOf(id: number, code: string | undefined): Section[] {
  if (code === undefined) {
    const time = BUILT_IN.find(([, ids]) => ids.includes(id))?.[0];
    return time ? [{ time, applies: () => true }] : [];
  }
  const texts = code.match(/(?:"[^"]*"|\\.|[^;])+/g) ?? [];
  const time = texts.map(timeStyleOf).find(Boolean);
  const sections = texts.map((text): Section => {
    const literal = text.replace(/\[[^\]]*\]|["\\]/g, '');
    // A section that shows only words, or nothing, leaves the number what the other sections take it for.
    const showsNumber = /[0#?]|general/i.test(withoutLiterals(text).replace(/\[[^\]]*\]/g, ''));
    const isCode = /^\(?0[-() 0]*0$/.test(literal);
    return {
      time: timeStyleOf(text) ?? (showsNumber ? undefined : time),
      code: isCode ? literal : undefined,
      applies: conditionOf(text),
    };
  });
  return sections.some((section) => section.time ?? section.code) ? sections : [];
}

/** The digits of a whole number in the zeros of a code. Those that do not fit go before the first. */
export function spellCode(digits: string, code: string): string {
  const [before, ...after] = code.split('0');
  const padded = digits.padStart(after.length, '0');
  const spare = padded.length - after.length;
  return before + padded.slice(0, spare) + after.map((text, index) => padded[spare + index] + text).join('');
}

function conditionOf(section: string): Section['applies'] {
  const [, operator, limit] = /\[([<>=]{1,2})\s*(-?[\d.]+)\]/.exec(withoutLiterals(section)) ?? [];
  if (!operator) return () => true;
  return (value) => operator.includes(value < Number(limit) ? '<' : value > Number(limit) ? '>' : '=');
}

function withoutLiterals(section: string): string {
  return section.replace(/"[^"]*"|[\\_*]./g, '');
}

function timeStyleOf(text: string): TimeStyle | undefined {
  const section = withoutLiterals(text).toLowerCase();
  if (/\[(?:h+|m+|s+)\]/.test(section)) return 'duration';
  const letters = section.replace(/\[[^\]]*\]|general|standard|am\/pm|a\/p|(?<=s)[.,]0+/g, '');
  // Some writers leave a unit unquoted, as in `0.0 days`.
  if (/[0#?]/.test(letters)) return undefined;
  const hasTime = /[hs]/.test(letters);
  if (/[dy]/.test(letters) || (!hasTime && letters.includes('m'))) return hasTime ? 'timestamp' : 'date';
  return hasTime ? 'time' : undefined;
}
