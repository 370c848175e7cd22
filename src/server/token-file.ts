import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { xdgFolder } from '../core/files/user-folders.js';

export function stateFolder(env: Environment): string {
  return join(xdgFolder('STATE', env), 'sqlx');
}

/** It lasts only as long as the server, so that whoever takes the port later is sent nothing. */
export function tokenPath(env: Environment, port: number): string {
  return join(stateFolder(env), `server-${port}.token`);
}

export function namedToken(env: Environment): string | undefined {
  const token = env.SQLX_SERVER_TOKEN?.trim();
  if (!token || /^[!-~]+$/.test(token)) return token || undefined;
  throw new SqlxError('CONFIG', 'SQLX_SERVER_TOKEN holds a space, or a character that a header cannot', {
    hint: 'Make a token with: openssl rand -hex 32',
  });
}

/** The token that this user's server on that port made for itself. */
export function generatedToken(env: Environment, port: number): string | undefined {
  return ifPossible(() => /^[!-~]+/.exec(readFileSync(tokenPath(env, port), 'latin1'))?.[0]);
}
