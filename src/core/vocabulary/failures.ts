// The names with which a response says that a request failed, or that its work is not done.
import type { JsonValue } from '../json/json-value.js';
import { isEnvelopeMember } from './envelope.js';
import { isVerdictName } from './roles.js';
import { normalize } from './spelling.js';

/** A flag that says whether the job behind a response has finished, and a field that gives its state. Both are normalized. */
export const JOB_FLAG =
  /^(?:is)?(?:job|query|search|export|report|execution)(?:is)?(?:complete|completed|done|finished|ready)$/;
export const JOB_STATE = /^(?:job|query)?stat(?:e|us)$/;
/** The members of an error that are there even when nothing went wrong. */
export const ROUTINE_NAME = /(?:log|request|trace)[_-]?id|time/i;
/** Names that alone speak of trouble. */
export const TROUBLE_NAME = /throttl|retry|denied|fail|problem/i;

/** Whether a member is one that an error message would not have, and so is a record's own. */
export function isOwnMember([key, value]: readonly [string, JsonValue]): boolean {
  return !isVerdictName(key) && !/err|doc|help|retry|wait|trace|stack/i.test(key) && !isEnvelopeMember(key, value);
}

/** The lower this is, the likelier it is that the member has an error's words. */
export function wordsRank(key: string): number {
  if (/^(?:message|msg|detail)$/i.test(key)) return 0;
  return /^(?:description|reason|title|text|info|error\w*)$/.test(normalize(key)) ? 1 : 2;
}
