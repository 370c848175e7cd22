import type { Lifetime } from '../../cache/lifetime/lifetime.js';
import type { Notice } from '../../core/notice.js';
import type { Cookies } from '../../fetch/auth/cookies.js';
import type { Discovered } from '../../fetch/paging/auto/discover.js';
import type { PagingState } from '../../fetch/paging/state.js';
import type { Part, Reader } from '../../ingest/reader.js';
import type { CacheStatus, Changes } from '../report/cache-status.js';
import type { Progress } from '../report/progress.js';
import type { Table } from '../tables/table.js';
import type { ResolvedSource, SourceRequest } from './request/resolve.js';
import type { DownloadStart } from './resume/checkpoint.js';
import type { SharedResponses } from './shared-responses.js';
import type { Logins } from './stay-logged-in.js';

export type { ResolvedSource, SourceRequest };

/** A source that is being loaded, with what all its requests share. */
export interface OpenSource extends ResolvedSource {
  /** Where a credential in its clauses comes from, in words. */
  readonly credentialOrigin?: string;
  /** Another source sends the cookies that this one is given. */
  readonly isCookieLogin: boolean;
  /** The cookies that its requests send and collect, if it has any. This may log in. */
  cookies(): Promise<Cookies | undefined>;
  /** Those that its credentials come from. */
  readonly logins: Logins;
  readonly progress: Progress;
  /** Its entries are known to be of no use, as a login's is once its token has been refused. */
  readonly isRejected: boolean;
  /** Present if another source of the statement may make the same GET. */
  readonly sharedResponses?: SharedResponses;
  /** What PAGINATE AUTO has found, so that the requests of a FOR EACH need not each try. */
  discovered?: Discovered;
  /** A hit needs no reader, so it is opened when it is first asked for. */
  reader(): Promise<Reader>;
}

/** What an entry keeps of the responses behind it. */
export interface ResponseDetails {
  readonly notices: readonly Notice[];
  /** Every origin that was contacted, which the security settings must allow on a hit too. */
  readonly origins: readonly string[];
  readonly noStore: boolean;
  /** It may yet change, even if it is about a past day. */
  readonly isProvisional?: boolean;
  /** A LIMIT stopped the paging. */
  readonly isCutShort?: boolean;
  readonly etag?: string;
  readonly lastModified?: string;
  /** A request of a FOR EACH was answered 404. */
  readonly missing?: boolean;
  /** ON … SKIP ended it. */
  readonly isSkipped?: boolean;
  /** For STATUS AS and for a write: the last response's status, and whether it is a row even if it has no record. */
  readonly status?: number;
  readonly isRow?: boolean;
  /** What PAGINATE AUTO found, which spares the next fetch its trials. */
  readonly discovered?: Discovered;
  /** For a FOR EACH, whose responses are compared: it had a list of records, or these words in their place. */
  readonly hasList?: boolean;
  readonly standIn?: string;
}

/** What a request brought, over all its pages. */
export interface Download extends DownloadStart {
  readonly parts: readonly Part[];
  /** The state after the last page. Absent if a request of a FOR EACH was answered 404. */
  readonly paging?: PagingState;
  /** `max_pages` left pages unread. */
  readonly isCapped?: boolean;
  /** Why it must not be stored, whatever its lifetime. An older entry stays. */
  readonly unstorable?: string;
  readonly details: ResponseDetails;
}

export interface RequestResult<Rows = unknown> {
  readonly rows: Rows;
  readonly outcome: 'fetched' | 'fresh' | 'offline' | 'renewed' | 'stale';
  readonly createdAt: number;
  readonly lifetime: Lifetime;
  readonly notices: readonly Notice[];
  readonly details: ResponseDetails;
  readonly changes?: Changes;
  /** The rows may include deleted ones, until one more update has been made. */
  readonly isBehind?: boolean;
}

export interface SourceResult {
  /** Absent when getting it would take a request, in a run that only explains. */
  readonly table?: Table;
  /** A limit left rows unread. */
  readonly isPart?: boolean;
  readonly status: CacheStatus;
  readonly notices: readonly Notice[];
}
