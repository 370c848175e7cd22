import type { JsonValue } from '../../core/json/json-value.js';
import { describesThing } from '../../core/vocabulary/envelope.js';
import { isOwnMember, ROUTINE_NAME, TROUBLE_NAME, wordsRank } from '../../core/vocabulary/failures.js';
import { identityKey } from '../../core/vocabulary/identity.js';
import { type Role, roleOf } from '../../core/vocabulary/roles.js';
import { normalize, truthOf } from '../../core/vocabulary/spelling.js';
import { type Field, membersOf, textOf } from './fields.js';

const ALL_IS_WELL =
  /^\s*(?:|0|2\d\d|false|null|none|ok|okay|success(?:ful)?|no[ _]?errors?|done|completed?|empty|zero_results)\.?\s*$/i;
const FAILED =
  /^(?:ko|n(?:ot_?)?ok|false|[45]\d\d)$|^(?!no|partial)(?:\w+[_ ])?(?:error|err|fail|failed|failure|denied|unauthorized|forbidden)$|^(?:invalid|over)_\w+$/i;
const COMPLAINT =
  /error|fail|denied|unauthori|forbidden|invalid|expired|quota|rate.?limit|limit (?:exceeded|reached)|too many|throttl|slow down|try again|timed? ?out|unavailable|busy|exceeded|too frequent|\bretry|please wait|maintenance|(?:wrong|incorrect|bad|missing) (?:api )?(?:key|token)/i;
/** The few complaints that are no record's text, whatever key they are under. */
const REFUSAL =
  /^(?:api )?(?:rate.?limit|quota|too many requests|access denied|unauthori[sz]ed|(?:invalid|missing) (?:api )?(?:key|token))[^.]{0,40}(?:\.|$)/i;
const NO_RESULTS =
  /^(?:no|0|zero) (?:more |further |matching )?\w+(?: (?:were |was )?(?:found|available|left|returned))?\.?$|^end of\b|success/i;
/** What APIs use for success. */
const GOOD_CODE = /^(?:0+|10*|2\d\d0*)$/;
const MAY_BE_EMPTY = /\bno\b|nothing|not? (?:\w+ )?f[io]u?nd|empty|success/i;
const EXCERPT_LENGTH = 300;
const MESSAGE_MEMBERS = 5;

/** The field that marks a response as failed. A record may have such fields of its own, as a job that failed does. */
export function failureMark(fields: readonly Field[]): Field | undefined {
  const near = fields.filter(({ isNear, name, parent }) => {
    return isNear && (!identityKey(parent) || name === 'ok' || ((parent?.length ?? 0) <= 2 && name !== 'status'));
  });
  const hasWords = near.some(({ role, value }) => (role === 'message' || role === 'error') && value.kind === 'string');
  const saysOk = near.some(({ role, value }) => role === 'message' && /^(?:ok|success)$/i.test(textOf(value) ?? ''));
  return near.find(({ role, name, value }) => {
    const text = textOf(value);
    if (role === 'success') return value.kind !== 'number' || hasWords ? truthOf(text) === false : false;
    if (role === 'message') return /^(?:not_?ok|error|failed|failure)$/i.test(text ?? '');
    if (role === 'errorCode')
      return text !== undefined && !ALL_IS_WELL.test(text) && !(saysOk ? GOOD_CODE : /^0+$/).test(text);
    // A number may be a count of errors or a margin, a `code` a dialling code, and a false `result` an answer.
    const isVague = value.kind === 'number' || value.kind === 'boolean' || name === 'code';
    if (role === 'status') return (!isVague || hasWords) && FAILED.test(text ?? '');
    return role === 'error' && (value.kind !== 'number' || (hasWords && name === 'error')) && holdsError(value);
  });
}

/** What marks a response as failed only if it has no records: a status that complains, or words beside an unusual code. */
export function oddStatus(fields: readonly Field[], message: string | undefined): Field | undefined {
  return fields.find(({ role, name, value, isNear, parent }) => {
    const text = textOf(value) ?? '';
    if (role !== 'status' || !isNear || describesThing(parent) || ALL_IS_WELL.test(text)) return false;
    if (!/^-?\d+$/.test(text))
      return name !== 'result' && (isComplaint(text) || /^(?:\w+_)?not_processed$/i.test(text));
    return /code|status/.test(name) && !GOOD_CODE.test(text) && message !== undefined && !MAY_BE_EMPTY.test(message);
  });
}

