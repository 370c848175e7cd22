import { existsSync, fdatasyncSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isKey } from '../../cache/key.js';
import type { SqlxError } from '../../core/error.js';
import { readLines } from '../../core/files/append-log.js';
import { lockFile, tryLock, type WaitOptions } from '../../core/files/file-lock.js';
import { FILE_MODE, ifPossible, inFolderOf, withFile } from '../../core/files/private-files.js';
import { fileError } from '../../core/files/text-file.js';
import type { WriteIdentity } from './match-writes.js';

/** What is known of one write. It holds no credential. */
export interface JournalEntry extends WriteIdentity {
  readonly id: string;
  /** The real path of the script that sent it, if that is a file. */
  readonly path?: string;
  /** A hash of that script's text and of its credentials, which a copy of it shares. */
  readonly sender: string;
  /** The row, method and URL, for messages. */
  readonly label: string;
  /**
   * `unsure` from just before it goes out, until a response says more. An `unread` one has a response that gave an error.
   * The user passed over one that is `assumed` (with `--unsure skip`) or `skipped` (with `ON … SKIP`).
   */
  readonly state: 'unsent' | 'unsure' | 'unread' | 'done' | 'assumed' | 'skipped';
  /** Its body is in the file at `bodyPath`. */
  readonly response?: { readonly status: number; readonly contentType?: string; readonly name: string };
}

/**
 * The writes of a script that has not yet succeeded. Each job, which is a script with its variables, has a folder with a log
 * and the responses. The log is lines of JSON, of which the last for each write counts.
 */
export class Journal {
  readonly #entries = new Map<string, { entry: JournalEntry; folder: string }>();
  /** The folders that this run has locked, each with the way to unlock it. */
  readonly #held = new Map<string, () => void>();
  readonly #own: string;

  /** All jobs share the folder `parent`. */
  constructor(
    private readonly parent: string,
    private readonly job: string,
  ) {
    this.#own = join(parent, job);
  }

  /** All but those that are known not to have been applied. */
  get entries(): JournalEntry[] {
    return [...this.#entries.values()].map(({ entry }) => entry).filter(({ state }) => state !== 'unsent');
  }

  /** Takes up this job's writes, and those of any other unfinished job that has one that `fits`, as a moved script has. */
  async open(fits: (entry: JournalEntry) => boolean, waiting: WaitOptions): Promise<void> {
    try {
      if (!this.#held.has(this.#own)) this.#take(this.#own, await lockFile(`${this.#own}.lock`, waiting));
      for (const name of readdirSync(this.parent).filter(isKey)) {
        const folder = join(this.parent, name);
        if (this.#held.has(folder) || existsSync(join(folder, this.job)) || !readLog(folder).some(fits)) continue;
        const unlock = tryLock(`${folder}.lock`);
        if (unlock) this.#take(folder, unlock);
      }
    } catch (error) {
      throw this.#failure(error);
    }
  }

  /** A write may go out only once its `unsure` line is on the disk. If a later line is lost, it merely stays in doubt. */
  record(entry: JournalEntry): void {
    const folder = this.#folderOf(entry);
    const path = join(folder, 'log');
    const append = (file: number): void => {
      // The first line break ends any line that a crash cut short.
      writeFileSync(file, `\n${JSON.stringify(entry)}\n`);
      if (entry.state === 'unsure') fdatasyncSync(file);
    };
    try {
      inFolderOf(path, () => withFile(path, 'a', append));
    } catch (error) {
      throw this.#failure(error);
    }
    this.#entries.set(entry.id, { entry, folder });
  }

  bodyPath(entry: JournalEntry): string {
    return join(this.#folderOf(entry), entry.id);
  }

  isOwn(entry: JournalEntry): boolean {
    return this.#folderOf(entry) === this.#own;
  }

  /**
   * After a success, `used` has the ids of the script's writes, and this job's next run starts afresh. Another job that has
   * other writes too is still unfinished. It keeps all, and an empty file named for this job says not to take it up again.
   */
  close(used?: ReadonlySet<string>): void {
    for (const [folder, unlock] of this.#held) {
      const open = this.entries.filter((entry) => this.#folderOf(entry) === folder && !used?.has(entry.id));
      if (open.length === 0 || (used && folder === this.#own)) {
        rmSync(join(folder, 'log'), { force: true });
        ifPossible(() => rmSync(folder, { recursive: true, force: true }));
      } else if (used) ifPossible(() => writeFileSync(join(folder, this.job), '', { mode: FILE_MODE }));
      unlock();
    }
    if (used) this.#entries.clear();
  }

  #take(folder: string, unlock: () => void): void {
    this.#held.set(folder, unlock);
    for (const entry of readLog(folder)) this.#entries.set(entry.id, { entry, folder });
  }

  #folderOf({ id }: JournalEntry): string {
    return this.#entries.get(id)?.folder ?? this.#own;
  }

  #failure(error: unknown): SqlxError {
    const hint = 'No write is sent without it. XDG_STATE_HOME names another place.';
    return fileError('USAGE', `Cannot keep the journal of writes in ${this.parent}`, error, hint);
  }
}

function readLog(folder: string): JournalEntry[] {
  const lines = readLines(join(folder, 'log')).filter(Boolean);
  const entries = lines.flatMap((line) => ifPossible((): JournalEntry => JSON.parse(line)) ?? []);
  return [...new Map(entries.map((entry) => [entry.id, entry])).values()].filter(({ state }) => state !== 'unsent');
}
