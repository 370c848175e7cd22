import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { fileFault } from '../core/files/text-file.js';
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
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, `${this.#value}\n`, { mode: 0o600, flag: 'wx' });
      this.path = path;
    } catch (cause) {
      throw new SqlxError('CONFIG', `Cannot write the server's token to ${path}: ${fileFault(cause)}`, {
        hint: 'Set SQLX_SERVER_TOKEN instead.',
      });
    }
  }

  withdraw(): void {
    if (this.path !== undefined) rmSync(this.path, { force: true });
    this.path = undefined;
  }
}
