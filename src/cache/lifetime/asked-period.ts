import { ifPossible } from '../../core/files/private-files.js';
import { Calendar, type Moment, parseMoment } from './calendar.js';
import { type RequestField, requestFields } from './request-fields.js';

type AskedPeriod = { readonly kind: 'today' } | { readonly kind: 'past'; readonly endedAt: number };

/** What a field's name says of its value. The two ends of one range have the same `subject`. */
type DateRole = { readonly kind: 'day' | 'other' } | { readonly kind: 'start' | 'end'; readonly subject: string };

type ReadField = RequestField & DateRole & { readonly moment?: Moment };

const ISO_DATE = /\d{4}-\d\d-\d\d/g;
const DAY_NAME = /^(date|day|as ?of|trade ?date)$/;
const START_WORD = /^(start|begin|from|since|after|min|gte?|ge|>)$/;
const END_WORD = /^(end|to|until|till|through|before|max|lte?|le|<)$/;
/** Objects that only wrap a question. A `date` inside any other, such as `order`, may be data to store. */
const WRAPPER = /^(filters?|query|params|parameters|variables|where|search|criteria|options|request|args)$/;
/** With these, a date no longer bounds what is asked for. */
const NEGATION = /^(not|ne|neq|nin|or|should|exclude[ds]?|except|!)$/;
const RELATIVE_VALUE = /^(now|today|yesterday|tomorrow|latest|current|present)(?![a-z_ ])/i;
/** Beside a single day, these make it the edge of a longer span. */
const SPAN_WORD = /^(days|weeks|months|years|period|duration|range|window|horizon|direction|op|operator|comparator)$/;
const TIME_WORD = /\b(date|day|time|timestamp|since|until)\b/;
const MUTATION = /(^|[}\n])\s*mutation\b/;

/** Whether a request plainly asks for today, or for past days only. Undefined whenever that is in doubt. */
export function askedPeriod(request: {
  readonly url: URL;
  readonly body?: string;
  readonly now: number;
  readonly timeZone?: string;
}): AskedPeriod | undefined {
  const { url, body, now } = request;
  if (`${url.search} ${body}`.search(ISO_DATE) < 0) return undefined;
  const fields = requestFields(url, body).map((field) => ({
    ...field,
    ...roleOf(field),
    moment: parseMoment(field.value),
  }));
  if (fields.some(({ path, value }) => MUTATION.test(value) || wordsOf(path).some((word) => NEGATION.test(word)))) {
    return undefined;
  }
  const ranges = wholeRanges(fields);
  const asked = new Set(fields.filter((field) => field.moment && (field.kind === 'day' || ranges.has(field))));
  const moments = [...asked].flatMap(({ moment }) => moment ?? []);
  const calendar = moments.length > 0 ? ifPossible(() => new Calendar(request.timeZone)) : undefined;
  if (!calendar) return undefined;
  if (moments.some((moment) => calendar.isToday(moment, now))) return { kind: 'today' };

  const others = fields.filter((field) => !asked.has(field));
  if (others.some((field) => mayWiden(field, ranges.size > 0))) return undefined;
  // A date of unknown meaning earns nothing, but it too must be over before the response can be called final.
  const mentioned = others
    .filter(({ path }) => !wordsOf(path).includes('version'))
    .flatMap(({ value }) => (value.match(ISO_DATE) ?? []).flatMap((text) => parseMoment(text) ?? []));
  const endedAt = calendar.endOf([...moments, ...mentioned]);
  return endedAt <= now ? { kind: 'past', endedAt } : undefined;
}

function roleOf({ path }: RequestField): DateRole {
  const names = path.map((name) => wordsOf([name]).join(' '));
  if (DAY_NAME.test(names.at(-1) ?? '') && names.slice(0, -1).every((name) => WRAPPER.test(name)))
    return { kind: 'day' };
  const words = wordsOf(path);
  const [bound, ...more] = words.filter((word) => START_WORD.test(word) || END_WORD.test(word));
  if (bound === undefined || more.length > 0) return { kind: 'other' };
  return { kind: START_WORD.test(bound) ? 'start' : 'end', subject: words.filter((word) => word !== bound).join(' ') };
}

/** `startDate`, `start_date` and `startdate` are the same two words. */
function wordsOf(path: readonly string[]): string[] {
  const spaced = path
    .join(' ')
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/(start|begin|end|from|to|min|max)(?=date|time)|(date|time)(?=start|end|from|to|min|max)/g, '$& ');
  return spaced.match(/[\p{L}\d]+|[<>!~]/gu) ?? [];
}

/** The ends of each range that has as many starts as ends, all of them dates and each pair in order. */
function wholeRanges(fields: readonly ReadField[]): Set<ReadField> {
  const subjects = new Map<string, Record<'start' | 'end', ReadField[]>>();
  for (const field of fields) {
    if (field.kind !== 'start' && field.kind !== 'end') continue;
    const bounds = subjects.get(field.subject) ?? { start: [], end: [] };
    bounds[field.kind].push(field);
    subjects.set(field.subject, bounds);
  }
  const whole = [...subjects.values()].filter(
    ({ start, end }) =>
      start.length === end.length &&
      start.every(({ moment }, index) => (moment?.day ?? Infinity) <= (end[index]?.moment?.day ?? -Infinity)),
  );
  return new Set(whole.flatMap(({ start, end }) => [...start, ...end]));
}

/** Whether a field could stretch the question beyond the days that are named. `from=USD` and `start=0` cannot. */
function mayWiden(field: ReadField, hasRange: boolean): boolean {
  const words = wordsOf(field.path);
  if (field.kind === 'day' || field.path.length === 0 || RELATIVE_VALUE.test(field.value)) return true;
  if (field.kind === 'other') return !hasRange && words.some((word) => SPAN_WORD.test(word));
  return /^\d{4}-|^\d{8}/.test(field.value) || TIME_WORD.test(words.join(' '));
}
