import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import type { Environment } from '../core/environment.js';
import { FILE_MODE, ifPossible, inFolderOf } from '../core/files/private-files.js';
import { orFileError } from '../core/files/text-file.js';
import { namedToken, tokenPath } from './token-file.js';

/** The one secret that admits a client. */
export class ServerToken {
  /** Where a generated token has been published. */
  path?: string;
  readonly #value: string;

  constructor(readonly env: Environment) {
    this.#value = namedToken(env) ?? randomBytes(32).toString('hex');
  }

  /** Digests are compared, so the time tells neither the token's length nor how much of it was right. */
  admits(authorization = ''): boolean {
    const given = /^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? '';
    return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', this.#value, 'buffer'));
  }

  publish(port: number): void {
    const path = tokenPath(this.env, port);
    // An old file may have a looser mode, or a token that clients would still send.
    ifPossible(() => rmSync(path));
    if (namedToken(this.env)) return;
    const write = (): void => writeFileSync(path, `${this.#value}\n`, { mode: FILE_MODE, flag: 'wx' });
    const failure = `Cannot write the server's token to ${path}`;
    orFileError('CONFIG', failure, () => inFolderOf(path, write), 'Set SQLX_SERVER_TOKEN instead.');
    this.path = path;
  }

  withdraw(): void {
    if (this.path !== undefined) rmSync(this.path, { force: true });
  }
}
