import { join } from 'node:path';
import type { Environment } from '../../core/environment.js';
import { homeFolder } from '../../core/files/user-folders.js';
import type { Endpoint } from '../settings.js';
import { AUTH_TYPES } from './auth-types.js';
import { awsFiles } from './aws-profile.js';

type Credentials = Pick<Endpoint, 'auth' | 'certificate'>;

export const AWS_SECRET_VARIABLES = ['AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];

/** Every variable that an endpoint takes a secret from. */
export function secretVariables({ auth, certificate }: Credentials): string[] {
  const sources = [auth?.secret, auth?.refreshToken, certificate?.secret];
  const named = sources.flatMap((source) => (source?.kind === 'env' ? source.name : []));
  return auth?.kind === 'aws_sigv4' ? [...named, ...AWS_SECRET_VARIABLES] : named;
}

/** The files and folders that hold an endpoint's private keys. */
export function secretPaths({ auth, certificate }: Credentials, env: Environment): string[] {
  const aws = auth?.kind === 'aws_sigv4' && [
    join(homeFolder(env), '.aws'),
    ...Object.values(awsFiles(env)),
    env.AWS_WEB_IDENTITY_TOKEN_FILE,
    env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE,
  ];
  const paths = [certificate?.keyFile, auth?.kind === 'jwt_bearer' && auth.keyFile, ...(aws || [])];
  return paths.flatMap((path) => path || []);
}

export function hasCredentials({ auth, certificate }: Credentials): boolean {
  return auth !== undefined || certificate !== undefined;
}

/** What an endpoint uses that must never leave this machine, in words. */
export function localCredential({ auth, certificate }: Credentials): string | undefined {
  return certificate ? 'a client certificate' : auth && AUTH_TYPES[auth.kind].local;
}
