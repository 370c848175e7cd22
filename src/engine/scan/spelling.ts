// How a filter's value is written for the API. It follows from the value, and not from what is known of the column, so
// that a query sends the same request each time. The column's type can only rule a filter out, or widen it further.
import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';
import type { TextRow } from '../../duckdb/text-chunk.js';
import { pathSegment } from '../../transpile/clauses/key-slots.js';
import type { When } from '../../transpile/plan.js';
import type { FoundType } from './known-columns.js';

/** A value that a query compares a column with. */
export interface Literal {
  readonly text: string;
  readonly type: string;
  /** For a time, in milliseconds: read as UTC, and read in its own zone or the session's. */
  readonly times?: readonly [wall: number, instant: number];
}

export interface SentValue {
  readonly kind: 'string' | 'number' | 'boolean';
  readonly text: string;
  /** SQL for the value, or for a bound one that no API which applies it could pass. */
  readonly sql: string;
}

/** A WHEN with the values to send, one for each request. */
export interface Filter {
  readonly when: When;
  readonly values: readonly SentValue[];
}

type Kind = 'text' | 'number' | 'boolean' | 'date' | 'time' | 'other';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
/** The day on which summer time ends. */
const LONGEST_DAY = 25 * HOUR;
/** No time zone is further than this from UTC. */
const ANY_ZONE = 14 * HOUR;
/** The smallest unit that a format spells, finest first. */
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^epoch|%-?[STXc]/, SECOND],
  [/%-?M/, MINUTE],
  [/%-?[HI]/, HOUR],
  [/%-?[djx]/, DAY],
  [/%-?[mbBUWV]/, 31 * DAY],
];
const HAS_ZONE = /^epoch|Z|%z|UTC|GMT|\+00/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|[+-][\d:]+)?)?$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?$/;

/** The columns that `literalOf` reads, of a value `v`. A text with a collation has no type, since others equal it. */
export const LITERAL_SQL = `v::VARCHAR, CASE WHEN concat(v, 'a') NOT IN (concat(v, 'A'), concat(v, 'á')) THEN typeof(v) END,
  CASE WHEN v::VARCHAR LIKE '____-__-__%' THEN epoch_ms(TRY_CAST(v::VARCHAR AS TIMESTAMPTZ))::VARCHAR END`;

export function literalOf([value, type, instant]: TextRow): Literal {
  const text = kindOf(type ?? '') === 'number' ? (value ?? '').replace(/(\.\d*[1-9])0+$|\.0+$/, '$1') : (value ?? '');
  const [, day, time = '00:00'] = ISO_TIME.exec(text) ?? [];
  const wall = Date.parse(`${day}T${time}Z`);
  return { text, type: type ?? '', times: instant && !Number.isNaN(wall) ? [wall, Number(instant)] : undefined };
}

/** Whether an API is sure to take the text as one exact value. Servers split at commas, trim, and ignore an empty one. */
export function isSendable(text: string, { target, template }: Pick<When, 'target' | 'template'>): boolean {
  if (!target) return pathSegment(text) !== undefined;
  // A template is a search in the API's own language, where other characters have a meaning.
  if (template !== undefined) return /^[\p{L}\p{N}][\p{L}\p{N}_.@/-]*$/u.test(text);
  return !/^$|^\s|\s$|[,\0-\x1f\x7f]/.test(text) && (target.kind !== 'header' || /^[ -~]+$/.test(text));
}

/** Undefined if the filter cannot be sent safely. `column` is its column's type, where that is known. */
export async function spellFilter(
  when: When,
  literals: readonly Literal[],
  column: FoundType,
  database: Database,
): Promise<Filter | undefined> {
  if (column === 'absent' || (column && column.kind !== 'scalar') || literals.length === 0) return undefined;
  const type = column?.name;
  if (!literals.every((literal) => fits(literal, when, type))) return undefined;
  const values =
    when.operator === '='
      ? await Promise.all(literals.map((literal) => exactValue(literal, when, database)))
      : [
          literals.every(({ times }) => times)
            ? await timeBound(literals, when, type, database)
            : numberBound(literals, when),
        ];
  const distinct = [...new Map(values.map((value) => [value?.sql, value])).values()];
  return distinct.every((value) => value !== undefined) ? { when, values: distinct } : undefined;
}

