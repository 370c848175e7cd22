import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { broken, doubtful } from '../../core/verdict.js';
import { excerpt, excuseIn, loneMessage, saysNoResults } from '../response/failure.js';
import { isOneRow, keysOf } from '../response/fields.js';
import type { Page } from './page.js';
import { hasList, type PagingState } from './state.js';

interface PageCheck {
  /** False if its rows are not the table's. */
  readonly isKept: boolean;
  readonly notices: readonly Notice[];
  readonly isStorable: boolean;
}

const ACCEPT_HINT =
  "If such a response is data, say so: ON 'path' = value ACCEPT. SKIP and RETRY are the other choices.";

/** Judges a page that came with a status of success. Gives an error if it is one all the same. */
export function checkPage(page: Page, state: PagingState, isPaged: boolean): PageCheck | SqlxError {
  const { page: records, facts, rule, url } = page;
  const { failure, incomplete } = facts;
  const standIn = facts.standIn ?? strangerIn(page, state);
  const isLater = state.pages > 0;
  const isBlank = state.hasList && !failure && standIn !== undefined && (standIn === '' || saysNoResults(standIn));
  if (rule?.action === 'accept' || (rule && records.rows === 0))
    return { isKept: !isBlank, notices: [], isStorable: true };
  // A user who reads an envelope as one row may be after just what it says of itself.
  const certain = isOneRow(records) && !records.isAuto ? doubtful : broken;
  // A state that the request asked for, as in ?status=running, is that of the records.
  const isEcho = (): boolean =>
    [...new URL(url).searchParams.values()].some((value) => facts.unfinished?.endsWith(`'${value}'`));
  if (facts.isPending || (facts.unfinished && !failure && !isEcho())) {
    const what = isLater ? `page ${state.pages + 1}` : 'its data';
    const message = facts.isPending
      ? `${new URL(url).host} still answers 202 Accepted, so ${what} is not ready. ON STATUS 202 RETRY waits longer`
      : `The response says that its job is not complete, so ${what} is not ready. ON ${facts.unfinished} RETRY waits for it`;
    return { isKept: !isLater, notices: [certain(message)], isStorable: false };
  }
  const hasNoRecords =
    records.items === 0 || records.found === 'text' || isEmptyObject(page) || (standIn !== undefined && isPaged);
  if (failure && (hasNoRecords || isFailedGraphql(page))) return failed(failure, page);
  if (standIn && state.hasList && !isBlank) return standInError(standIn);
  if (state.standIn && hasList(records)) return standInError(state.standIn);
  const { pathError } = records;
  if (pathError && (facts.excuse || !(isLater || facts.total?.value === 0))) {
    const account = facts.message ? `says: ${facts.message}` : isLater && facts.excuse && `has ${facts.excuse}`;
    return account ? pathError.with({ message: `${pathError.message}. The response ${account}` }) : pathError;
  }
  if (facts.excuse && state.hasList) return standInError(facts.message ?? facts.excuse);
  const isOnlyText = isPaged && records.found === 'text' && records.recordsPath.length > 0 && !!standIn && !isBlank;
  const notices = isOnlyText ? [standInWarning(standIn)] : [];
  const doubt = 'The response reports errors, so its data may be incomplete, and it is not cached';
  const fault = 'The response reports an error, so its data is incomplete';
  if (failure) notices.push(facts.isAborted ? certain(`${fault}: ${failure}`) : doubtful(`${doubt}: ${failure}`));
  // One row may be a job, whose `timed_out` is its own.
  const stated = isOneRow(records) ? doubtful : broken;
  if (incomplete)
    notices.push(stated(`The response says that it is incomplete: it has ${incomplete}. Ask for less at once`));
  return { isKept: !isBlank, notices, isStorable: !failure && !isOnlyText };
}

/** The error for a response that has words where its source's other responses have records. */
export function standInError(words: string): SqlxError {
  return new SqlxError('FETCH', `A response has a message where the others have records: ${words}`, {
    hint: ACCEPT_HINT,
  });
}

export function standInWarning(words: string): Notice {
  return doubtful(`The response has a message and no list of records: ${words}`);
}

function failed(words: string, { facts: { envelope } }: Page): SqlxError {
  if (!keysOf(envelope).includes('errors'))
    return new SqlxError('READ', `The response reports an error, and has no records: ${words}`, { hint: ACCEPT_HINT });
  const hint = "JSON_PATH 'errors' reads the errors as rows.";
  return new SqlxError('READ', `The response has errors and no data: ${words}`, { hint });
}

/** Read as one row, it would have nothing but its errors. */
function isFailedGraphql({ facts: { envelope } }: Page): boolean {
  if (envelope?.kind !== 'object') return false;
  const isEmpty = ([key, { kind }]: [string, { kind: string }]): boolean =>
    key === 'extensions' || (key === 'errors' && kind === 'array') || (key === 'data' && kind === 'null');
  return [...envelope.members].every(isEmpty);
}

function isEmptyObject({ page }: Page): boolean {
  const record = isOneRow(page) ? page.record(0) : undefined;
  return record?.kind === 'object' && record.length === 0;
}

/** The words of a page's only object, if it has no key in common with the records before it. They may be none. */
function strangerIn({ page }: Page, { recordKeys }: PagingState): string | undefined {
  const record = recordKeys && page.rows === 1 ? page.record(0) : undefined;
  if (record?.kind !== 'object' || keysOf(record).some((key) => recordKeys?.includes(key))) return undefined;
  if (page.found === 'list') return loneMessage(record);
  const isBare = [...record.members.values()].every(
    (member) => member.kind === 'null' || ('length' in member && member.length === 0),
  );
  return isBare ? '' : (excuseIn(record) ?? `an object with the keys ${excerpt(keysOf(record).join(', '))}`);
}
