import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../core/environment.js';
import { messageOf, SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { homeFolder } from '../../core/files/user-folders.js';
import type { IniSection } from './aws-profile.js';

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

const PROGRAM_MILLISECONDS = 60_000;
const RENEWAL_MARGIN_MILLISECONDS = 60_000;

/** By environment and command, so that a program runs once for the many requests of a run. */
const programKeys = new WeakMap<Environment, Map<string, AwsCredentials>>();

/**
 * What tells apart the people who may stand behind one profile, whose own text is the same for all of them: the keys
 * that its program gives, or the token of its SSO login. It holds secrets: hash it.
 */
export function personBehind(section: IniSection, env: Environment): string[] {
  const { credential_process: command, sso_session: login = section.sso_start_url } = section;
  if (command) {
    const { accessKeyId, secretAccessKey } = keysOfProgram(command, env);
    return [accessKeyId, secretAccessKey];
  }
  if (!login) return [];
  const file = join(homeFolder(env), '.aws', 'sso', 'cache', `${hash('sha1', login)}.json`);
  return [ifPossible(() => JSON.parse(readFileSync(file, 'utf8')).accessToken) ?? ''];
}

/** Runs a profile's `credential_process`. It blocks, since a cache key cannot be made without its answer. */
export function keysOfProgram(command: string, env: Environment): AwsCredentials {
  const known = programKeys.get(env) ?? new Map<string, AwsCredentials>();
  const earlier = known.get(command);
  const keys = earlier && !isExpiring(earlier) ? earlier : runProgram(command, env);
  programKeys.set(env, known.set(command, keys));
  return keys;
}

export function isExpiring({ expiration }: AwsCredentials): boolean {
  return expiration !== undefined && expiration.getTime() - Date.now() < RENEWAL_MARGIN_MILLISECONDS;
}

function runProgram(command: string, env: Environment): AwsCredentials {
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const options = { shell: true, env, encoding: 'utf8', timeout: PROGRAM_MILLISECONDS } as const;
  const { status, stdout, stderr, error } = spawnSync(command, options);
  const printed = ifPossible(() => JSON.parse(stdout)) ?? {};
  const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken, Expiration } = printed;
  if (status === 0 && typeof accessKeyId === 'string' && typeof secretAccessKey === 'string') {
    const expiration = Expiration ? new Date(Expiration) : undefined;
    return { accessKeyId, secretAccessKey, sessionToken: SessionToken || undefined, expiration };
  }
  // What it printed on stdout may hold keys, so it is not repeated.
  const reason = error ? messageOf(error) : stderr.trim().slice(0, 300) || `exit code ${status}`;
  const fault = status === 0 ? 'printed no keys' : `failed: ${reason}`;
  throw new SqlxError('CONFIG', `No AWS credentials could be had: the profile's credential_process ${fault}`, {
    hint: 'Run the command in ~/.aws/config by hand, and see that it prints AccessKeyId and SecretAccessKey as JSON.',
  });
}
