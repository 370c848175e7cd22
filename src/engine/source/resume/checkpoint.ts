import { readFileSync, rmSync } from 'node:fs';
import type { Lifetime } from '../../../cache/lifetime/lifetime.js';
import { formatDuration } from '../../../core/duration.js';
import { SqlxError } from '../../../core/error.js';
import { ifPossible } from '../../../core/files/private-files.js';
import { counted } from '../../../core/quantity.js';
import type { PagingState } from '../../../fetch/paging/state.js';
import type { Part, Reader } from '../../../ingest/reader.js';
import type { Services } from '../../services.js';
import type { ResolvedSource, SourceRequest } from '../request/resolve.js';

/** When the first page was asked for, in whichever run that was. */
export interface DownloadStart {
  readonly startedAt: number;
  /** By the server's clock, if it told the time. */
  readonly serverStartedAt?: number;
}

/** What is saved with each page of a download that may not end. */
export interface SavedProgress extends DownloadStart {
  readonly version: typeof VERSION;
  readonly savedAt: number;
  /** For an update, when the entry that it updates was made. */
  readonly baseAt?: number;
  readonly isRefresh: boolean;
  readonly origins: readonly string[];
  readonly state: PagingState;
}

/** A checkpoint of another version is passed over, so a change to `PagingState` need only raise this. */
const VERSION = 1;

/** A source under a LIMIT is short, and must leave the pages of a whole load alone. */
export function savesPages({ spec, scan }: ResolvedSource, lifetime: Lifetime): boolean {
  return spec.pagination !== undefined && scan.limit === undefined && lifetime.seconds > 0;
}

/** How far an earlier download of this key got. */
export function savedProgress(key: string, cache: Services['cache']): SavedProgress | undefined {
  let last: SavedProgress | undefined;
  for (const { note } of cache.checkpoints.read(key)) last = note as SavedProgress;
  return last?.version === VERSION ? last : undefined;
}

/** The pages that one download has so far, which are saved as they come. A failure to save only ends the saving. */
export class Checkpoint {
  /** As of the last page. */
  latest?: SavedProgress;
  readonly parts: Part[] = [];
  /** Negative once the saving has ended. */
  #roomBytes: number;

  /** `baseAt` is as in `SavedProgress`. */
  constructor(
    private readonly request: SourceRequest,
    { spec }: ResolvedSource,
    private readonly baseAt: number | undefined,
    private readonly services: Services,
  ) {
    this.#roomBytes = spec.incremental ? Infinity : services.settings.cache.maxBytes;
  }

  async restore(reader: Reader): Promise<void> {
    const { checkpoints } = this.services.cache;
    let length = 0;
    for (const { note, data, end } of checkpoints.read(this.request.key)) {
      this.parts.push(...(await reader.restore(data)));
      this.latest = note as SavedProgress;
      length = end;
    }
    this.#roomBytes -= length;
    ifPossible(() => checkpoints.truncate(this.request.key, length));
  }

  async add(
    part: Part,
    state: PagingState,
    contact: DownloadStart & { origins: string[] },
    reader: Reader,
  ): Promise<void> {
    const { cache, clock, reporter, policy } = this.services;
    // The last page is never saved, so that a source of one page writes nothing.
    if (!state.next || !state.isStorable || part.stored.length > this.#roomBytes) this.#roomBytes = -1;
    // A saved page must come back as one part, which several files of an archive are not.
    if (part.members) this.#roomBytes = -1;
    // A next link or a cursor may echo a credential, which must not reach the disk.
    if (this.#roomBytes >= 0 && reporter.secrets.holdsCredential(JSON.stringify(state.next))) this.#roomBytes = -1;
    if (this.#roomBytes < 0) return;
    try {
      // Old pages stay until there is a new first one, since the failure that made this a new start may pass.
      if (state.rows - part.rows !== this.latest?.state.rows) this.discard();
      const redacted = [{ ...part, notices: reporter.redactNotices(part.notices) }];
      const data = reader.pack(redacted) ?? takeFile(await reader.save(redacted));
      const saved = { ...state, notices: reporter.redactNotices(state.notices) };
      const purpose = { baseAt: this.baseAt, isRefresh: policy.reuses === 'own' };
      const note = { version: VERSION, ...purpose, ...contact, savedAt: clock(), state: saved } as const;
      cache.checkpoints.append(this.request.key, note, data);
      this.parts.push(part);
      this.latest = note;
      this.#roomBytes -= data.length;
    } catch {
      this.#roomBytes = -1;
    }
  }

  /** Adds to a download's failure that it need not start again. */
  explain(error: unknown): unknown {
    const { seconds } = this.request.lifetime;
    const pages = this.latest?.state.pages;
    if (!pages || !(error instanceof SqlxError) || error.exitCode !== 3) return error;
    const saved = `${counted(pages, 'page is', 'pages are')} saved, and a rerun${seconds === Infinity ? '' : ` within ${formatDuration(seconds)}`} goes on from there.`;
    return error.withHint(saved);
  }

  close(): void {
    this.services.cache.checkpoints.close(this.request.key);
  }

  discard(): void {
    this.parts.length = 0;
    this.latest = undefined;
    ifPossible(() => this.services.cache.checkpoints.remove([this.request.key]));
  }
}

function takeFile(path: string): Buffer {
  const bytes = readFileSync(path);
  rmSync(path);
  return bytes;
}
