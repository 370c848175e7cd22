import type { TimeStyle } from './serial-time.js';

/** The built-in formats of ECMA-376 part 1, 18.8.30, with the East Asian and Thai ones. */
const BUILT_IN: readonly (readonly [first: number, last: number, style: TimeStyle])[] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 35, 'time'],
  [36, 36, 'date'],
  [45, 45, 'time'],
  [46, 46, 'duration'],
  [47, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'time'],
  [77, 77, 'timestamp'],
  [78, 80, 'time'],
  [81, 81, 'date'],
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
    const time = BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2];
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