function holdsError(value: JsonValue): boolean {
  if (value.kind === 'array') return value.items.some(holdsError);
  if (value.kind !== 'object') return !ALL_IS_WELL.test(value.text);
  return [...value.members].some(([key, member]) => !ROUTINE_NAME.test(key) && holdsError(member));
}

/** The response's own account of itself, in one line. */
export function messageOf(fields: readonly Field[]): string | undefined {
  const wordsOf = (wanted: Role): (string | undefined)[] =>
    fields.filter(({ role, isNear }) => role === wanted && isNear).map(({ value }) => wordsIn(value));
  const said = wordsOf('error').concat(wordsOf('message')).filter(Boolean);
  return said.length > 0 ? excerpt([...new Set(said)].join(': ')) : undefined;
}

function wordsIn(value: JsonValue | undefined): string | undefined {
  if (value?.kind === 'string') return ALL_IS_WELL.test(value.text) ? undefined : value.text;
  if (value?.kind === 'array') {
    const first = wordsIn(value.items[0]);
    return first && value.length > 1 ? `${first} (and more)` : first;
  }
  const members = membersOf(value).sort(([one], [other]) => wordsRank(one) - wordsRank(other));
  return members.map(([, member]) => wordsIn(member)).find(Boolean);
}

export function excerpt(text: string): string {
  const characters = [...text.replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ').trim()];
  return characters.slice(0, EXCERPT_LENGTH).join('') + (characters.length > EXCERPT_LENGTH ? '…' : '');
}

/** Words that only say that there are no records. */
export function saysNoResults(message: string): boolean {
  return NO_RESULTS.test(message);
}

/** Words that speak of trouble, in a response that is not marked as failed. */
export function isComplaint(message: string): boolean {
  // What is quoted is the user's own search.
  const words = message.replace(/(?<!\w)(['"`]).*?\1(?!\w)/g, '');
  const isHarmless =
    saysNoResults(words) || /^no (?:(?:failed|invalid|expired|error) \w+s|errors?|results|matches)\b/i.test(words);
  return COMPLAINT.test(words) && !isHarmless;
}

/** The words of an object that is only a message, such as `{"message": "Slow down", "code": 7}`. */
export function loneMessage(value: JsonValue | undefined): string | undefined {
  if (value?.kind !== 'object' || value.length > MESSAGE_MEMBERS || identityKey(value)) return undefined;
  const members = [...value.members];
  const isWords = ([key]: [string, JsonValue]): boolean => /^(?:message|error)$/.test(roleOf(normalize(key)) ?? '');
  // A field of its own, such as an author, makes it a record that has a message.
  const own = members.filter((member) => !isWords(member) && (member[1].kind === 'array' || isOwnMember(member)));
  const refusal = members.find(
    (member) => (isWords(member) || value.length === 1) && REFUSAL.test(textOf(member[1]) ?? ''),
  );
  if (own.length > 0) return own.length === 1 && refusal ? excerpt(textOf(refusal[1]) ?? '') : undefined;
  const words = members.filter(isWords).flatMap(([, member]) => wordsIn(member) ?? []);
  return words.length > 0 ? excerpt(words.join(': ')) : undefined;
}

/**
 * What a response without its records says instead; undefined if it is plainly just empty. Some APIs leave out the key of
 * an empty list. In doubt it is not empty, since an empty page can end the paging and so hide missing rows.
 */
export function excuseIn(value: JsonValue | undefined, key = ''): string | undefined {
  if (!value || value.kind === 'null') return undefined;
  if (value.kind === 'array') return value.length > 0 ? `a list at ${key || '$'}` : undefined;
  if (value.kind === 'object') return [...value.members].map(([name, member]) => excuseIn(member, name)).find(Boolean);
  if (ALL_IS_WELL.test(value.text) || NO_RESULTS.test(value.text)) return undefined;
  const role = roleOf(normalize(key));
  const isVerdict = (role === 'status' || role === 'message' || TROUBLE_NAME.test(key)) && value.text !== 'true';
  // Cursors, links and counts have no spaces, but an apology under any key does.
  return isVerdict || /[a-z]\s+[a-z]/i.test(value.text) ? excerpt(`${key}: ${value.text}`) : undefined;
}
