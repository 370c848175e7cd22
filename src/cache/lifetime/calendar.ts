const DAY = 86_400_000;
const MINUTE = 60_000;
/** No zone is further behind UTC. */
const LONGEST_LAG_MINUTES = 13 * 60;
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|([+ -])(\d\d):?(\d\d)?)?)?$/;

/** An ISO date, or a date and time. Days count from 1970. */
export interface Moment {
  /** As it was written, whatever the offset. */
  readonly day: number;
  readonly instant: number;
}

/** A space stands for the plus sign of an offset, as it does once a query string is decoded. */
export function parseMoment(text: string): Moment | undefined {
  const [, date, time = '00:00', sign, hours = '00', minutes = '00'] = ISO.exec(text) ?? [];
  const midnight = Date.parse(`${date}T00:00Z`);
  const instant = Date.parse(`${date}T${time}${sign === '-' ? '-' : '+'}${hours}:${minutes}`);
  // Date.parse takes 30 February for a day in March.
  if (!date || Number.isNaN(instant) || !new Date(midnight).toISOString().startsWith(date)) return undefined;
  return { day: midnight / DAY, instant };
}

/** Kept because a formatter is slow to make, and a FOR EACH source asks for one at each row. */
let lastZone: { readonly name: string; readonly format: Intl.DateTimeFormat } | undefined;

/** Days as they pass both in one zone and in UTC. */
export class Calendar {
  readonly #format?: Intl.DateTimeFormat;

  /** Throws a RangeError for an unknown zone. The system's zone needs no `Intl`, which is slow to load. */
  constructor(timeZone?: string) {
    if (timeZone === undefined) return;
    if (lastZone?.name !== timeZone)
      lastZone = { name: timeZone, format: new Intl.DateTimeFormat('en-US', { timeZone }) };
    this.#format = lastZone.format;
  }

  isToday({ day }: Moment, now: number): boolean {
    return day === Math.floor(now / DAY) || day === this.#localDay(now);
  }

  /** When the last moment's day has ended in both places, and each moment itself has passed. */
  endOf(moments: readonly Moment[]): number {
    const day = moments.reduce((last, moment) => Math.max(last, moment.day), -Infinity);
    const utcEnd = (day + 1) * DAY;
    // Searched for, since a change of the clocks can move or skip midnight.
    let [low, high] = [0, LONGEST_LAG_MINUTES];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#localDay(utcEnd + middle * MINUTE) > day) high = middle;
      else low = middle + 1;
    }
    return moments.reduce((last, { instant }) => Math.max(last, instant), utcEnd + low * MINUTE);
  }

  #localDay(instant: number): number {
    const date = new Date(instant);
    if (!this.#format) return Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()) / DAY;
    const parts = this.#format.formatToParts(date);
    const part = (type: string): number => Number(parts.find((candidate) => candidate.type === type)?.value);
    return Date.UTC(part('year'), part('month') - 1, part('day')) / DAY;
  }
}
