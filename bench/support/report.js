/** Prints figures as they come, and counts those past their limits. */
export class Report {
  missed = 0;

  heading(text) {
    console.log(`\n${text}`);
  }

  /** `ours` and `theirs` come from `race`. The ratio is the median of the rounds' ratios. */
  ratio(label, ours, theirs, limits = {}) {
    const ratio = median(ours.times.map((time, round) => time / theirs.times[round]));
    const [own, other] = [ours, theirs].map(({ times, peak }) => `${Math.round(median(times))} ms, ${peak} MB`);
    this.figure(label, ratio, '×', limits, `${own} against ${other}`);
  }

  memory(label, { peak }, atMost) {
    this.figure(label, peak, 'MB', { atMost });
  }

  figure(label, value, unit, { atMost, atLeast } = {}, detail = '') {
    const holds = value <= (atMost ?? Infinity) && value >= (atLeast ?? -Infinity);
    if (!holds) this.missed++;
    const limit = atMost !== undefined ? `≤ ${atMost}` : atLeast !== undefined ? `≥ ${atLeast}` : '';
    const shown = `${unit === '×' || (value < 10 && !Number.isInteger(value)) ? value.toFixed(2) : Math.round(value)} ${unit}`;
    const verdict = limit && (holds ? 'ok' : 'MISSED');
    console.log(`  ${label.padEnd(55)} ${shown.padEnd(10)}${limit.padEnd(8)}${verdict.padEnd(8)}${detail}`.trimEnd());
  }
}

export function percentile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

export function median(values) {
  return percentile(values, 0.5);
}
