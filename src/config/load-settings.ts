import { join, resolve } from 'node:path';
import type { Environment } from '../core/environment.js';
import { percentDecoded } from '../core/escapes.js';
import { xdgFolder } from '../core/files/user-folders.js';
import { readAwsProfile } from './auth/aws-profile.js';
import { AWS_SECRET_VARIABLES, secretVariables } from './auth/endpoint-secrets.js';
import { buildSettings } from './build-settings.js';
import { type ConfigPlaces, findConfigFiles } from './files/config-files.js';
import type { Assignment, Values } from './keys.js';
import { type ListedSetting, listSettings } from './list-settings.js';
import type { Settings } from './settings.js';
import { REDIS_URL } from './value-types.js';

interface LoadOptions extends ConfigPlaces {
  readonly cacheDir?: string;
  readonly noCache?: boolean;
  readonly strict?: boolean;
  readonly allowPartial?: boolean;
  /** Use the local Redis, unless another is named. */
  readonly redis?: boolean;
}

export interface LoadedSettings {
  readonly settings: Settings;
  readonly warnings: string[];
  /** Every secret that the settings hold, or name in the environment. */
  readonly secrets: string[];
  listing(): ListedSetting[];
}

/** Flags win over the environment, that over the project's file, and that over the user's. */
export async function loadSettings(options: LoadOptions): Promise<LoadedSettings> {
  const { env, cwd } = options;
  const warnings: string[] = [];
  const found = findConfigFiles(options);
  const hasFiles = found.user.length > 0 || found.project;
  const files = hasFiles ? (await import('./files/merge-files.js')).mergeFiles(found, env, warnings) : undefined;

  const values: Values = { ...files?.values };
  const flagged = options.cacheDir ? { value: options.cacheDir, source: '--cache-dir' } : undefined;
  const named = flagged ?? variable(env, 'SQLX_CACHE_DIR') ?? values['cache.storage.file_dir'];
  const directory = named ? resolve(cwd, named.value) : join(xdgFolder('CACHE', env), 'sqlx');
  values['cache.storage.file_dir'] = { value: directory, source: named?.source ?? 'default' };
  if (options.noCache || !/^(?:0|false|no|off|)$/i.test(env.SQLX_NO_CACHE ?? '')) {
    values['cache.enabled'] = { value: false, source: options.noCache ? '--no-cache' : 'SQLX_NO_CACHE' };
  }
  if (options.strict !== undefined) values.strict = { value: options.strict, source: '--strict' };
  if (options.allowPartial !== undefined)
    values.allow_partial = { value: options.allowPartial, source: '--allow-partial' };
  const redis = variable(env, 'SQLX_REDIS_URL', 'REDIS_URL');
  if (redis && REDIS_URL.read(redis.value, { file: redis.source, env })) values['cache.redis.url'] = redis;
  else if (redis) warnings.push(`${redis.source} is ignored, since it is not a redis:// or rediss:// URL`);
  if (options.redis) values['cache.redis.url'] ??= { value: 'redis://127.0.0.1:6379', source: '--redis' };
  if (values['cache.s3.bucket']) {
    values['cache.s3.endpoint'] ??= variable(env, 'AWS_ENDPOINT_URL_S3', 'AWS_ENDPOINT_URL');
    values['cache.s3.region'] ??= variable(env, 'AWS_REGION', 'AWS_DEFAULT_REGION');
    const { name, values: profile } = readAwsProfile(env);
    if (profile.region) values['cache.s3.region'] ??= { value: profile.region, source: `the AWS profile ${name}` };
    values['cache.s3.region'] ??= { value: 'us-east-1', source: 'default' };
  }

  const historyDirectory = join(named ? directory : join(xdgFolder('DATA', env), 'sqlx'), 'history');
  const settings = buildSettings(values, { directory, historyDirectory }, files);
  const secrets = [...(files?.secrets ?? []), ...namedSecrets(settings, env)];
  return { settings, warnings, secrets, listing: () => listSettings(values, files) };
}

function variable(env: Environment, ...names: string[]): Assignment<string> | undefined {
  return names.map((source) => ({ value: env[source] ?? '', source })).find(({ value }) => value !== '');
}

function namedSecrets({ endpoints, cache }: Settings, env: Environment): string[] {
  const variables = endpoints.flatMap(secretVariables);
  if (cache.s3) variables.push(...AWS_SECRET_VARIABLES);
  const password = cache.redisUrl && percentDecoded(new URL(cache.redisUrl).password);
  return [...variables.map((name) => env[name]), password].flatMap((secret) => secret || []);
}
