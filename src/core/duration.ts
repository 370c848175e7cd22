const UNITS: readonly (readonly [names: RegExp, seconds: number])[] = [
  [/^(ms|millis(econds?)?)$/, 0.001],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
  [/^(w|weeks?)$/, 604_800],
];

/** Seconds for `90`, `90s`, `1h30m` or `2 hours`; undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const spelt = text.trim().toLowerCase();
  if (/^\d+(\.\d+)?$/.test(spelt)) return Number(spelt);
  const part = /(\d+(?:\.\d+)?)\s*([a-z]+)\s*/y;
  let seconds = 0;
  do {
    const match = part.exec(spelt);
    const unit = UNITS.find(([names]) => names.test(match?.[2] ?? ''));
    if (!match || !unit) return undefined;
    seconds += Number(match[1]) * unit[1];
  } while (part.lastIndex < spelt.length);
  return seconds;
}

/** A duration, `off` (0), or `forever` and `persistent` (Infinity). */
export function parseLifetime(text: string): number | undefined {
  const word = text.trim().toLowerCase();
  if (word === 'forever' || word === 'persistent') return Infinity;
  return word === 'off' ? 0 : parseDuration(word);
}

/** The two largest units, such as `1h30m`. */
export function formatDuration(seconds: number): string {
  if (seconds === Infinity) return 'forever';
  if (seconds > 0 && seconds < 1) return `${Math.round(seconds * 1000)}ms`;
  const whole = Math.max(0, Math.round(seconds));
  const pair = (large: number, largeName: string, small: number, smallName: string): string => {
    const rest = Math.floor((whole % large) / small);
    return `${Math.floor(whole / large)}${largeName}${rest > 0 ? `${rest}${smallName}` : ''}`;
  };
  if (whole >= 86_400) return pair(86_400, 'd', 3600, 'h');
  if (whole >= 3600) return pair(3600, 'h', 60, 'm');
  return whole >= 60 ? pair(60, 'm', 1, 's') : `${whole}s`;
}

/** The time between two readings of `performance.now()`. */
export function formatElapsed(from: number, to = performance.now()): string {
  return to - from < 999.5
    ? `${Math.round(to - from)}ms`
    : to - from < 60_000
      ? `${((to - from) / 1000).toFixed(1)}s`
      : formatDuration((to - from) / 1000);
}
