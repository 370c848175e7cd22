import { formatJsonPath, keyStep } from '../../core/json/json-path.js';
import { type JsonValue, valueAt } from '../../core/json/json-value.js';
import type { PageSummary } from '../../core/page-summary.js';
import { isOwnMember, JOB_FLAG, JOB_STATE } from '../../core/vocabulary/failures.js';
import { isListName, listRole } from '../../core/vocabulary/lists.js';
import { isVerdictName, isVerdictRole } from '../../core/vocabulary/roles.js';
import { normalize, truthOf } from '../../core/vocabulary/spelling.js';
import { excerpt, excuseIn, failureMark, isComplaint, loneMessage, messageOf, oddStatus } from './failure.js';
import {
  bodyFields,
  describeOrigin,
  type Field,
  isOneRow,
  lastKey,
  type MainList,
  membersOf,
  outerPath,
  textOf,
} from './fields.js';

/** What a response that came with a status of success says has gone wrong. */
export interface Trouble {
  /** It is marked as failed, and these are its words. */
  readonly failure?: string;
  /** That failure is known to have cost rows or values, and is not just a remark beside them. */
  readonly isAborted?: boolean;
  /** The field that says that the job behind it has not finished. */
  readonly unfinished?: string;
  /** Whatever it says in words. */
  readonly message?: string;
  /** Text or a lone message that stands in the records' place. */
  readonly standIn?: string;
  /** What it has instead of records, unless it is plainly just empty. */
  readonly excuse?: string;
}

/** Words that say that the work was broken off, wherever they stand. */
const ABORTED =
  /^(?:runtime|fatal|internal(?: server)?) error\b|\b(?:query|search|request|export) (?:timed out|ran? out of memory|was (?:aborted|killed|cancell?ed))/i;
const RUNNING = /^(?:\w*state_)?(?:running|in[_ -]?progress|executing)$/i;
const WAITING = /^(?:pending|queued|scheduled|processing|submitted|not[_ ]?(?:ready|started))$/i;
/** An object with this many fields of its own is a record, whose `status` or `error` is its own too. */
const RECORD_FIELDS = 4;

/** `body` is the fields of `envelope`. */
export function readTrouble(
  page: PageSummary,
  envelope: JsonValue | undefined,
  body: readonly Field[],
  list: MainList | undefined,
): Trouble {
  const atPath = valueAt(envelope, outerPath(page));
  const verdicts = body.filter(({ role, parent }) => isVerdictRole(role) && !(page.isThing && isRecord(parent)));
  const fields = [...verdicts, ...onlyVerdict(page)];
  const message = messageOf(fields);
  const text = page.found === 'text' ? excerpt(textOf(atPath ?? page.record(0)) ?? '') : undefined;
  const lone =
    page.found === 'object' && page.rows === 1 ? loneMessage(isOneRow(page) ? atPath : page.record(0)) : undefined;
  // Unmarked words count only where there is nothing else, and nothing says that all is well.
  const isBare = isOneRow(page) && !body.some(({ role }) => role === 'success');
  const words = page.rows === 0 ? message : isBare ? lone : isListName(lastKey(outerPath(page))) ? text : undefined;
  const readsErrors = page.recordsPath.some((step) => step.kind === 'key' && /^errors?$/i.test(step.key));
  const mark = failureMark(fields) ?? (page.items === 0 ? oddStatus(fields, message) : undefined);
  const aborted = trailingFailure(page.lastLine) ?? (list && message && ABORTED.test(message) ? message : undefined);
  const stated = mark ? (message ?? describe(mark)) : words && isComplaint(words) ? words : undefined;
  // The last element of a bare list may be one result among a batch's, so it is not known to have cost rows.
  const isBareList = envelope?.kind === 'array' && page.recordsPath.length === 0 && page.rows > 1;
  const trailing = isBareList ? trailingFailure({ value: page.record(-1), first: page.record(0) }) : undefined;
  const failure = readsErrors ? undefined : (aborted ?? stated ?? trailing);
  const apology = page.found === 'null' && message ? ({ kind: 'string', text: message } as const) : undefined;
  return {
    failure: failure && text && !failure.includes(text) ? `${failure}: ${text}` : failure,
    isAborted: aborted !== undefined || (mark !== undefined && isFatal(mark, message)),
    unfinished: unfinishedJob(page, envelope),
    message,
    standIn: text ?? lone ?? (isOneRow(page) && !list?.length ? failure : undefined),
    excuse: page.found === 'absent' ? excuseIn(envelope) : excuseIn(apology, 'message'),
  };
}

function describe({ origin, value }: Field): string {
  return `${describeOrigin(origin)} is ${textOf(value) ?? 'set'}`;
}

function isRecord(object: JsonValue | undefined): boolean {
  return membersOf(object).filter((member) => textOf(member[1]) && isOwnMember(member)).length >= RECORD_FIELDS;
}

/** Other marks, such as a list of `errors`, often stand beside records that are whole. A GraphQL error with a path has cost a value. */
function isFatal({ role, name, value }: Field, message: string | undefined): boolean {
  if (role === 'success') return message !== undefined;
  if (name === 'exception') return true;
  return value.kind === 'array' && value.items.some((item) => valueAt(item, [keyStep('path')])?.kind === 'array');
}

/** The fields of a list's only record, if it has nothing but a status and words, as `[{"error": "Bad key"}]` does. */
function onlyVerdict(page: PageSummary): Field[] {
  const record = page.found === 'list' && page.rows === 1 ? page.record(0) : undefined;
  const isVerdict = membersOf(record).every(([key]) => isVerdictName(key)) && loneMessage(record);
  return isVerdict ? bodyFields(record, [], '') : [];
}

/** The words of a last line or element that is an error and nothing else. If the first has that key too, such ones are data. */
function trailingFailure({ value, first }: Partial<PageSummary['lastLine']> = {}): string | undefined {
  if (value?.kind !== 'object' || first?.kind !== 'object') return undefined;
  const fields = bodyFields(value, [], '');
  // A stream of events tags its error, as in {"type": "error", "message": …}.
  const isTagged = /^(?:error|exception)$/i.test(textOf(value.members.get('type')) ?? '');
  const mark = failureMark(fields) ?? fields.find(({ role }) => isTagged && role === 'message');
  const isBare = ![...value.members].some(isOwnMember);
  const isNew = mark?.origin.kind === 'body' && valueAt(first, mark.origin.path.slice(0, 1)) === undefined;
  return isBare && isNew ? `it ends with: ${messageOf(fields) ?? describe(mark)}` : undefined;
}

/** A state such as `pending` is often that of an order, so it counts only beside a list with a name such as `results`. */
function unfinishedJob(page: PageSummary, envelope: JsonValue | undefined): string | undefined {
  const wantsResults = !isOneRow(page) && listRole(lastKey(outerPath(page))) === 'records';
  for (const place of [[], [keyStep('job')], [keyStep('status')]]) {
    for (const [key, value] of membersOf(valueAt(envelope, place))) {
      const [name, text = ''] = [normalize(key), textOf(value)];
      const isRunning = JOB_STATE.test(name)
        ? RUNNING.test(text) || (page.rows === 0 && WAITING.test(text))
        : text === (name === 'isrunning' ? 'true' : /^(?:is)?(?:completed|ready)$/.test(name) && 'false');
      if ((wantsResults && isRunning) || (JOB_FLAG.test(name) && truthOf(text) === false))
        return `'${excerpt(formatJsonPath([...place, keyStep(key)]))}' = ${value.kind === 'string' ? `'${text}'` : text}`;
    }
  }
  return undefined;
}
