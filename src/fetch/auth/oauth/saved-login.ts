import { hash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { AuthOf } from '../../../config/settings.js';
import type { Environment } from '../../../core/environment.js';
import { SqlxError } from '../../../core/error.js';
import { lockFile } from '../../../core/files/file-lock.js';
import { FILE_MODE, ifPossible, ifPresent } from '../../../core/files/private-files.js';
import { fileError, orFileError } from '../../../core/files/text-file.js';
import { xdgFolder } from '../../../core/files/user-folders.js';

export interface Login {
  readonly refreshToken: string;
  /** Random, and new at each `sqlx login`. It stands for the user in cache keys. */
  readonly id?: string;
  readonly scope?: string;
}

/** Far more than a token takes. It is spaces, so the file is JSON even if it has not been cut to size. */
const ROOM = ' '.repeat(16 * 1024);
const HINT =
  'Set XDG_STATE_HOME to a folder that you can write to, that has room, and that lasts from one run to the next.';

/** A refresh token in a file of its own, which only the user can read, outside the cache. */
export class SavedLogin {
  readonly #path: string;

  constructor(key: readonly string[], env: Environment) {
    this.#path = join(xdgFolder('STATE', env), 'sqlx', 'logins', `${hash('sha256', JSON.stringify(key))}.json`);
  }

  /** A file that cannot be read is an error, since going on without it would spend an old token. */
  read(): Login | undefined {
    const text = this.#attempt('read', () => ifPresent(() => readFileSync(this.#path, 'utf8')));
    if (text === undefined) return undefined;
    const login: Partial<Login> | undefined = ifPossible(() => JSON.parse(text));
    if (typeof login?.refreshToken === 'string') return login as Login;
    throw new SqlxError('CONFIG', `The saved login ${this.#path} is damaged`, {
      hint: 'Delete it, and log in again or give a new refresh token.',
    });
  }

  /**
   * Runs `work`, which may `save` a login, once the disk has given room for one. A token that is spent without that
   * room could not be replaced.
   */
  update<T>(signal: AbortSignal, work: (save: (login: Login) => void) => T | Promise<T>): Promise<T> {
    const staged = `${this.#path}.new`;
    const save = (login: Login): void =>
      this.#attempt('save', () => {
        const bytes = Buffer.from(JSON.stringify(login));
        // Writing over the reserved bytes needs no new block, as emptying the file first would.
        writeFileSync(staged, bytes, { flag: 'r+', flush: true });
        truncateSync(staged, bytes.length);
        renameSync(staged, this.#path);
      });
    return this.#locked(signal, async () => {
      try {
        this.#attempt('save', () => writeFileSync(staged, ROOM, { mode: FILE_MODE, flush: true }));
        return await work(save);
      } finally {
        ifPossible(() => rmSync(staged));
      }
    });
  }

  /** False if there was none. */
  remove(signal: AbortSignal): Promise<boolean> {
    return this.#locked(signal, async () => {
      const existed = existsSync(this.#path);
      this.#attempt('remove', () => rmSync(this.#path, { force: true }));
      return existed;
    });
  }

  /** Runs `work` while no other process can. */
  async #locked<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const release = await lockFile(`${this.#path}.lock`, { signal }).catch((error: unknown) => {
      throw fileError('CONFIG', `Cannot save the refresh token at ${this.#path}`, error, HINT);
    });
    return work().finally(release);
  }

  #attempt<T>(verb: string, step: () => T): T {
    return orFileError('CONFIG', `Cannot ${verb} the refresh token at ${this.#path}`, step, HINT);
  }
}

export function savedLoginOf(pattern: string, auth: AuthOf<'authorization_code'>, env: Environment): SavedLogin {
  return new SavedLogin([pattern, auth.tokenUrl, auth.clientId], env);
}
