import type { FixedVector } from '../../duckdb/vector.js';
import type { ByteSink, Writer } from './byte-sink.js';
import { int64At } from './number-writer.js';

const DASH = 0x2d;
const COLON = 0x3a;
const DAY_SECONDS = 86_400;
const INFINITE_DATE = 2 ** 31 - 1;
const INFINITE_TIMESTAMP = 2n ** 63n - 1n;

export function dateWriter({ data }: FixedVector, sink: ByteSink): Writer {
  return (row) => {
    const days = data.getInt32(4 * row, true);
    if (Math.abs(days) === INFINITE_DATE) sink.ascii(days < 0 ? '-infinity' : 'infinity');
    else writeDate(sink, days);
  };
}

/** For a count of 10^-`places` seconds since 1970. */
export function timestampWriter(places: number, zone = ''): (vector: FixedVector, sink: ByteSink) => Writer {
  const second = 10 ** places;
  const day = DAY_SECONDS * second;
  return ({ data }, sink) =>
    (row) => {
      const ticks = int64At(data, 8 * row);
      if (typeof ticks === 'bigint' && (ticks < 0 ? -ticks : ticks) === INFINITE_TIMESTAMP)
        return sink.ascii(ticks < 0 ? '-infinity' : 'infinity');
      const days = typeof ticks === 'number' ? Math.trunc(ticks / day) : Number(ticks / BigInt(day));
      const rest = typeof ticks === 'number' ? ticks - days * day : Number(ticks % BigInt(day));
      writeDate(sink, rest < 0 ? days - 1 : days);
      sink.byte(0x54);
      writeClock(sink, rest < 0 ? rest + day : rest, second, places);
      sink.ascii(zone);
    };
}

export function timeWriter(places: number): (vector: FixedVector, sink: ByteSink) => Writer {
  return ({ data }, sink) =>
    (row) =>
      writeClock(sink, Number(int64At(data, 8 * row)), 10 ** places, places);
}

/** Counts in 400-year eras that begin on 1 March, so that a leap day ends its year. */
function writeDate(sink: ByteSink, daysSince1970: number): void {
  const days = daysSince1970 + 719_468;
  const era = Math.floor(days / 146_097);
  const ofEra = (days - era * 146_097) | 0;
  const years = ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
  const ofYear = ofEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const month = ((5 * ofYear + 2) / 153) | 0;
  const year = era * 400 + years + (month < 10 ? 0 : 1);
  if (year >= 0 && year <= 9999) sink.digits(year, 4);
  else {
    sink.ascii(year < 0 ? '-' : '+');
    sink.digits(Math.abs(year), 6);
  }
  sink.pair(DASH, month < 10 ? month + 3 : month - 9);
  sink.pair(DASH, ofYear - (((153 * month + 2) / 5) | 0) + 1);
}

function writeClock(sink: ByteSink, ticks: number, second: number, places: number): void {
  const seconds = Math.floor(ticks / second);
  const hours = Math.floor(seconds / 3600);
  const ofHour = (seconds - hours * 3600) | 0;
  sink.digits(hours, 2);
  sink.pair(COLON, (ofHour / 60) | 0);
  sink.pair(COLON, ofHour % 60);
  if (ticks > seconds * second) sink.fraction(ticks - seconds * second, places);
}