function kindOf(type: string): Kind {
  if (/^(?:U?(?:TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL(?:\(.*\))?)$/.test(type)) return 'number';
  if (/^TIMESTAMP[^[]*$/.test(type)) return 'time';
  return ({ VARCHAR: 'text', UUID: 'text', BOOLEAN: 'boolean', DATE: 'date' } as const)[type] ?? 'other';
}

/** Whether DuckDB compares as the API would. It casts `'007'` to equal 7, and orders text by its letters. */
function fits({ text, type, times }: Literal, { operator }: When, columnType: string | undefined): boolean {
  const [kind, column] = [kindOf(type), columnType === undefined ? undefined : kindOf(columnType)];
  const [isEqual, isDay] = [operator === '=', times !== undefined && text.length === 10];
  if (kind === 'other' || (isEqual && kind === 'time')) return false;
  if (column === 'number') return NUMBER.test(text) && (kind === 'number' || !text.includes('.'));
  if (column === 'date') return isDay || (!isEqual && kind === 'time');
  if (column === 'time') return !isEqual && times !== undefined;
  if (column === 'boolean') return isEqual && /^(?:true|false)$/.test(text);
  return column === undefined || (column === 'text' && isEqual && type === columnType);
}

async function exactValue(literal: Literal, when: When, database: Database): Promise<SentValue | undefined> {
  const { text, type, times } = literal;
  const sql = quoteString(text);
  if (when.format && times) return { ...(await formatTime(times[0], when, database)), sql };
  const kind = kindOf(type);
  if (!isSendable(text, when) || (kind === 'number' && !NUMBER.test(text))) return undefined;
  return { kind: kind === 'number' || kind === 'boolean' ? kind : 'string', text, sql };
}

/** The nearest whole number beyond the bound, which an API that is exclusive, or that rounds, does not lose a row to. */
function numberBound(literals: readonly Literal[], { operator, format }: When): SentValue | undefined {
  if (format?.includes('%') || !literals.every(({ text }) => NUMBER.test(text))) return undefined;
  const step = operator[0] === '>' ? -1n : 1n;
  const beyond = literals.map(({ text }) => {
    const isCutInward = text.includes('.') && text.startsWith('-') === step < 0n;
    return BigInt(text.replace(/\..*/, '')) + (isCutInward ? 2n : 1n) * step;
  });
  const text = String(beyond.reduce((far, next) => ((next - far) * step > 0n ? next : far)));
  return { kind: 'number', text, sql: String(BigInt(text) + step) };
}

/** One unit of the format beyond the bound, and further if the API may read it in a zone of its own. */
async function timeBound(
  literals: readonly Literal[],
  when: When,
  columnType: string | undefined,
  database: Database,
): Promise<SentValue | undefined> {
  const areDays = literals.every(({ text }) => text.length === 10);
  const format = when.format ?? (areDays ? '%Y-%m-%d' : '%Y-%m-%dT%H:%M:%SZ');
  const unit = when.format ? (UNITS.find(([pattern]) => pattern.test(format))?.[1] ?? 366 * DAY) : DAY;
  const isInstant = columnType === undefined || /TIME ZONE|TZ$/.test(columnType);
  const slack = HAS_ZONE.test(format) && isInstant ? 0 : ANY_ZONE;
  // A bound that comes from the clock is rounded to the hour, so that a rerun finds its rows in the cache.
  const round = literals.some(({ type }) => kindOf(type) === 'time') ? HOUR : 1;
  const times = literals.flatMap((literal) => literal.times ?? []);
  // A day may be compared with a time that is cast to its day, and then reaches to that day's end.
  const last = Math.max(...times) + (areDays ? LONGEST_DAY - 1 : 0);
  const isLower = when.operator[0] === '>';
  const time = isLower
    ? Math.floor(Math.min(...times) / round) * round - slack - unit
    : Math.ceil(last / round) * round + slack + unit;
  // A year of another length, as in a bound widened from 9999-12-31, would sort wrongly as text.
  if (String(new Date(time).getUTCFullYear()).length !== 4) return undefined;
  const far = time + (isLower ? -1 : 1) * (unit + 2 * DAY);
  return { ...(await formatTime(time, { ...when, format }, database)), sql: `epoch_ms(${far}::BIGINT)` };
}

async function formatTime(time: number, when: When, database: Database): Promise<Omit<SentValue, 'sql'>> {
  const { format = '', written } = when;
  if (format.startsWith('epoch'))
    return { kind: 'number', text: String(Math.floor(format === 'epoch' ? time / 1000 : time)) };
  const [[text] = []] = await database
    .rows(`SELECT strftime(epoch_ms(${time}::BIGINT), ${quoteString(format)})`)
    .catch((error: Error) => {
      throw new SqlxError('SQL', `The format is not valid in ${written}. ${error.message.split('\n')[0]}`);
    });
  return { kind: 'string', text: text ?? '' };
}
