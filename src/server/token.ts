import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { fileFault } from '../core/files/text-file.js';
import { namedToken, tokenPath } from './token-file.js';

/** The one secret that admits a client. */
export class ServerToken {
  /** Where a generated token has been published. */
  path?: string;
  readonly #generated?: string;
  readonly #digest: Buffer;
  readonly #env: Environment;

  constructor(env: Environment) {
    this.#env = env;
    const named = namedToken(env);
    const value = named ?? randomBytes(32).toString('hex');
    this.#generated = named ? undefined : value;
    this.#digest = digestOf(value);
  }

  /** Digests are compared, so the time tells neither the token's length nor how much of it was right. */
  admits(authorization = ''): boolean {
    return timingSafeEqual(digestOf(/^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? ''), this.#digest);
  }

  publish(port: number): void {
    const path = tokenPath(this.#env, port);
    try {
      // An old file may have a looser mode, or a token that clients would still send.
      rmSync(path, { force: true });
      if (this.#generated === undefined) return;
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, `${this.#generated}\n`, { mode: 0o600, flag: 'wx' });
      this.path = path;
    } catch (cause) {
      if (this.#generated === undefined) return;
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

function digestOf(text: string): Buffer {
  return hash('sha256', text, 'buffer');
}
