import type { Incremental } from '../../../core/clauses/incremental.js';
import { SqlxError } from '../../../core/error.js';
import type { JsonScalar } from '../../../core/json/json-value.js';
import { quoteString } from '../../../duckdb/quote.js';
import type { Services } from '../../services.js';
import { isDate, isNumeric, parseTime, spellLike, zoneOf } from './cursor.js';
import type { Watermark } from './watermark.js';

type SinceServices = Pick<Services, 'ingestDatabase'>;

const [FIVE_MINUTES, DAY] = [300, 86_400];
/** The year 1000, before which not every API can read a date. */
const EARLIEST_SECONDS = -30_610_224_000;
const EPOCH_MILLISECONDS: Readonly<Record<string, number>> = { epoch: 1000, epoch_ms: 1 };
const HAS_TIME_OF_DAY = /%-?[HIMSTXc]/;
const HAS_ZONE = /Z|%z|UTC|GMT|\+00/;

/** The value to send: a little before the watermark, and never before `start`. Undefined if there is neither. */
export async function since(
  watermark: Watermark | undefined,
  clause: Incremental,
  services: SinceServices,
): Promise<JsonScalar | undefined> {
  const start = await spellStart(clause, services);
  if (!watermark) return start;
  const { value, sample, perSecond } = watermark;
  const lookback = lookbackOf(watermark, clause);
  const rank = Math.max(value - lookback, perSecond ? EARLIEST_SECONDS * perSecond : -Infinity);
  if (rank <= rankOfStart(watermark, clause)) return start;
  if (clause.format !== undefined && perSecond)
    return spellAs(clause.format, (rank / perSecond) * 1000, zoneOf(sample.text), services);
  return {
    kind: sample.kind,
    text: isNumeric(sample.text) ? subtract(watermark, lookback) : spellLike(sample.text, rank),
  };
}

/**
 * Whether a record of this rank is too old to answer the request. An API may round the value or read it in another zone,
 * so a little too old counts only if every row of the table came back.
 */
export function isUnasked(rank: number, hasEveryRow: boolean, watermark: Watermark, clause: Incremental): boolean {
  const { value, perSecond } = watermark;
  const slack = perSecond ? (hasEveryRow ? 1 : 2 * DAY) * perSecond : 1;
  return rank < value - lookbackOf(watermark, clause) - slack;
}

/** In the watermark's ranks. */
function lookbackOf({ sample, perSecond }: Watermark, { lookback, format }: Incremental): number {
  if (!perSecond) return lookback?.amount ?? 1;
  if (lookback) return lookback.amount * (lookback.isDuration || !isNumeric(sample.text) ? perSecond : 1);
  const sendsDates =
    format !== undefined && !Object.hasOwn(EPOCH_MILLISECONDS, format) && !HAS_TIME_OF_DAY.test(format);
  return (sendsDates || isDate(sample.text) ? DAY : FIVE_MINUTES) * perSecond;
}

/** NaN if there is none, or it cannot be compared. */
function rankOfStart({ sample, perSecond = NaN }: Watermark, { start, format = '' }: Incremental): number {
  if (!start) return NaN;
  if (!isNumeric(start.text)) return (parseTime(start.text) / 1000) * perSecond;
  if (format === '') return isNumeric(sample.text) ? Number(start.text) : NaN;
  return ((Number(start.text) * Number(EPOCH_MILLISECONDS[format])) / 1000) * perSecond;
}

/** A pattern is tried even without a start, so that a wrong one fails before the first load and not after it. */
async function spellStart({ start, format }: Incremental, services: SinceServices): Promise<JsonScalar | undefined> {
  if (format === undefined) return start;
  const time = parseTime(start?.text ?? '');
  const spelt = await spellAs(format, time || 0, undefined, services);
  return Number.isNaN(time) ? start : spelt;
}

/** `zone` is the one that the API writes its times in. */
async function spellAs(format: string, time: number, zone = 0, { ingestDatabase }: SinceServices): Promise<JsonScalar> {
  if (Object.hasOwn(EPOCH_MILLISECONDS, format))
    return { kind: 'number', text: String(Math.max(0, Math.floor(time / Number(EPOCH_MILLISECONDS[format])))) };
  // The API may read a time without a zone as UTC or as its own. The earlier of the two loses nothing.
  const local = Math.floor(time) + (HAS_ZONE.test(format) ? 0 : Math.min(0, zone));
  const [[text] = []] = await (await ingestDatabase())
    .rows(`SELECT strftime(epoch_ms(${local}::BIGINT), ${quoteString(format)})`)
    .catch((error: unknown) => {
      if (!(error instanceof SqlxError) || error.code !== 'SQL') throw error;
      throw new SqlxError('SQL', `The format of INCREMENTAL is not valid. ${error.message.split('\n')[0]}`, {
        hint: "Give 'epoch', 'epoch_ms', or a pattern for DuckDB's strftime such as '%Y-%m-%dT%H:%M:%SZ'.",
      });
    });
  return { kind: 'string', text: text ?? '' };
}

/** Rounds down to the sample's digits, keeps integers past 2^53 exact, and does not cross zero. */
function subtract({ value, sample }: Watermark, lookback: number): string {
  const digits = Math.min(20, /\.(\d+)$/.exec(sample.text)?.[1]?.length ?? 0);
  const rank = Math.max(value - lookback, value > 0 ? 0 : -Infinity);
  if (Math.abs(rank) <= Number.MAX_SAFE_INTEGER)
    return (Math.floor(rank * 10 ** digits) / 10 ** digits).toFixed(digits);
  const isExact = /^-?\d+$/.test(sample.text) && Number(sample.text) === value;
  const whole = isExact ? BigInt(sample.text) : BigInt(Math.floor(value - Math.abs(value) * Number.EPSILON));
  return String(whole - BigInt(Math.ceil(lookback)));
}
